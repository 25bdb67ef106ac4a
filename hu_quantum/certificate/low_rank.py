"""The certificate for a factor that row updates have nearly made stationary."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import eigh

from hu_quantum.arrays import Floats, Integers
from hu_quantum.certificate.bounds import FAILURE_PROBABILITY, Bounds
from hu_quantum.certificate.lanczos_bound import ShiftSearch, shift_weights
from hu_quantum.certificate.proof import padded
from hu_quantum.certificate.prover import Prover
from hu_quantum.errors import LimitReached
from hu_quantum.io.state import Resumable
from hu_quantum.machine import one_blas_thread
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.kernels.compiler import reordering_kernel
from hu_quantum.operators.kernels.threads import thread_map
from hu_quantum.seeds import child_seed

_CHUNK_ROWS = 8192
_RIDGE = 1e-5

# The shift that is needed is seldom more than the first of these times its forecast, and hardly
# ever more than the second unless V is too narrow.
_SAFETY, _AMPLE = 3.0, 6.0
# While a run that will end in a proof is younger than this many sweeps, Lanczos gets few steps.
_YOUNG_SWEEPS, _FEW_STEPS = 512, 16
# At a limit, Lanczos stops at this margin relative to the shift, or at this many steps a sweep.
_CLOSING_MARGIN, _CLOSING_STEPS = 0.1, 64


@dataclass(frozen=True, eq=False)
class Multipliers:
    """zᵢ = ⟨vᵢ, (AV)ᵢ⟩ for V's rows normalised afresh in float64, so that Σz = tr(A·VVᵀ).

    Attributes:
        least_shift: The least t at which diag(z + t·w) − A is semidefinite on the span of V's
            columns. Feasibility takes no less, and little more if V's rank suffices.
    """

    dual: Floats
    least_shift: float

    @classmethod
    def of(cls, couplings: Couplings, factor: Floats) -> "Multipliers":
        """Take one product with A, and two with Vᵀ."""
        chunks = [slice(k, k + _CHUNK_ROWS) for k in range(0, couplings.n, _CHUNK_ROWS)]
        scales = np.einsum("ik,ik->i", factor, factor, dtype=float) ** -0.5
        overlaps = np.einsum("ir,ik->rk", couplings.vectors * scales[:, None], factor)
        dual, work = np.empty(couplings.n), couplings.matvec_flops
        # Single precision would not hold the weights themselves.
        unit = couplings.row_sums.max() or 1.0
        with one_blas_thread():
            project = partial(_projected_residual, couplings, factor, scales, overlaps, unit, dual)
            residual = sum(thread_map(project, chunks, work))
            if not couplings.row_sums.any():
                return cls(dual, 0.0)
            weigh = partial(_weighted_gram, factor, shift_weights(couplings, dual) / unit)
            gram = sum(thread_map(weigh, chunks, work), np.zeros(()))
            # Directions that V has dropped hold nothing but rounding errors.
            gram += _RIDGE * np.trace(gram) * np.eye(len(gram))
            return cls(dual, max(float(eigh(residual, gram, eigvals_only=True)[-1]), 0.0))


def _projected_residual(
    couplings: Couplings,
    factor: Floats,
    scales: Floats,
    overlaps: Floats,
    unit: float,
    dual: Floats,
    rows: slice,
) -> Floats:
    """Fill in these rows of z, and return their share of Vᵀ(A − diag z)V/unit."""
    entries, residual = couplings.entries, np.empty_like(factor[rows])
    sparse_part = entries.indptr, entries.indices, entries.data
    left = np.ascontiguousarray(couplings.vectors[rows] * couplings.weights)
    low_rank_part = left, np.ascontiguousarray(overlaps), couplings.low_rank_diagonal
    _residual(sparse_part, low_rank_part, factor, scales, rows.start, 1 / unit, dual, residual)
    return (factor[rows].T @ residual).astype(float)


def _weighted_gram(factor: Floats, weights: Floats, rows: slice) -> Floats:
    weighted = factor[rows] * np.sqrt(weights[rows, None]).astype(factor.dtype)
    return (weighted.T @ weighted).astype(float)


@reordering_kernel
def _residual(
    sparse_part: tuple[Integers, Integers, Floats],
    low_rank_part: tuple[Floats, Floats, Floats],
    factor: Floats,
    scales: Floats,
    start: int,
    inverse_unit: float,
    dual: Floats,
    residual: Floats,
) -> None:
    (indptr, indices, data), (left, overlaps, own) = sparse_part, low_rank_part
    rank = factor.shape[1]
    field = np.empty(rank)
    for row in range(len(residual)):
        i = start + row
        for k in range(rank):
            field[k] = -own[i] * scales[i] * factor[i, k]
        for entry in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
            j = np.uint64(indices[entry])
            weight = data[entry] * scales[j]
            for k in range(rank):
                field[k] += weight * factor[j, k]
        for r in range(len(overlaps)):
            for k in range(rank):
                field[k] += left[row, r] * overlaps[r, k]
        along = 0.0
        for k in range(rank):
            along += field[k] * factor[i, k]
        dual[i] = along * scales[i]
        along *= scales[i] ** 2
        for k in range(rank):
            residual[row, k] = (field[k] - along * factor[i, k]) * inverse_unit


@dataclass(frozen=True, eq=False)
class SweptFactor:
    """This holds a factor V with unit rows, and the dual vector that it suggests.

    Attributes:
        sweeps: How often each row has been updated.
    """

    factor: Floats
    multipliers: Multipliers
    sweeps: int


@dataclass
class LowRankState:
    """The state holds the best bounds, and how many factors have had their share of the risk."""

    bounds: Bounds
    trials: int = 0


class LowRankCertificate(Resumable):
    """Takes the lower bound from V, and the upper by shifting V's multipliers until feasible.

    Each factor gets a step of Lanczos for each sweep behind it, whatever the target. If the target
    looks within reach, a factorisation decides, or else Lanczos goes on until it has decided.

    Attributes:
        rank_too_low: Whether Lanczos has found the last z far less feasible than V's span shows.
    """

    def __init__(
        self,
        couplings: Couplings,
        width: Callable[[float, float], float],
        seed: np.random.SeedSequence,
        prover: Prover,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        self._couplings = couplings
        self.state: LowRankState = LowRankState(Bounds.initial(couplings))
        self._width, self._seed, self._prover, self._check = width, seed, prover, check
        self._trial: _Trial | None = None
        self.rank_too_low = False

    @property
    def bounds(self) -> Bounds:
        """The best bounds so far."""
        return self.state.bounds

    @property
    def _met(self) -> bool:
        bounds = self.bounds
        return bounds.upper - bounds.lower <= self._width(bounds.lower, bounds.upper)

    def update(self, swept: SweptFactor) -> None:
        """Tighten the bounds with a factor."""
        trial = self._begin(swept)
        if self._met:
            return
        forecast, allowed = swept.multipliers.least_shift, self._allowed(trial)
        if _SAFETY * forecast <= allowed:
            for shift in sorted({min(_AMPLE * forecast, allowed), allowed}):
                self._check()
                if self._proved_at(trial, shift):
                    return
        try:
            search = trial.search()
            young = self._prover.can_prove() and swept.sweeps < _YOUNG_SWEEPS
            search.advance(self._check, _FEW_STEPS if young else swept.sweeps)
            self.rank_too_low = search.low > _AMPLE * forecast
            if 1.5 * forecast <= allowed and not self._prover.can_prove():
                self._narrow(search, allowed, lambda: search.low > 0.85 * allowed)
        finally:
            self._offer_searched(trial)

    def close(self, swept: SweptFactor) -> None:
        """Give the last factor of a run that stops short as tight a bound as the time allows."""
        trial = self._trial
        if trial is None or trial.swept is not swept:
            trial = self._begin(swept)
        allowed, most_steps = self._allowed(trial), _CLOSING_STEPS * swept.sweeps
        shift = max(_SAFETY * swept.multipliers.least_shift, allowed)
        if self._met or self._proved_at(trial, shift):
            return
        with suppress(LimitReached):
            self._check()
            search = trial.search()

            def enough() -> bool:
                tight = search.shift - search.low <= _CLOSING_MARGIN * search.low
                return tight or search.steps >= most_steps

            self._narrow(search, allowed, enough)
        self._offer_searched(trial)

    def _begin(self, swept: SweptFactor) -> "_Trial":
        value = float(swept.multipliers.dual.sum())
        self.state.bounds = self.bounds.with_factor(self._couplings, swept.factor, value)
        self.state.trials += 1
        # These shares sum to 1 over all trials.
        risk = FAILURE_PROBABILITY / (self.state.trials * (self.state.trials + 1))
        rng = np.random.default_rng(child_seed(self._seed, self.state.trials))
        self._trial = _Trial(self._couplings, swept, risk, rng)
        return self._trial

    def _allowed(self, trial: "_Trial") -> float:
        """Return the shift at which the bounds just meet the target."""
        lower = self.bounds.lower
        upper = lower + 0.99 * self._width(lower, lower)
        return (upper - float(trial.dual(0.0).sum())) / trial.bound_per_shift

    def _proved_at(self, trial: "_Trial", shift: float) -> bool:
        dual = trial.dual(shift)
        proved = self._prover.can_prove() and self._prover.proves(dual)
        if proved:
            self.state.bounds = self.bounds.with_dual(dual)
        return proved

    def _narrow(self, search: ShiftSearch, allowed: float, enough: Callable[[], bool]) -> None:
        while not (search.shift <= allowed or search.exhausted or enough()):
            search.advance(self._check)

    def _offer_searched(self, trial: "_Trial") -> None:
        if trial.searched is not None:
            self.state.bounds = self.bounds.with_dual(
                trial.dual(trial.searched.shift), FAILURE_PROBABILITY
            )


class _Trial:
    """The dual vectors z + t·w of one factor. A spin with no couplings keeps zᵢ = 0."""

    def __init__(
        self,
        couplings: Couplings,
        swept: SweptFactor,
        risk: float,
        rng: np.random.Generator,
    ) -> None:
        self._couplings, self.swept, self._risk, self._rng = couplings, swept, risk, rng
        self._dual = swept.multipliers.dual
        self._weights = np.where(couplings.row_sums > 0, shift_weights(couplings, self._dual), 0.0)
        self.bound_per_shift = float(self._weights.sum())
        self.searched: ShiftSearch | None = None

    def dual(self, shift: float) -> Floats:
        return padded(self._couplings, self._dual + shift * self._weights)

    def search(self) -> ShiftSearch:
        if self.searched is None:
            self.searched = ShiftSearch(self._couplings, self._dual, self._risk, self._rng)
        return self.searched
