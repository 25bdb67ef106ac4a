"""The two Gibbs filters: by phase estimation, and by a polynomial of the walk."""

import math
from collections import Counter
from functools import cache, cached_property, partial

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import RYGate, UniformSuperpositionGate, ZGate

from hu_quantum.arrays import Floats
from hu_quantum.circuits.block import Block, Wires, bits_for, undo
from hu_quantum.circuits.cost import Cost, Memory
from hu_quantum.circuits.data_loading.rotations import MultiplexedRotation
from hu_quantum.circuits.elementary import Op, Ops, X
from hu_quantum.circuits.evolution.walk import WalkStep
from hu_quantum.circuits.gibbs.phase_estimation import EnergyGrid, Unitary, WindowedEstimation
from hu_quantum.circuits.gibbs.polynomial import GibbsPolynomial, ThresholdPolynomial
from hu_quantum.circuits.patterns import Imported, ZeroReflection, ZeroTest


@cache
def entangler(n: int) -> Block:
    """Return the O(log n) gates of |0⟩|0⟩ → Σ_{i<n} |i⟩|i⟩/√n on ``system`` and ``copy``."""
    bits = bits_for(n)
    circuit = QuantumCircuit(2 * bits)
    if n > 1:
        circuit.append(UniformSuperpositionGate(n, bits), range(bits))
    circuit.cx(range(bits), range(bits, 2 * bits))
    block = Imported("entangle", circuit, system=bits, copy=bits)
    block.stage = "entangling"
    return block


class GibbsFilter(Block):
    """From |0⟩, leaves ``system`` in e^(−H)/Z wherever ``flag`` is 1.

    An eigenstate of energy E is accepted with probability ``ceiling``·e^(cutoff − E).
    Registers: ``system``, ``copy``, ``phase``, ``ancilla`` (a walk's), ``flag``, ``work``.
    """

    ceiling = 1.0

    def __init__(self, unitary: Unitary, cutoff: float, *, phase: int, work: int) -> None:
        self.unitary, self.terms, self.cutoff = unitary, unitary.terms, cutoff
        bits, ancilla = unitary.registers["system"], unitary.registers.get("ancilla", 0)
        super().__init__(
            "gibbs_filter", system=bits, copy=bits, phase=phase, ancilla=ancilla, flag=1, work=work
        )

    @property
    def steps(self) -> int:
        """About how often it applies ``unitary``."""
        return int(2 ** self.registers["phase"])

    @property
    def ground_acceptance(self) -> float:
        """The chance that the ground level sets the flag."""
        return self.ceiling * math.exp(self.cutoff - self.terms.spectrum[0])

    def flag_rate(self, log_partition: float, levels: Floats, share: float) -> float:
        """Return the rate to expect from ln Z, or else from levels that each have this share."""
        return self.ceiling * math.exp(self.cutoff + log_partition) / self.terms.n


class _AmplificationRound(Block):
    """Reflect about ``flag`` = 0, then about the filter's output."""

    def __init__(self, gibbs_filter: GibbsFilter) -> None:
        self._filter = gibbs_filter
        self._reflection = ZeroReflection(gibbs_filter.num_qubits - gibbs_filter.work)
        work = max(gibbs_filter.work, self._reflection.work)
        super().__init__("amplification_round", **{**gibbs_filter.registers, "work": work})

    def _ops(self, wires: Wires) -> Ops:
        yield Op(ZGate(), wires.flag)
        yield self._filter.inverse().on(**wires)
        yield self._reflection.on(wires.work, state=range(self.num_qubits - self.work))
        yield self._filter.on(**wires)


class AmplifiedFilter(Block):
    """A Gibbs filter and ``rounds`` rounds of amplitude amplification, on the filter's registers.

    A flag rate of sin²θ becomes sin²((2·rounds + 1)θ). The accepted state does not change, so
    a poor choice of rounds costs shots and adds no bias.
    """

    def __init__(self, gibbs_filter: GibbsFilter, rounds: int) -> None:
        self.filter, self.rounds = gibbs_filter, rounds
        self._round = _AmplificationRound(gibbs_filter)
        super().__init__("gibbs_preparation", **self._round.registers)

    def _ops(self, wires: Wires) -> Ops:
        yield self.filter.on(**wires)
        if self.rounds:
            yield self._round.on(**wires).repeated(self.rounds)


def amplified_rate(rate: float, rounds: int) -> float:
    """Return the flag rate after ``rounds`` rounds, from the rate with none."""
    return math.sin((2 * rounds + 1) * math.asin(math.sqrt(rate))) ** 2


def unamplified_rate(rate: float, rounds: int) -> float:
    """Undo :func:`amplified_rate`, provided that the rounds did not overshoot."""
    return math.sin(math.asin(math.sqrt(rate)) / (2 * rounds + 1)) ** 2 if rounds else rate


def best_rounds(rate: float) -> int:
    """Return the rounds that take the fewest filter calls per accepted shot."""
    # x/sin²x is least where tan x = 2x.
    near = int((1.1656 / math.asin(math.sqrt(rate)) - 1) / 2)
    return min((near, near + 1), key=lambda k: (2 * k + 1) / max(amplified_rate(rate, k), 1e-300))


