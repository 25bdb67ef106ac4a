"""The driver of low-rank row updates. It has no Hamiltonian, and so a loop of its own.

Each round doubles the sweeps that the factor V has had, bounds the SDP from V, and decides whether
V needs more columns or double precision.
"""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.certificate.low_rank import LowRankCertificate, Multipliers, SweptFactor
from hu_quantum.certificate.prover import Prover
from hu_quantum.classical.dense import stalled
from hu_quantum.classical.sweeps import RANK_STEP, Sweeper, new_factor
from hu_quantum.classical.time_budget import dense_seconds
from hu_quantum.errors import LimitReached, Option, StopReason
from hu_quantum.io.state import Resumable
from hu_quantum.operators.couplings import Couplings
from hu_quantum.result import Status, Step
from hu_quantum.seeds import child_seed
from hu_quantum.updates.loop import LoopEnd, RunContext, Target

_LOG = logging.getLogger(__name__)
_SECTION = "low-rank"

_FEWEST_SWEEPS, _FIRST_SWEEPS, _MOST_SWEEPS = 4, 32, 2**17
_MOST_MOMENTUM = 0.99
# On random graphs of more spins than this, 32 columns leave a gap near 1e-2.
_WIDE_SPINS = 200_000
_MOST_FACTOR_BYTES = 3e9
# Before this many sweeps, a factor may look too narrow only because it is far from stationary.
_SETTLED_SWEEPS = 64
# Single precision is given up at the first forecast shift, or once one below the second stagnates.
_FINEST_IN_SINGLE, _DOUBTFUL_IN_SINGLE = 1e-7, 1e-4
_NEW_ENTRIES = 0.02

# The share of a time limit that sweeps may take, if Lanczos must bound them and if a proof can.
_SWEEPS_BEFORE_LANCZOS, _SWEEPS_BEFORE_PROOF = 0.6, 0.9


@dataclass
class FactorState:
    """The state holds V, and the shape that it is to have from the next round on.

    Attributes:
        precise: Whether V is to be in float64.
        work: The multiply-adds on lines so far.
    """

    factor: Floats
    rank: int
    precise: bool = False
    sweeps: int = 0
    work: int = 0


