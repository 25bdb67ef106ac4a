"""The model of a run on a stored matrix that is too large or too long to emulate."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import NamedTuple, NoReturn

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.backends.simulators.even import COARSE_SHOTS, RARE_LEVELS, flatness_shots
from hu_quantum.backends.simulators.ground import Ground, MeasuredGround
from hu_quantum.backends.simulators.oracle import PILOT_SHOTS, pilot_rounds
from hu_quantum.backends.simulators.tapered import (
    ENOUGH_READINGS,
    FIRST_READINGS,
    GROUND_RESOLUTION,
    TAPERED_PILOT_SHOTS,
)
from hu_quantum.circuits.block import Block, bits_for
from hu_quantum.circuits.builder import StateCircuits
from hu_quantum.circuits.data_loading.lookup import TableShape
from hu_quantum.circuits.data_loading.row_tables import RowAccess
from hu_quantum.circuits.data_loading.sparse_oracle import SparseOracle
from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.circuits.gibbs.phase_estimation import WindowedEstimation
from hu_quantum.circuits.gibbs.preparation import (
    AmplifiedFilter,
    GibbsFilter,
    amplified_rate,
    best_rounds,
)
from hu_quantum.circuits.terms.base import DiagonalFilter
from hu_quantum.circuits.terms.diagonal import DiagonalTerm, TableFilter
from hu_quantum.circuits.terms.hamiltonian import HamiltonianTerms
from hu_quantum.circuits.terms.matrix import MatrixTerm
from hu_quantum.oracles.shots import Distribution, ShotPlan, ShotStream
from hu_quantum.oracles.taper import tapered_shots
from hu_quantum.resources.totals import EstimatedCost
from hu_quantum.updates.paper import largest_norm, most_states
from hu_quantum.updates.scaling import FIRST_BETA, GROWTH, SPACING

# κ/‖H‖^(order + 1), as measured on signed regular graphs of degree 3 to 64.
_TROTTER_CONSTANTS = {1: 0.24, 2: 0.043, 4: 0.0005}

# A tapered run ends where the heat makes this share of the gap allowed, and its last two states
# take this many times the plain shots. Both are fitted to emulated runs.
_THERMAL_SHARE, _LATE_BOOST = 0.7, 1.5
_KEPT = 0.5  # about the share of the shots that the diagonal filter keeps, in emulated runs

_RADIUS_PER_BETA = 0.05  # the half-range of y that emulated runs on signed regular graphs reach
_LEVELS = 2000
_MOST_OFFSETS = 2**16  # A matrix whose real tables are counted has no more rows.


class _SignedRegularRows(RowAccess):
    """The row tables of an s-regular matrix with entries ±1."""

    def __init__(self, n: int, s: int, scale: float) -> None:
        super().__init__(n, s, scale)
        self._n, self._s = n, s

    def padded(self, extra: float) -> RowAccess:
        """Return the same rows with a scale that is larger by ``extra``."""
        return _SignedRegularRows(self._n, self._s, self.scale + extra)

    def words(self, bits: int) -> Integers:
        """There are none to give."""
        return np.zeros(0, np.int64)

    def writes_since(self, words: Integers | None, bits: int) -> int:
        """Count an angle for each entry."""
        return self._n * self._s

    def rounding_error(self, bits: int) -> float:
        """As measured on such matrices: a slot's amplitude is off by about √s·2^(−bits)."""
        return self.scale * math.sqrt(self._s) * 2.0 ** (1 - bits)

    def _angle_tables(self, bits: int) -> list[TableShape]:
        return [self._table(level, bits) for level in (*range(self.slot_bits), self.slot_bits - 1)]

    def _mirror_table(self) -> TableShape:
        return self._table(self.slot_bits, self.index_bits + self.slot_bits + 2)

    def _table(self, level: int, word_bits: int) -> TableShape:
        nodes = -(-(self._s + 1) >> (self.slot_bits - level))
        length = (nodes - 1) * 2**self.index_bits + self._n
        ones = nodes * self._n * word_bits // 2
        return TableShape(length, ones, self.index_bits + level, word_bits)