class FlagRotation(Block):
    """Sets ``flag`` with the Gibbs weight of the energy in ``phase``, if ``ancilla`` is 0.

    A walk's phase estimation leaves the system in an eigenstate only where its ancilla is 0.
    That is half the amplitude squared, and cheaper to amplify than to uncompute.
    """

    stage = "flag"

    def __init__(self, estimation: WindowedEstimation, cutoff: float) -> None:
        grid, ancilla = estimation.grid, estimation.registers.get("ancilla", 0)

        self._test = ZeroTest(ancilla)
        angles = partial(_flag_angles, grid, cutoff, bool(ancilla))
        self.rotation = MultiplexedRotation(grid.bits + bool(ancilla), angles)
        work = 1 + self._test.work if ancilla else 0
        super().__init__("flag_rotation", phase=grid.bits, ancilla=ancilla, flag=1, work=work)

    def _ops(self, wires: Wires) -> Ops:
        at_start = wires.work[:1]
        test = []
        if wires.ancilla:
            test = [self._test.on(wires.work[1:], tested=wires.ancilla, target=at_start)]
        rotate = self.rotation.on(target=wires.flag, select=[*wires.phase, *at_start])
        yield from (*test, rotate, *test)


def _flag_angles(grid: EnergyGrid, cutoff: float, tested: bool) -> Floats:
    accepted = 2 * np.arcsin(np.sqrt(grid.flag_probabilities(cutoff)))
    return np.pad(accepted, (grid.size if tested else 0, 0))


class EstimationFilter(GibbsFilter):
    """Estimates the energy of ``system``, and sets the flag by the outcome."""

    def __init__(self, estimation: WindowedEstimation, cutoff: float) -> None:
        self.estimation, self._flag = estimation, FlagRotation(estimation, cutoff)
        self.ceiling = 0.5 if "ancilla" in estimation.registers else 1.0
        work = max(estimation.work, self._flag.work)
        super().__init__(estimation.unitary, cutoff, phase=estimation.grid.bits, work=work)

    def _ops(self, wires: Wires) -> Ops:
        for part in (entangler(self.terms.n), self.estimation, self._flag):
            yield part.on(**wires)


class SignalProcessing(Block):
    """Rotations of ``control`` between steps of the walk, which set it with the chance F(E)."""

    stage = "evolution"

    def __init__(self, walk: WalkStep, polynomial: GibbsPolynomial) -> None:
        self.walk, self.polynomial = walk, polynomial
        super().__init__("signal_processing", **walk.registers)
        self.details = {"steps": polynomial.steps}

    def _ops(self, wires: Wires) -> Ops:
        forth, flip = [Op(self.walk, range(self.num_qubits))], Op(X, wires.control)
        # W† where the control is 0 is W where it is 1, and then W† on every branch.
        back = [flip, *undo(forth), flip] if self.polynomial.turns_back else forth
        for steps, angle in enumerate(self.polynomial.angles):
            if steps:
                yield from forth if steps % 2 else back
            yield Op(RYGate(float(angle)), wires.control)

    @cached_property
    def cost(self) -> Cost:
        """From the degree, so that counting solves for no angle."""
        return self.walk.cost * self.polynomial.steps + Cost(self._between_steps)

    @cached_property
    def depths(self) -> dict[Memory, int]:
        """Every child touches the control."""
        steps, others = self.polynomial.steps, self._between_steps.total()
        return {memory: steps * depth + others for memory, depth in self.walk.depths.items()}

    @property
    def _between_steps(self) -> Counter[str]:
        steps = self.polynomial.steps
        return +Counter(ry=steps + 1, x=steps * self.polynomial.turns_back)

    def parts(self) -> dict[str, Block]:
        """This block and those of the walk, again with no angles."""
        return {self.name: self, **self.walk.parts()}


class PolynomialFilter(GibbsFilter):
    """Applies a polynomial of the walk to ``copy``, with ``flag`` as its signal qubit.

    ``system`` is entangled with ``copy``, so it holds the state whatever is left in ``ancilla``.
    It holds the transpose of the state of ``copy``, so the walk must be that of Hᵀ.
    The polynomial must have been made for the ground energy ``shift``.
    """

    def __init__(self, walk: WalkStep, polynomial: GibbsPolynomial, shift: float) -> None:
        self.processing = SignalProcessing(walk, polynomial)
        cutoff = shift + math.log(polynomial.ground_acceptance)
        super().__init__(walk, cutoff, phase=0, work=walk.work)

    @property
    def steps(self) -> int:
        """How often it applies the walk."""
        return self.processing.polynomial.steps

    @property
    def ground_acceptance(self) -> float:
        """The chance that a level at the shift sets the flag."""
        return self.processing.polynomial.ground_acceptance

    def _ops(self, wires: Wires) -> Ops:
        yield entangler(self.terms.n).on(**wires)
        yield self.processing.on(
            wires.work, control=wires.flag, system=wires.copy, ancilla=wires.ancilla
        )


class ThresholdFilter(PolynomialFilter):
    """This filter sets the flag only if H has a level below ``high``, and surely below ``low``."""

    def __init__(self, walk: WalkStep, low: float, high: float, leak: float) -> None:
        centre = walk.terms.centre
        self._polynomial = ThresholdPolynomial.between(
            walk.alpha, low - centre, high - centre, leak
        )
        super().__init__(walk, self._polynomial, low)
        self.name = "threshold_filter"

    def flag_rate(self, log_partition: float, levels: Floats, share: float) -> float:
        """Return the rate to expect from levels that each have this share."""
        cosines = (levels - self.terms.centre) / self.processing.walk.alpha
        return share * float(self._polynomial.chances(cosines).sum())
