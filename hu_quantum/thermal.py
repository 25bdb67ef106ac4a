"""Thermal averages and ln Z of any Hamiltonian, from shots of its Gibbs circuit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Unpack, cast

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.backends.simulators.aer import refuse_oversized_filter
from hu_quantum.backends.simulators.base import StagedSimulator
from hu_quantum.backends.simulators.driver import simulator_for
from hu_quantum.backends.simulators.sampling import PILOT_SHOTS
from hu_quantum.circuits.block import Block, bits_for
from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter, GibbsFilter, unamplified_rate
from hu_quantum.circuits.gibbs.readout import MeasuredState
from hu_quantum.circuits.public.encoding import Encoding, encoded, sized_terms
from hu_quantum.circuits.run_cost import RunCost
from hu_quantum.circuits.terms.base import Readout
from hu_quantum.circuits.terms.hamiltonian import HamiltonianTerms, term_circuit
from hu_quantum.errors import InputError, TooLarge, check_choice
from hu_quantum.operators.base import Diagonal, Operator
from hu_quantum.operators.hamiltonian import Hamiltonian
from hu_quantum.options import GateKeywords, Settings
from hu_quantum.oracles.shots import Distribution, ShotStream
from hu_quantum.problems.hermitian import to_operator
from hu_quantum.result import Resources
from hu_quantum.seeds import Seed, integer_seed
from hu_quantum.summary import design, simulator_rows
from hu_quantum.text import Rows, as_html, as_text

# Amplification stops at this angle, well short of π/2, so that the flag rate has one meaning.
_LARGEST_ANGLE = 1.2
_LEAST_SHOTS, _MOST_SHOTS = 100, 10**12


@dataclass(frozen=True, eq=False, repr=False)
class ThermalAverages:
    """These are the measured averages of some observables in e^(−βH)/Z, and what they cost.

    Attributes:
        values: The mean reading of each observable.
        errors: The standard error of each value. Values that share shots are correlated.
        log_partition, log_partition_error: ln Z, from the flag rate, and its standard error.
        resources: The counts of the circuits, under the same keys as in a ``Result``.
    """

    values: Floats
    errors: Floats
    log_partition: float
    log_partition_error: float
    resources: Resources
    backend: str
    seed: int

    def _rows(self) -> Rows:
        counts = dict(self.resources)
        pairs = enumerate(zip(self.values, self.errors, strict=True))
        return [
            *((f"average {k}", f"{value:.6g} ± {error:.2g}") for k, (value, error) in pairs),
            ("ln Z", f"{self.log_partition:.6g} ± {self.log_partition_error:.2g}"),
            ("backend", f"{self.backend} ({counts['level']}, {design(counts)}), seed {self.seed}"),
            *simulator_rows(counts),
        ]

    def __repr__(self) -> str:
        return as_text(self._rows())

    def _repr_html_(self) -> str:
        return as_html(self._rows())


def thermal_averages(
    matrix: Any,
    observables: Any,
    /,
    *,
    beta: float = 1.0,
    eps: float = 0.01,
    backend: Literal["aer", "sparse"] = "aer",
    seed: Seed = None,
    level: Literal["fused", "gates"] | None = None,
    force: bool = False,
    encoding: Encoding | None = None,
    **options: Unpack[GateKeywords],
) -> ThermalAverages:
    """Measure observables and ln Z on the Gibbs state e^(−βH)/Z, in the shots whose flag is 1.

    Pauli strings that commute share their shots, as do diagonal matrices. Any other matrix is read
    by phase estimation of a product formula. Lanczos finds the ends of each spectrum, which size
    the circuits.

    Args:
        matrix: H, Hermitian: a matrix, a sum of Pauli strings or an Ising model.
        observables: A list of operators in those forms, or of labels such as ``"ZZI"``.
        beta: The inverse temperature β.
        eps: The state is within eps/8 in trace norm, and each readout takes 1/eps² accepted shots.
        backend, seed, level, force: As in ``solve``, but only the simulators are served.
        encoding: As in ``gibbs_state``.
        **options: ``filter``, ``evolution``, ``shots`` and the other circuit options of ``solve``.
            A pilot chooses the ``rounds``.

    Returns:
        The averages and ln Z with their standard errors, and the counts of the circuits.

    Raises:
        InputError: If an operator is not Hermitian, sizes differ, or the circuit is too large.

    Example:
        >>> found = hq.thermal_averages([("X", 1.0)], ["X"], beta=2, seed=1)
        >>> print(f"{found.values[0]:.2f}, {found.log_partition:.1f}")  # −tanh 2, ln(2·cosh 2)
        -0.96, 2.0
    """
    check_choice("backend", backend, ("aer", "sparse"))
    settings = Settings.for_gate(eps, dict(options), without=("rounds",))
    simulator = simulator_for(backend, Settings(level=level, force=force))
    operator, seed = encoded(matrix, encoding, settings), integer_seed(seed)
    operators = _observables(observables, operator.n)
    chosen = CircuitDesign.of(settings)
    if not term_circuit(operator).uses_tables:
        chosen = replace(chosen, block_encoding="strings")
    shots = settings.shots or int(np.clip(math.ceil(chosen.eps**-2), _LEAST_SHOTS, _MOST_SHOTS))
    try:
        refuse_oversized_filter(bits_for(operator.n), 1, force)
        gibbs = chosen.gibbs_filter(sized_terms(operator, beta, None))
        meter = _Meter(simulator, gibbs, np.random.default_rng(seed))
        # With no observable, the flag still needs its shots.
        readouts = _readouts(operators or [Diagonal(np.zeros(operator.n))], chosen.eps)
        values, errors = meter.averages(readouts, max(len(operators), 1), shots)
    except TooLarge as error:
        raise TooLarge(
            f"this Gibbs state on {bits_for(operator.n)} qubits is too large to simulate: give "
            f"fewer qubits, a lower beta or a larger eps{'' if force else ', or try force=True'}; "
            "gibbs_state(H).cost counts its gates"
        ) from error
    resources = cast(Resources, {**meter.resources(), **chosen.recipe()})
    used = slice(len(operators))
    return ThermalAverages(
        values[used], errors[used], *meter.log_partition(), resources, backend, seed
    )


def _observables(given: Any, n: int) -> list[Operator]:
    listed = given if isinstance(given, list | tuple) else [given]
    operators = []
    for k, data in enumerate(listed):
        parts = data if isinstance(data, list | tuple) else [data]
        if any(map(np.isscalar, parts)) and not isinstance(data, str):
            raise InputError(f"observable {k} is no operator: give a list of them, even for one")
        operators.append(to_operator(data, f"observable {k}"))
        if operators[-1].n != n:
            raise InputError(
                f"observable {k} has {operators[-1].n:,} rows, and H has {n:,}: give both on the "
                "same qubits"
            )
    return operators


def _readouts(operators: Sequence[Operator], eps: float) -> list[Readout]:
    def estimation(operator: Operator) -> tuple[Block, Floats]:
        scale = max(map(abs, Hamiltonian([(1.0, operator)]).spectrum))
        gate = CircuitDesign(eps).readout(HamiltonianTerms.of(Hamiltonian([(1 / scale, operator)])))
        return gate, scale * gate.grid.readings()

    readouts = []
    for kind in dict.fromkeys(map(term_circuit, operators)):
        alike = {k: op for k, op in enumerate(operators) if term_circuit(op) is kind}
        readouts += kind.readouts(alike, estimation)
    return readouts


class _Meter:
    """A meter amplifies one Gibbs filter, takes shots of it, and counts what they cost."""

    def __init__(
        self, simulator: StagedSimulator, gibbs: GibbsFilter, rng: np.random.Generator
    ) -> None:
        self._simulator, self._gibbs, self._rng = simulator, gibbs, rng
        self._cost, self._accepted, self._taken = RunCost(), 0, 0
        self._cost.write(gibbs.terms)
        plain = AmplifiedFilter(gibbs, 0)
        rows = np.diagonal(simulator.density_matrix(plain)).real
        pilot = self._shots("pilot", plain, rows, PILOT_SHOTS)
        angle = math.asin(math.sqrt(pilot.accepted / pilot.taken))
        rounds = int((_LARGEST_ANGLE / angle - 1) / 2)
        self._preparation = AmplifiedFilter(gibbs, rounds) if rounds else plain

    def averages(self, readouts: list[Readout], count: int, shots: int) -> tuple[Floats, Floats]:
        """Return the averages of ``count`` operators, and their standard errors."""
        values, variances = np.zeros(count), np.zeros(count)
        state = self._simulator.density_matrix(self._preparation)
        for gate, readings in readouts:
            circuit = MeasuredState(self._preparation, gate)
            stream = self._shots("averages", circuit, self._simulator.read(state, gate), shots)
            self._accepted += stream.accepted
            self._taken += stream.taken
            for k, reading in readings.items():
                values[k] += (mean := np.average(reading, weights=stream.counts))
                spread = np.average((reading - mean) ** 2, weights=stream.counts)
                # An outcome that is too rare to be met still moves the mean by about 1/shots.
                variances[k] += max(spread, np.ptp(reading) ** 2 / shots) / stream.accepted
        return values, np.sqrt(variances)

    def log_partition(self) -> tuple[float, float]:
        """Return ln Z and its standard error. The plain flag rate is ceiling·e^cutoff·Z/n."""
        gibbs, rounds = self._gibbs, self._preparation.rounds
        rate = unamplified_rate(self._accepted / self._taken, rounds)
        # N shots fix the amplified angle to 1/(2√N), and the rate is the plain angle's sin².
        error = math.sqrt((1 - rate) / (rate * self._taken)) / (2 * rounds + 1)
        return math.log(rate * gibbs.terms.n / gibbs.ceiling) - gibbs.cutoff, error

    def resources(self) -> dict[str, Any]:
        """Return the counts, as a run of ``solve`` gives them."""
        return {
            **self._cost.summary(),
            "level": self._simulator.level,
            "simulated_gates": self._simulator.take_count(),
            "folded_states": int(self._simulator.folds(self._preparation)),
        }

    def _shots(self, purpose: str, circuit: Block, chances: Floats, wanted: int) -> ShotStream:
        stream = ShotStream(Distribution(chances, np.arange(len(chances))), self._rng).take(wanted)
        self._cost.add(purpose, circuit, stream.taken)
        return stream