class Factor(Resumable):
    """A factor V has unit rows, which sweeps of row updates move towards a maximum of tr(A·VVᵀ)."""

    def __init__(self, couplings: Couplings, seed: np.random.SeedSequence) -> None:
        self._couplings, self._seed = couplings, seed
        self._sweepers: dict[np.dtype, Sweeper] = {}
        self._latest: SweptFactor | None = None
        rank = RANK_STEP if couplings.n <= _WIDE_SPINS else 2 * RANK_STEP
        self.state: FactorState = FactorState(np.zeros((couplings.n, 0), np.float32), rank)

    @property
    def started(self) -> bool:
        """Whether there is a V yet."""
        return self.state.factor.size > 0

    def double_sweeps(self, cutoff: float, deadline: float) -> None:
        """Sweep a copy of V, since the certificate may hold V itself as its witness."""
        # A factor is worth a bound only after a few sweeps, so those may run past the cutoff.
        check = _clock_check(cutoff if self.state.sweeps else deadline)
        check()
        factor = self._reshaped()
        if factor.dtype not in self._sweepers:
            self._sweepers = {factor.dtype: Sweeper(self._couplings, factor.dtype)}
        counts = np.arange(self.state.sweeps, max(2 * self.state.sweeps, _FIRST_SWEEPS))
        sweeper, momenta = self._sweepers[factor.dtype], _momenta(counts)
        sweeper.sweep(factor, momenta[:_FEWEST_SWEEPS], check)
        self.state.factor, self._latest = factor, None
        try:
            sweeper.sweep(factor, momenta[_FEWEST_SWEEPS:], _clock_check(cutoff))
        finally:  # a high momentum lets the rows' lengths drift
            _normalise(factor)
        self.state.sweeps += len(counts)
        self.state.work += len(counts) * self._couplings.matvec_flops * (factor[0].nbytes // 64)

    def latest(self) -> SweptFactor:
        """Return V as it stands, even half way through a round."""
        if self._latest is None:
            factor, sweeps = self.state.factor, max(self.state.sweeps, _FIRST_SWEEPS)
            self._latest = SweptFactor(factor, Multipliers.of(self._couplings, factor), sweeps)
        return self._latest

    def use_double_precision(self) -> None:
        """Move to float64 from the next round on, if memory allows."""
        self.state.precise |= self._fits(self.state.rank, True)

    def widen(self) -> None:
        """Add columns from the next round on, if memory allows. No optimum needs over √(2n)."""
        rank, precise = self.state.rank, self.state.precise
        if rank**2 < 2 * self._couplings.n and self._fits(rank + RANK_STEP, precise):
            self.state.rank += RANK_STEP

    def _fits(self, rank: int, precise: bool) -> bool:
        return self._couplings.n * rank * (8 if precise else 4) <= _MOST_FACTOR_BYTES

    def _reshaped(self) -> Floats:
        """Copy V at the rank and the precision wanted. New columns start small and random."""
        old = self.state.factor
        factor = new_factor(len(old), self.state.rank, float if self.state.precise else np.float32)
        added = self.state.rank - old.shape[1]
        if added:
            rng = np.random.default_rng(child_seed(self._seed, self.state.sweeps))
            rng.random(dtype=factor.dtype, out=factor)
            factor -= 0.5
            factor *= _NEW_ENTRIES
        factor[:, : old.shape[1]] = old
        if added or factor.dtype != old.dtype:
            _normalise(factor)
        return factor


def _normalise(factor: Floats) -> None:
    factor /= np.sqrt(np.einsum("ik,ik->i", factor, factor))[:, None]


def _momenta(counts: np.ndarray) -> Floats:
    """After t sweeps the errors left decay at a rate near 1/t, and 1 − m is kept near that."""
    return np.minimum(1 - 6 / (counts + 14), _MOST_MOMENTUM)


def _clock_check(end: float) -> Callable[[], None]:
    """Return a function that raises ``LimitReached`` once ``end`` has passed."""

    def check() -> None:
        if time.monotonic() >= end:
            raise LimitReached(
                f"the time limit leaves no room for another round: raise {Option('time_limit')} "
                "for tighter bounds",
                StopReason.TIME,
            )

    return check


def _cutoff_and_deadline(deadline: float, prover: Prover) -> tuple[float, float]:
    """Return when the sweeps and their bounds must end, to leave the time for a last proof."""
    now = time.monotonic()
    if not now < deadline < math.inf:
        return math.inf, deadline
    left = deadline - now
    left -= min(dense_seconds(prover.dense_work, deadline), left / 2)
    share = _SWEEPS_BEFORE_PROOF if prover.can_prove() else _SWEEPS_BEFORE_LANCZOS
    return now + share * left, now + left


@dataclass
class ShiftForecast:
    """The forecast is the ``least_shift`` of the last round's multipliers."""

    forecast: float = 1.0


@dataclass
class RoundsState:
    """The state holds the rounds so far. Its keys are those of the other solvers' checkpoints.

    Attributes:
        diagonal: That of VVᵀ/n, which is flat, once there is a V.
        stall: The message of a run that has given up.
    """

    rule: ShiftForecast = field(default_factory=ShiftForecast)
    history: list[Step] = field(default_factory=list)
    diagonal: Floats | None = None
    stall: str = ""


class RowUpdates(Resumable):
    """A run of row updates ends at ``target``, or gives up after ``budget`` multiply-adds.

    The sweeps do not depend on the target, so a finer one only goes further along the same path.
    """

    def __init__(
        self,
        couplings: Couplings,
        target: Target,
        budget: float,
        seed: np.random.SeedSequence,
        context: RunContext,
    ) -> None:
        self._couplings, self._target, self._budget, self._context = (
            couplings,
            target,
            budget,
            context,
        )
        self._prover = Prover.for_run(couplings)
        self._cutoff, self._deadline = _cutoff_and_deadline(context.deadline, self._prover)
        self._check_clock = _clock_check(self._deadline)
        self._factor = Factor(couplings, child_seed(seed, 0))
        self._certificate = LowRankCertificate(
            couplings, target.width, child_seed(seed, 1), self._prover, self._check_clock
        )
        self.parts = {"oracle": self._factor, "certificate": self._certificate}
        self.state: RoundsState = RoundsState()

    def run(self) -> LoopEnd:
        """Run rounds until the bounds meet the target, or a limit or the user ends the run."""
        checkpoint, on_step = self._context.checkpoint, self._context.on_step
        if checkpoint and (saved := checkpoint.load(_SECTION)):
            self.restore(saved)
        try:
            while not (self.state.history and self._met):
                self._check_limits()
                self._round()
                if checkpoint:
                    checkpoint.save(_SECTION, self.snapshot())
                if on_step:
                    on_step(self.state.history[-1])
        except LimitReached as limit:
            return self._finish(limit)
        except KeyboardInterrupt:
            return self._end("interrupted", "interrupted: this is the best result so far")
        _LOG.info("the loop has converged; finishing the bounds and the solution")
        return self._finish(None)

    @property
    def _met(self) -> bool:
        return self._target.met(self._certificate.bounds.lower, self._certificate.bounds.upper)

    def _check_limits(self) -> None:
        self._check_clock()
        if (rounds := len(self.state.history)) >= self._context.max_iterations:
            raise LimitReached(
                f"the limit of {rounds} rounds was reached: raise {Option('max_iterations')} for "
                "tighter bounds",
                StopReason.ITERATIONS,
            )
        if self.state.stall:
            raise stalled()

    def _round(self) -> None:
        """Sweep V, bound the SDP from it, and shape the next round."""
        rounds, bounds = len(self.state.history), self._certificate.bounds
        gap, target = self._target.gap_and_target(bounds.lower, bounds.upper)
        _LOG.info(
            "step %d%s", rounds + 1, f": gap {gap:.3g}, target {target:.3g}" if rounds else ""
        )
        self._factor.double_sweeps(self._cutoff, self._deadline)
        self._certificate.update(self._factor.latest())
        self._record()
        if self._met:
            return
        if self._factor.state.sweeps >= _MOST_SWEEPS or self._factor.state.work > self._budget:
            self.state.stall = str(stalled())
            return
        before, shift = self.state.rule.forecast, self._factor.latest().multipliers.least_shift
        self.state.rule.forecast = shift
        if before / 2 < shift < _DOUBTFUL_IN_SINGLE or shift < _FINEST_IN_SINGLE:
            self._factor.use_double_precision()
        if self._certificate.rank_too_low and self._factor.state.sweeps >= _SETTLED_SWEEPS:
            self._factor.widen()

    def _record(self) -> None:
        """Add a step to the history. There is no temperature, and ``beta`` is always 1."""
        n, bounds, history = self._couplings.n, self._certificate.bounds, self.state.history
        value = self._factor.latest().multipliers.dual.sum()
        objective = float(value / n / (self._couplings.norm or 1.0))
        self.state.diagonal = np.full(n, 1 / n)
        history.append(Step(len(history) + 1, 1.0, 0.0, objective, bounds.lower, bounds.upper))

    def _finish(self, limit: LimitReached | None) -> LoopEnd:
        """Take a last bound. It stays out of the checkpoint, so that resuming changes nothing."""
        certificate = self._certificate
        try:
            if limit and self._factor.started:
                certificate.close(self._factor.latest())
            certificate.state.bounds = self._prover.try_to_prove(certificate.bounds)
        except KeyboardInterrupt:
            return self._end("interrupted", "interrupted in the last bound")
        if self._factor.started and not self.state.history:
            self._record()  # a first round that was cut short counts, so that its V is rounded
        if limit and not self._met:
            return replace(self._end("limit", str(limit)), reason=limit.reason)
        return self._end("converged")

    def _end(self, status: Status, message: str = "") -> LoopEnd:
        """Report the run, with the H = (diag z − A)/‖A‖ of its upper bound."""
        bounds, state = self._certificate.bounds, self.state
        hamiltonian = bounds.hamiltonian(self._couplings, -1.0)
        return LoopEnd(status, bounds, hamiltonian, state.history, state.diagonal, message)
