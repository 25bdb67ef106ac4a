"""Hamiltonian Updates with no matrix: an oracle of random probes, and Anderson's rule for it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.classical.dense import stalled
from hu_quantum.errors import LimitReached, Option
from hu_quantum.io.state import Resumable
from hu_quantum.machine import available_memory
from hu_quantum.operators.chebyshev import energy_ceiling, energy_floor, root_series
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.operators.kernels.compiler import new_panel, panel_width
from hu_quantum.operators.kernels.panels import PanelMatrix, chebyshev_steps
from hu_quantum.operators.kernels.threads import stages, thread_count, thread_map
from hu_quantum.oracles.measurement import GibbsOracle, Measurement, ProbedMeasurement
from hu_quantum.seeds import child_seed

# The series' error relative to a typical entry of its result: the aim, and the most accepted.
_AIMED_ERROR, _WORST_ERROR = 0.005, 0.05

_FIRST_PANELS, _MOST_PANELS = 2, 64
_BYTES_PER_PANEL_ROW = 160  # its probes, its share of the factor, and that of the best one
# The share of the gap allowed that the factor may lose by having few columns.
_MOST_LOSS = 0.65
_COLD_GAIN = 2.0

_MEMORY = 6
_SETTLED = 1.2
_BLOW_UP = 4.0
_LEAST_GROWTH, _MOST_GROWTH = 1.5, 3.0
_PATIENCE = 40
# Single precision resolves energies to about 1e-7 of the largest.
_WIDEST_SPREAD = 1e7


@dataclass
class ProbeState:
    """The state counts the multiply-adds on panels so far. The probes come from the seed."""

    work: int = 0


@dataclass
class ClassMeanState(ProbeState):
    """The state adds the panels for the next Gibbs state, and the last value by whole classes."""

    panels: int = _FIRST_PANELS
    best: float = 0.0


class MatrixFreeOracle(GibbsOracle):
    """Applies e^(−H/2) to fixed ±1 probes by a Chebyshev series; the rows' norms give the diagonal.

    It takes any H, and is fastest if tr e^(−H) is about n, which tells it where the spectrum
    starts. ``check`` is called every so often, and may raise to abandon a measurement. Each panel
    of 16 probes can take a thread.
    """

    def __init__(
        self,
        couplings: Couplings,
        rng: np.random.Generator,
        check: Callable[[], None] = lambda: None,
        panels: int = 2,
    ) -> None:
        self._probes = random_probes(rng, panels, couplings.n)
        self._check, self._matvec_flops = check, couplings.matvec_flops
        self._panel_rows = couplings.panel_rows
        self.state = ProbeState()

    def measure(self, hamiltonian: MaxQpHamiltonian) -> ProbedMeasurement:
        """Estimate the diagonal and the objective, with a relative noise of √(2/probes)."""
        floor = min(-math.log(hamiltonian.n), hamiltonian.d.min()) - 1
        rows, accurate = self._sketch(hamiltonian, floor)
        if not accurate:
            floor = energy_floor(hamiltonian)
            rows, _ = self._sketch(hamiltonian, floor)
        squares = np.einsum("ik,ik->i", rows, rows).astype(float)
        if not 0 < squares.sum() < math.inf:
            raise LimitReached(
                f"the state is beyond single precision: ask for a wider {Option('gap')}"
            )
        empty = squares < 1e-30
        rows[empty, 0], squares[empty] = 1e-15, 1e-30
        rows /= np.sqrt(squares).astype(rows.dtype)[:, None]
        couplings = hamiltonian.couplings
        diagonal, value, objective = self._read(couplings, rows, squares / squares.sum())
        return ProbedMeasurement(
            diagonal,
            objective / (couplings.norm or 1.0),
            free_energy=float(floor - np.log(squares.mean() / rows.shape[1])),
            factor=rows,
            value=value,
        )

    def _read(
        self, couplings: Couplings, factor: Floats, diagonal: Floats
    ) -> tuple[Floats, float, float]:
        """Return the diagonal to report, tr(AX) and tr(Aρ)."""
        value, objective = _traces(couplings, factor, diagonal)
        return diagonal, value, objective

    def _sketch(self, hamiltonian: MaxQpHamiltonian, floor: float) -> tuple[Floats, bool]:
        """Return e^(−(H − floor)/2)·probes, and whether ``floor`` was near the ground energy."""
        couplings, ceiling = hamiltonian.couplings, energy_ceiling(hamiltonian)
        spread, tolerance = ceiling - floor, _AIMED_ERROR / math.sqrt(math.e * hamiltonian.n)
        series = root_series(spread, tolerance)
        diagonal = (2 * (ceiling + floor) - 4 * hamiltonian.d) / spread
        doubled = couplings.panel_matrix(-4 * hamiltonian.strength / spread, diagonal, np.float32)
        panels, n, width = self._probes.shape
        rows = np.empty((n, panels, width), np.float32)
        # As many at a time as there are threads, since each takes memory while it runs.
        batches = [slice(k, k + thread_count()) for k in range(0, panels, thread_count())]
        sizes = [self._sum(doubled, series, self._probes[b], rows[:, b]) for b in batches]
        self.state.work += len(series) * panels * couplings.matvec_flops
        # A level below the floor makes the polynomials grow, and the error with them.
        last_term, total = sizes[0]
        error = tolerance * max(last_term, 1.0)
        return rows.reshape(n, -1), error <= _WORST_ERROR * total < math.inf

    def _sum(
        self, doubled: PanelMatrix, series: Floats, probes: np.ndarray, out: Floats
    ) -> tuple[float, float]:
        """Write the series to ``out``. Return the sizes of the first panel's last term and sum."""
        work = self._matvec_flops
        recurrences = thread_map(partial(_Recurrence, doubled, series), list(probes), 8 * work)
        for stage in stages(len(series) - 2, work):
            self._check()
            advance = partial(_Recurrence.advance, coefficients=series[2:][stage])
            thread_map(advance, recurrences, (stage.stop - stage.start) * work)
        for panel, recurrence in enumerate(recurrences):
            out[self._panel_rows, panel] = recurrence.total
        return _size(recurrences[0].current), _size(recurrences[0].total)


