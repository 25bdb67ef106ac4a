"""Thermal averages and ln Z of any Hamiltonian, from shots of its Gibbs circuit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, Unpack, cast

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.backends.simulators.aer import refuse_oversized_filter
from hu_quantum.backends.simulators.averages import AverageMeter
from hu_quantum.backends.simulators.driver import simulator_for
from hu_quantum.circuits.averages import readouts_of
from hu_quantum.circuits.block import bits_for
from hu_quantum.circuits.builder import fitted
from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.circuits.public.encoding import Encoding, encoded
from hu_quantum.errors import InputError, TooLarge, check_choice
from hu_quantum.operators.base import Diagonal, Operator
from hu_quantum.options import GateKeywords, Settings
from hu_quantum.problems.hermitian import to_operator
from hu_quantum.result import Resources
from hu_quantum.seeds import Seed, integer_seed
from hu_quantum.summary import design, simulator_rows
from hu_quantum.text import Rows, as_html, as_text

_LEAST_SHOTS, _MOST_SHOTS = 100, 10**12


@dataclass(frozen=True, eq=False, repr=False)
class ThermalAverages:
    """These are the measured averages of some observables in e^(−βH)/Z, and what they cost.

    Attributes:
        values: The mean reading of each observable.
        errors: The standard error of each value. Values that share shots are correlated.
        log_partition, log_partition_error: ln Z, from the flag rate, and its standard error.
        resources: The counts of the circuits, under the same keys as in a ``Result``.
        n: The number of rows of H.
    """

    values: Floats
    errors: Floats
    log_partition: float
    log_partition_error: float
    resources: Resources
    backend: str
    seed: int
    n: int = 0

    def _rows(self) -> Rows:
        counts = dict(self.resources)
        pairs = enumerate(zip(self.values, self.errors, strict=True))
        return [
            *((f"average {k}", f"{value:.6g} ± {error:.2g}") for k, (value, error) in pairs),
            ("ln Z", f"{self.log_partition:.6g} ± {self.log_partition_error:.2g}"),
            ("backend", f"{self.backend} ({counts['level']}, {design(counts)}), seed {self.seed}"),
            *simulator_rows(counts, self.n),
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
    chosen = fitted(CircuitDesign.of(settings), settings, operator)
    shots = settings.shots or int(np.clip(math.ceil(chosen.eps**-2), _LEAST_SHOTS, _MOST_SHOTS))
    try:
        refuse_oversized_filter(bits_for(operator.n), 1, force)
        # With no observable, the flag still needs its shots.
        measured = dict(enumerate(operators or [Diagonal(np.zeros(operator.n))]))
        meter = AverageMeter(simulator, chosen, readouts_of(measured, chosen.eps), shots)
        found = meter.measure(operator, beta, len(measured), np.random.default_rng(seed))
    except TooLarge as error:
        raise TooLarge(
            f"this Gibbs state on {bits_for(operator.n)} qubits is too large to simulate: give "
            f"fewer qubits, a lower beta or a larger eps{'' if force else ', or try force=True'}; "
            "gibbs_state(H).cost counts its gates"
        ) from error
    values, errors = found.means[: len(operators)], found.errors[: len(operators)]
    resources = cast(Resources, meter.resources())
    return ThermalAverages(
        values, errors, *found.log_partition, resources, backend, seed, operator.n
    )


def _observables(given: Any, n: int) -> list[Operator]:
    is_list = isinstance(given, list | tuple | Iterator) or hasattr(given, "to_labels")
    listed = given if is_list else [given]
    operators = []
    for k, data in enumerate(listed):
        parts = data if isinstance(data, list | tuple) else [data]
        if any(map(np.isscalar, parts)) and not isinstance(data, str):
            raise InputError(f"observable {k} is no operator: give a list of them, even for one")
        operators.append(to_operator(data, f"observable {k}", alone=False))
        if operators[-1].n != n:
            raise InputError(
                f"observable {k} has {operators[-1].n:,} rows, and H has {n:,}: give both on the "
                "same qubits"
            )
    return operators