class SignedRegularShape(SparseOracle):
    """The tables of an s-regular matrix with entries ±1, in which half the free bits are 1."""

    has_one_scale = True

    def __init__(self, n: int, s: int) -> None:
        super().__init__(n, np.broadcast_to(1.0, s + (s > 1)))
        self._entries = n * s

    @property
    def partners(self) -> NoReturn:
        """There are none to give."""
        raise TypeError("a modelled oracle can be counted, not run")

    values = partners

    @cached_property
    def total_scale(self) -> float:
        """Every colour has scale 1."""
        return float(self.colours)

    @cached_property
    def rows(self) -> RowAccess:
        """Rows of s entries each."""
        return _SignedRegularRows(self.n, self._entries // self.n, self._entries / self.n)

    def rows_with(self, weight: float, depths: Floats, steps: int) -> RowAccess:
        """Return rows of one more entry. Power steps would even the depths out to their mean."""
        s, depth = self._entries // self.n, depths.mean() if steps else depths.max()
        return _SignedRegularRows(self.n, s + 1, abs(weight) * s + float(depth))

    def colour_runs(self) -> Iterable[tuple[int, int]]:
        """One colour stands for all."""
        return [(0, self.colours)]

    def rounding_error(self, bits: int) -> float:
        """±1 is exact at every width."""
        return 0.0

    def _position_body(self, colour: int | None) -> Block:
        return self._table(colour, self.index_bits, self.index_bits / 2)

    def _entry_body(self, bits: int, colour: int | None) -> Block:
        return self._table(colour, bits + 1, bits + 0.5)

    def _table(self, colour: int | None, word_bits: int, ones_per_entry: float) -> Block:
        colours = self.colours if colour is None else 1
        length = (colours - 1) * 2**self.index_bits + self.n
        ones = round(ones_per_entry * self._entries * colours / self.colours)
        return TableShape(length, ones, self.address_bits(colour), word_bits)


@dataclass(frozen=True, eq=False)
class DiagonalShape(DiagonalTerm):
    """A D that spans ±``scale`` on a grid of ``spacing``, and is rewritten whole for each state."""

    spacing: float = 0.0

    def rounding_error(self) -> float:
        """None, once the words resolve the grid."""
        return 0.0 if self.scale <= self.spacing * (2**self.bits - 1) else math.inf

    def writes_since(self, words: Integers | None) -> int:
        """Count every cell as written."""
        return self.n if self.scale else 0

    def _table(self, controlled: bool) -> Block:
        ones = self.n * (self.bits + 1) // 2 if self.scale else 0
        return TableShape(self.n, ones, bits_for(self.n), self.bits + 1, controlled)


class ModelledState(NamedTuple):
    """These are the statistics of one Gibbs state of the fast method.

    Attributes:
        occupied: The mean of e^(ground − E) over all levels.
        mean, variance: Those of Â.
        gap: The gap that is left, in units of n‖A‖.
    """

    terms: HamiltonianTerms
    occupied: float
    mean: float
    variance: float
    gap: float


class RunModel(ABC):
    """What the models share: a state's circuits and shots, from a few of its statistics.

    ``classes`` is how many numbers D has, which sets the shots. No energy has less than ``share``
    of the levels.
    """

    def __init__(
        self, n: int, classes: int, share: float, design: CircuitDesign, method: str, measured: bool
    ) -> None:
        self._n, self._classes, self._design, self._measured = n, classes, design, measured
        self._share = share
        plan = ShotPlan.of(method, classes, design.eps, design.options.shots)
        self._plan = plan.coarse() if measured else plan
        self._readout: WindowedEstimation = design.readout(self._objective_terms())
        self._totals, self._rounds = EstimatedCost(eps=design.eps), 0

    @abstractmethod
    def _state_at(self, beta: float) -> ModelledState:
        """Return the fast method's state at this inverse temperature."""

    @abstractmethod
    def _objective_terms(self) -> HamiltonianTerms:
        """Return Â."""

    @abstractmethod
    def _worst_terms(self, norm: float) -> HamiltonianTerms:
        """Return an H of the paper's method with this norm."""

    @abstractmethod
    def _diagonal_filter(self) -> DiagonalFilter:
        """Return a filter of typical cost."""

    def paper(self) -> EstimatedCost:
        """Count the paper's worst case: every round at the largest ‖H‖, with one occupied level."""
        n, eps = self._n, self._design.eps
        norm, states = largest_norm(n, eps), most_states(n, eps)
        variance = 1 + self._readout.grid.reading_variance(0.0)
        circuits, shots = self._even_state(self._worst_terms(norm), 0.0, variance)
        repeated = {name: states * math.ceil(taken) for name, taken in shots.items()}
        self._totals.record(circuits, {**repeated, "pilot": 0})
        self._totals.states = states
        self._totals.store_writes += (states - 1) * n if self._totals.words is not None else 0
        return self._totals

    def fast(self) -> EstimatedCost:
        """Count a typical run of the fast method: β rises at every state until the gap is ε."""
        tapered, eps = self._design.sampling == "tapered", self._design.eps
        for number in count():
            state = self._state_at(beta := FIRST_BETA * GROWTH**number)
            last = state.gap <= eps * (_THERMAL_SHARE if tapered else 1.0)
            if tapered:
                circuits, shots = self._tapered_state(state, beta, last)
            else:
                variance = state.variance + self._readout.grid.reading_variance(state.mean)
                circuits, shots = self._even_state(state.terms, state.occupied, variance)
                if self._measured:
                    circuits = self._with_gap(circuits, shots, last)
            self._totals.record(circuits, {name: math.ceil(n) for name, n in shots.items()})
            if last:
                break
        return self._totals

    def _even_state(
        self, terms: HamiltonianTerms, occupied: float, variance: float
    ) -> tuple[StateCircuits, dict[str, float]]:
        accepted = PILOT_SHOTS, self._plan.diagonal, self._plan.objective(variance)
        return self._state(self._design.gibbs_filter(terms), self._readout, occupied, *accepted)

    def _tapered_state(
        self, state: ModelledState, beta: float, last: bool
    ) -> tuple[StateCircuits, dict[str, float]]:
        design, ground, occupied = self._design, self._ground(state.terms), state.occupied
        if design.ground_energy == "measured":
            occupied *= math.exp(ground.lowest - state.terms.spectrum[0])
        close = self._measured and state.gap <= GROWTH * design.eps
        rows = tapered_shots(self._classes, design.eps, beta, _LATE_BOOST if close else 1.0)
        readings = ENOUGH_READINGS if close else FIRST_READINGS
        if last and self._measured:
            ground.narrow(2 * GROUND_RESOLUTION * design.eps * beta)
        accepted = TAPERED_PILOT_SHOTS, design.options.shots or rows, readings
        readout = design.energy_readout(ground.gibbs)
        circuits, shots = self._state(ground.gibbs, readout, occupied, *accepted)
        return replace(circuits, tests=ground.tests), {**shots, **ground.shots}

    def _ground(self, terms: HamiltonianTerms) -> Ground:
        """Run the real search for the ground energy, on that one level."""
        if self._design.ground_energy == "lanczos":
            return Ground(self._design.gibbs_filter(terms), np.zeros(1))
        rng, levels = np.random.default_rng(0), np.array(terms.spectrum[:1])

        def run(test: AmplifiedFilter) -> ShotStream:
            rate = amplified_rate(test.filter.flag_rate(0.0, levels, self._share), test.rounds)
            return ShotStream(Distribution(np.array([rate]), levels), rng)

        return MeasuredGround(self._design, terms, (-math.inf, 0.0), self._share, run)

    def _state(
        self,
        gibbs: GibbsFilter,
        readout: WindowedEstimation,
        occupied: float,
        pilot: int,
        diagonal: int,
        objective: int,
    ) -> tuple[StateCircuits, dict[str, float]]:
        """Return the circuits, and the shots that give so many accepted ones.

        ``occupied`` is the mean of e^(ground − E).
        """
        rate = min(gibbs.ground_acceptance * max(occupied, 1 / self._n), 1.0)
        fixed = self._design.options.rounds
        rounds = best_rounds(rate) if fixed is None else fixed
        amplified = amplified_rate(rate, rounds)
        head_start = min(pilot_rounds(self._design, self._classes, self._n, self._rounds), rounds)
        self._rounds = rounds
        shots = {
            "pilot": pilot / amplified_rate(rate, head_start) if fixed is None else 0,
            "diagonal": diagonal / amplified,
            "objective": objective / amplified,
        }
        return StateCircuits.of(gibbs, rounds, readout, head_start), shots

    def _with_gap(
        self, circuits: StateCircuits, shots: dict[str, float], last: bool
    ) -> StateCircuits:
        """Add the measured stop's circuits and shots: few at first, and more at the last state."""
        eps = self._design.eps
        taken = shots["diagonal"] / self._plan.diagonal / _KEPT
        shots["filtered_objective"] = taken * (2 * RARE_LEVELS / eps if last else COARSE_SHOTS)
        shots["filtered_diagonal"] = taken * flatness_shots(self._classes) if last else 0
        return circuits.filtered(self._diagonal_filter(), self._design)


def signed_regular_norm(s: int) -> float:
    """Return ‖A‖ of a large s-regular matrix with random signs."""
    return 2 * math.sqrt(s - 1) if s > 1 else 1.0


class Model(RunModel):
    """Counts a run on ``oracle``, whose matrix has the norm ``norm`` and ``s`` entries in a row."""

    def __init__(
        self,
        oracle: SparseOracle,
        norm: float,
        s: int,
        design: CircuitDesign,
        method: str,
        measured: bool,
    ) -> None:
        self._oracle, self._norm, self._s = oracle, norm, s
        super().__init__(oracle.n, oracle.n, 1 / oracle.n, design, method, measured)

    def _state_at(self, beta: float) -> ModelledState:
        """A signed s-regular graph has the Kesten–McKay spectrum, and y = 0 is nearly optimal."""
        levels, shares = _kesten_mckay(self._s, beta)
        weights = shares * np.exp(beta * (levels - 1))
        mean = float(np.average(levels, weights=weights))
        variance = np.average((levels - mean) ** 2, weights=weights)
        terms = self._terms(-beta, _RADIUS_PER_BETA * beta * (beta > FIRST_BETA), SPACING, beta)
        # At finite n the top level lies 0.6·n^(−2/3) inside the edge (Tracy and Widom).
        gap = max(1 - mean - 0.6 * self._n ** (-2 / 3), (1 - mean) / 2)
        return ModelledState(terms, weights.sum(), mean, variance, gap)

    def _terms(self, a: float, radius: float, spacing: float, reach: float) -> HamiltonianTerms:
        def constant(order: int) -> float:
            # Partial sums of random colours are no larger than H, so s does not enter.
            return _TROTTER_CONSTANTS[order] * reach ** (order + 1)

        matrix = MatrixTerm(self._oracle, a / self._norm if self._norm else 0.0)
        offsets = np.linspace(-radius, radius, min(self._n, _MOST_OFFSETS))
        diagonal = DiagonalShape(self._n, offsets, radius, spacing=spacing)
        return HamiltonianTerms((matrix, diagonal), self._n, (-reach, reach), constant)

    def _objective_terms(self) -> HamiltonianTerms:
        return self._terms(1.0, 0.0, SPACING, 1.0)

    def _worst_terms(self, norm: float) -> HamiltonianTerms:
        return self._terms(-norm, norm, self._design.eps / 16, norm)

    def _diagonal_filter(self) -> DiagonalFilter:
        n, bits = self._n, self._design.diagonal_filter_bits
        return TableFilter(TableShape(n, n * bits // 2, self._oracle.index_bits, bits))


def _kesten_mckay(s: int, beta: float) -> tuple[Floats, Floats]:
    """Return the eigenvalues of Â that β leaves occupied, and the share of all levels at each."""
    if s == 1:
        return np.array([1.0, -1.0]), np.full(2, 0.5)
    step = min(math.pi, math.sqrt(100 / beta)) / _LEVELS
    angles = step * (np.arange(_LEVELS) + 0.5)
    sines = 4 * (s - 1.0) * np.sin(angles) ** 2
    return np.cos(angles), step * float(s) * sines / (2 * math.pi * ((s - 2.0) ** 2 + sines))