def random_probes(rng: np.random.Generator, panels: int, n: int) -> np.ndarray:
    """Panels of ±1."""
    return 2 * rng.integers(2, size=(panels, n, panel_width("f4")), dtype="i1") - 1


class _Recurrence:
    """Σ cₖ·Tₖ(x)·probes for one panel, begun with its first two terms. The operator is 2x."""

    def __init__(self, operator: PanelMatrix, series: Floats, probes: np.ndarray) -> None:
        self._operator = operator
        self._previous, self.current, self.total = (new_panel(len(probes), "f4") for _ in range(3))
        self._previous[:] = probes
        np.multiply(self._previous, np.float32(series[0]), out=self.total)
        chebyshev_steps(operator, self._previous, self.current, self.total, series[1:2] / 2)
        self.current /= 2

    def advance(self, coefficients: Floats) -> None:
        """Add terms. Only the last call may bring an odd number."""
        chebyshev_steps(self._operator, self.current, self._previous, self.total, coefficients)


def _size(panel: Floats) -> float:
    return math.sqrt(np.einsum("ik,ik->", panel, panel) / panel.size)


def _traces(couplings: Couplings, factor: Floats, *diagonals: Floats) -> list[float]:
    """Return tr(AX) for X = VVᵀ with a unit diagonal, and then with each of ``diagonals``."""
    lengths = np.sqrt(np.einsum("ik,ik->i", factor, factor, dtype=float))
    scales = np.sqrt(np.column_stack([np.ones(len(factor)), *diagonals])) / lengths[:, None]
    return couplings.scaled_traces(factor, scales).tolist()


class ClassMeanOracle(MatrixFreeOracle):
    """Averages the probes' noise away over each class, so D needs only the group's numbers.

    That leaves the noise in the factor, each of whose rows is normalised for itself. What this
    loses is measured against normalising whole classes, and more probes are drawn if it is too much
    of ``width(lower, upper)``.
    """

    def __init__(
        self,
        couplings: Couplings,
        seed: np.random.SeedSequence,
        width: Callable[[float, float], float],
        check: Callable[[], None],
    ) -> None:
        super().__init__(couplings, np.random.default_rng(seed), check, panels=0)
        self._seed, self._width, self.state = seed, width, ClassMeanState()
        room = available_memory() // (2 * _BYTES_PER_PANEL_ROW * couplings.n)
        self._most_panels = max(_FIRST_PANELS, min(_MOST_PANELS, room))

    def measure(self, hamiltonian: MaxQpHamiltonian) -> ProbedMeasurement:
        """Draw any probes that are due, and measure."""
        for panel in range(len(self._probes), self.state.panels):
            rng = np.random.default_rng(child_seed(self._seed, panel))
            self._probes = np.concatenate([self._probes, random_probes(rng, 1, hamiltonian.n)])
        return super().measure(hamiltonian)

    def _read(
        self, couplings: Couplings, factor: Floats, diagonal: Floats
    ) -> tuple[Floats, float, float]:
        mean = couplings.class_mean(diagonal)
        value, objective, best = _traces(couplings, factor, diagonal, diagonal / mean)
        # A warm state loses more, and is far from ending the run in any case.
        width, gain, self.state.best = self._width(best, best), best - self.state.best, best
        if gain < _COLD_GAIN * width and (allowed := _MOST_LOSS * width) < best - value:
            # The loss is inversely proportional to the number of probes.
            wanted = int(self.state.panels * min((best - value) / allowed, 2)) + 1
            self.state.panels = max(self.state.panels, min(wanted, self._most_panels))
        return mean, value, objective


