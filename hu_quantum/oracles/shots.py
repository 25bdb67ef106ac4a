"""Drawing shots, and how many accepted ones each method takes."""

import math
from dataclasses import dataclass

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.errors import LimitReached, Option
from hu_quantum.io.state import Resumable
from hu_quantum.seeds import child_seed

_MOST_SHOTS = 2**60

_FAST_SHOTS_PER_ROW = 200
_PAPER_FAILURE = 1e-3
_STANDARD_ERRORS = 3


@dataclass(frozen=True, eq=False)
class Distribution:
    """The probability of each reading together with every flag at 1. The rest is rejected."""

    probabilities: Floats
    readings: Floats | Integers


class ShotStream:
    """Runs one circuit in batches, until enough shots are accepted."""

    def __init__(self, distribution: Distribution, rng: np.random.Generator) -> None:
        accepted = np.clip(distribution.probabilities, 0, None)
        self._probabilities = np.append(accepted, max(0.0, 1 - accepted.sum()))
        self._probabilities /= self._probabilities.sum()
        self._readings, self._rng = distribution.readings, rng
        self.counts: Integers = np.zeros(len(accepted), dtype=np.int64)
        self.taken = 0

    @property
    def accepted(self) -> int:
        return int(self.counts.sum())

    @property
    def mean(self) -> float:
        return float(np.average(self._readings, weights=self.counts))

    @property
    def variance(self) -> float:
        return float(np.average((self._readings - self.mean) ** 2, weights=self.counts))

    @property
    def standard_error(self) -> float:
        return math.sqrt(self.variance / self.accepted)

    def take(self, wanted: int) -> "ShotStream":
        """Go on until ``wanted`` shots have been accepted."""
        while (missing := wanted - self.accepted) > 0:
            batch = math.ceil(missing * (self.taken + 1) / (self.accepted + 1))
            batch = min(batch, max(missing, 4 * self.taken))  # while the rate is still a guess
            if self.taken + batch > _MOST_SHOTS:
                raise LimitReached(
                    f"no shot was accepted: change {Option('rounds')}, or leave it out"
                )
            self.run(batch)
        return self

    def run(self, shots: int) -> "ShotStream":
        """Take so many more shots, however many of them are accepted."""
        self.counts += self._rng.multinomial(shots, self._probabilities)[:-1]
        self.taken += shots
        return self


@dataclass
class _CoinState:
    """The count of states fixes the next seed."""

    states: int = 0


class Coins(Resumable):
    """A control takes as many accepted shots as circuits would, and never looks at H."""

    def __init__(self, shots: int, seed: np.random.SeedSequence) -> None:
        self._shots, self._seed, self.state = shots, seed, _CoinState()

    def _next_generator(self) -> np.random.Generator:
        self.state.states += 1
        return np.random.default_rng(child_seed(self._seed, self.state.states))


@dataclass(frozen=True)
class ShotPlan:
    """The accepted shots for the diagonal, and the statistical error allowed in the objective."""

    diagonal: int
    objective_error: float

    @classmethod
    def of(cls, method: str, n: int, eps: float, shots: int | None = None) -> "ShotPlan":
        """``fast`` takes few shots and certifies afterwards; ``paper`` needs both to ε/4."""
        if method == "fast":
            # Noise of relative size δ in the diagonal widens the gap by about δ².
            return cls(shots or n * max(_FAST_SHOTS_PER_ROW, math.ceil(2 / eps)), eps / 5)
        # E‖p̂ − p‖₁ ≤ √(n/N), and McDiarmid's inequality bounds the excess; together ε/8.
        spread = math.sqrt(n) + math.sqrt(2 * math.log(1 / _PAPER_FAILURE))
        return cls(shots or math.ceil((8 * spread / eps) ** 2), 3 * eps / 32)

    def coarse(self) -> "ShotPlan":
        """Return the plan with the fewest shots for the objective, which is only recorded."""
        return ShotPlan(self.diagonal, math.inf)

    def objective(self, variance: float) -> int:
        """Return the accepted shots for readings of this variance, enough to meet rare ones."""
        needed = _STANDARD_ERRORS**2 * variance / self.objective_error**2
        return math.ceil(max(needed, 100, 2 / self.objective_error))
