"""A run of row updates, and the bound that closes it if a limit comes first."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.certificate.low_rank import FactorMeasurement, LowRankCertificate, Multipliers
from hu_quantum.certificate.prover import Prover
from hu_quantum.classical.dense import STALLED
from hu_quantum.classical.plan import Plan
from hu_quantum.classical.sweeps import RANK_STEP, Sweeper, new_factor
from hu_quantum.classical.time_budget import RoundsContext, dense_seconds
from hu_quantum.errors import LimitReached
from hu_quantum.io.state import Resumable
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import GibbsOracle, Measurement
from hu_quantum.result import Step
from hu_quantum.seeds import child_seed
from hu_quantum.updates.loop import LoopEnd, RunContext, run_loop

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
    factor: Floats
    rank: int
    precise: bool = False
    sweeps: int = 0
    work: int = 0


@dataclass
class Forecast:
    forecast: float = 1.0


class RowUpdates(GibbsOracle):
    """The loop's oracle. Its state is V, and a measurement doubles the sweeps that V has had.

    Attributes:
        rank: The columns that V is to have from the next round on.
        precise: Whether it is to be in float64.
        work: The multiply-adds on lines so far.
    """

    def __init__(
        self, couplings: Couplings, seed: np.random.SeedSequence, context: RoundsContext
    ) -> None:
        self._couplings, self._seed, self._context = couplings, seed, context
        self._sweepers: dict[np.dtype, Sweeper] = {}
        self._latest: FactorMeasurement | None = None
        rank = RANK_STEP if couplings.n <= _WIDE_SPINS else 2 * RANK_STEP
        self.state = FactorState(np.zeros((couplings.n, 0), np.float32), rank)

    def measure(self, hamiltonian: MaxQpHamiltonian) -> FactorMeasurement:
        """Sweep a copy of V, since the certificate may hold V itself as its witness."""
        # A factor is worth a bound only after a few sweeps, so those may run past the cutoff.
        check = self._context.check_cutoff if self.state.sweeps else self._context.check_clock
        check()
        factor = self._widened()
        if factor.dtype not in self._sweepers:
            self._sweepers = {factor.dtype: Sweeper(self._couplings, factor.dtype)}
        counts = np.arange(self.state.sweeps, max(2 * self.state.sweeps, _FIRST_SWEEPS))
        sweeper, momenta = self._sweepers[factor.dtype], _momenta(counts)
        sweeper.sweep(factor, momenta[:_FEWEST_SWEEPS], check)
        self.state.factor, self._latest = factor, None
        try:
            sweeper.sweep(factor, momenta[_FEWEST_SWEEPS:], self._context.check_cutoff)
        finally:  # a high momentum lets the rows' lengths drift
            _normalise(factor)
        self.state.sweeps += len(counts)
        self.state.work += len(counts) * self._couplings.matvec_flops * (factor[0].nbytes // 64)
        return self.latest()

    @property
    def started(self) -> bool:
        """Whether there is a factor."""
        return self.state.factor.size > 0

    def latest(self) -> FactorMeasurement:
        """V as it stands, even half way through a round."""
        if self._latest is None:
            couplings, n = self._couplings, self._couplings.n
            multipliers = Multipliers.of(couplings, self.state.factor)
            self._latest = FactorMeasurement(
                np.full(n, 1 / n),
                float(multipliers.dual.sum() / n / (couplings.norm or 1.0)),
                factor=self.state.factor,
                multipliers=multipliers,
                sweeps=max(self.state.sweeps, _FIRST_SWEEPS),
            )
        return self._latest

    def _widened(self) -> Floats:
        """V at the rank and the precision that are wanted. New columns start small and random."""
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


class RankRule(Resumable):
    """Widens V when it misses a direction of ascent, and moves to float64 when that is due.

    Nothing here depends on the target, so a finer one only goes further along the same path. There
    is no Hamiltonian to choose: ``hamiltonian`` is the constant −A/‖A‖.
    """

    finished = False

    def __init__(
        self,
        couplings: Couplings,
        oracle: RowUpdates,
        certificate: LowRankCertificate,
        budget: float,
    ) -> None:
        self.hamiltonian = MaxQpHamiltonian(couplings, -1.0, np.zeros(couplings.n))
        self._oracle, self._certificate, self._budget = oracle, certificate, budget
        self.state = Forecast()

    def observe(self, measurement: Measurement) -> None:
        """Shape the next round, or give up."""
        assert isinstance(measurement, FactorMeasurement)
        oracle, n = self._oracle.state, self.hamiltonian.n
        if oracle.sweeps >= _MOST_SWEEPS or oracle.work > self._budget:
            raise LimitReached(STALLED)
        before, self.state.forecast = self.state.forecast, measurement.multipliers.least_shift
        stagnant = before / 2 < self.state.forecast < _DOUBTFUL_IN_SINGLE
        if (stagnant or self.state.forecast < _FINEST_IN_SINGLE) and self._fits(oracle.rank, True):
            oracle.precise = True
        narrow = self._certificate.blind and oracle.sweeps >= _SETTLED_SWEEPS
        # No optimum needs a rank above √(2n).
        if (
            narrow
            and oracle.rank**2 < 2 * n
            and self._fits(oracle.rank + RANK_STEP, oracle.precise)
        ):
            oracle.rank += RANK_STEP

    def _fits(self, rank: int, precise: bool) -> bool:
        return self.hamiltonian.n * rank * (8 if precise else 4) <= _MOST_FACTOR_BYTES


def run_low_rank(
    couplings: Couplings, chosen: Plan, seed: np.random.SeedSequence, context: RunContext
) -> LoopEnd:
    """The closing bound stays out of the checkpoint, so a resumed run equals an undisturbed one."""
    prover, target = Prover.for_run(couplings), chosen.target
    paced = _paced(context, prover)
    oracle = RowUpdates(couplings, child_seed(seed, 0), paced)
    certificate = LowRankCertificate(
        couplings, target.width, child_seed(seed, 1), prover, paced.check_clock
    )
    rule = RankRule(couplings, oracle, certificate, chosen.budget)
    end = run_loop(oracle, rule, certificate, target, paced, "low-rank")
    try:
        if end.status == "limit" and oracle.started:
            certificate.close(oracle.latest())
        if end.status != "interrupted":
            certificate.state.bounds = prover.settled(certificate.bounds)
    except KeyboardInterrupt:
        end = replace(end, status="interrupted", message="interrupted in the last bound")
    bounds = certificate.bounds
    if end.status == "limit" and target.met(bounds.lower, bounds.upper):
        end = replace(end, status="converged", message="")
    if end.status != "interrupted" and oracle.started and not end.history:
        # A first round that was cut short still counts, so that its factor is the one rounded.
        step = Step(1, 1.0, 0.0, oracle.latest().objective, bounds.lower, bounds.upper)
        end = replace(end, history=[step], diagonal=oracle.latest().diagonal)
    return replace(end, bounds=bounds)


def _paced(context: RunContext, prover: Prover) -> RoundsContext:
    """Hold back the time of a last proof, and share out the rest."""
    now = time.monotonic()
    if not now < context.deadline < math.inf:
        return RoundsContext(**vars(context))
    left = context.deadline - now
    left -= min(dense_seconds(prover.dense_work, context.deadline), left / 2)
    share = _SWEEPS_BEFORE_PROOF if prover else _SWEEPS_BEFORE_LANCZOS
    return RoundsContext(**vars(replace(context, deadline=now + left)), cutoff=now + share * left)