@dataclass
class AndersonState:
    """The state holds what Anderson's rule remembers between Gibbs states.

    Attributes:
        hamiltonians: (a, d) of the next H, the last one accepted, and the last one that settled.
        tried: d and ln(n·p) for the latest states at this β.
        errors: The error of every state at this β.
    """

    hamiltonians: list[tuple[float, Floats]]
    tried: list[tuple[Floats, Floats]] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)


class AndersonRule(Resumable):
    """Steps d ← d + gain·ln(n·p), mixed with earlier steps, and raises β once p has settled.

    An error e in ln(n·pᵢ) costs the bounds about dᵢ·e², against about 1 for each spin from the
    temperature itself, so p has settled when the mean of that is near 1. Along the path d is nearly
    linear in β, and is extrapolated so. A step after which the error blows up is halved.
    """

    finished = False

    def __init__(self, couplings: Couplings) -> None:
        norms = couplings.row_norms / (couplings.row_norms.max() or 1.0)
        beta = couplings.norm / couplings.row_norms.max() if couplings.norm else 1.0
        self._couplings = couplings
        self._sparse_sums = couplings.absolute_product(np.ones(couplings.n))
        first, zero = (-float(beta), np.sqrt(1 + 4 * norms**2) - 1), (0.0, np.zeros(couplings.n))
        self.state: AndersonState = AndersonState([first, zero, zero])

    @property
    def hamiltonian(self) -> MaxQpHamiltonian:
        """The H to measure next."""
        return MaxQpHamiltonian(self._couplings, *self.state.hamiltonians[0])

    def observe(self, measurement: Measurement) -> None:
        """Take one step."""
        assert isinstance(measurement, ProbedMeasurement)
        couplings, tried, errors = self._couplings, self.state.tried, self.state.errors
        old, accepted, settled = (MaxQpHamiltonian(couplings, *h) for h in self.state.hamiltonians)
        residual = np.log(old.n * measurement.diagonal)
        # The shift leaves the state alone, and keeps tr e^(−H) near n for the oracle.
        d = old.d - measurement.free_energy
        stiffness = np.maximum(d, 0.0) + 2
        error = float(np.sqrt(np.mean(stiffness * residual**2)))
        if len(errors) >= _PATIENCE or stiffness.max() - old.a > _WIDEST_SPREAD:
            raise stalled()
        blown_up = error > _BLOW_UP * max(min(errors, default=0.0), _SETTLED)
        errors = [*errors, error]
        if blown_up:
            new, tried = (accepted + old) * 0.5, tried[-1:]
        else:
            accepted = MaxQpHamiltonian(couplings, old.a, d)
            tried = [*tried[-_MEMORY:], (d, residual)]
            # A hub's pᵢ goes as 1/dᵢ², and explodes if dᵢ falls too far: let it halve at most.
            step = np.maximum(_mixed(tried, self._gains(stiffness)) - d, -stiffness / 2)
            new = MaxQpHamiltonian(couplings, old.a, d + step)
        if error < _SETTLED:
            new, settled, tried, errors = _cooled(new, settled, error), new, [], []
        self.state = AndersonState([(h.a, h.d) for h in (new, accepted, settled)], tried, errors)

    def _gains(self, stiffness: Floats) -> Floats:
        """Return dᵢ over its neighbours' mean, or 1. A hub responds that much less to its dᵢ."""
        couplings = self._couplings
        sums = couplings.row_sums
        low_rank_sums = np.maximum(sums - self._sparse_sums, 0.0)
        around = couplings.absolute_product(stiffness) + low_rank_sums * stiffness.mean()
        return np.maximum(stiffness * sums / np.where(around > 0, around, 1.0), 1.0)


def _mixed(tried: list[tuple[Floats, Floats]], gains: Floats) -> Floats:
    """Step from the combination of the states tried whose residual is least."""
    points, residuals = (np.array(column) for column in zip(*tried, strict=True))
    changes = np.diff(residuals, axis=0)
    weighted = gains * changes
    gram = weighted @ changes.T
    gram += np.diag(1e-4 * np.diag(gram) + 1e-30)
    shares = np.linalg.solve(gram, weighted @ residuals[-1])
    return points[-1] + gains * residuals[-1] - shares @ (np.diff(points, axis=0) + weighted)


def _cooled(settled: MaxQpHamiltonian, before: MaxQpHamiltonian, error: float) -> MaxQpHamiltonian:
    """Extrapolate the last two settled Hamiltonians, and the further the smaller the error is."""
    growth = min(_LEAST_GROWTH * (_SETTLED / max(error, 1e-3)) ** 0.35, _MOST_GROWTH)
    reach = (growth - 1) * settled.a / (settled.a - before.a)
    return settled * (1 + reach) + before * -reach
