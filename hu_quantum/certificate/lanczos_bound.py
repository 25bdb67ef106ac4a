"""An upper bound on a largest eigenvalue by Lanczos, wrong with no more than a stated probability.

After k steps from a unit vector v, M·V = V·T + βₖ·vₖ₊₁·eₖᵀ + F, where F holds the rounding errors.
Multiply by a top eigenvector u with eigenvalue λ above those of T, and put r = (λ − T)⁻¹e₁ ≥ 0:

    |⟨u, v⟩| ≤ βₖ·rₖ + maxⱼ‖Fⱼ‖·Σr.

The right side falls as λ grows, and a random v has |⟨u, v⟩| ≤ δ with probability at most
δ·√(2n/π). So the λ at which it reaches δ is a ceiling. It needs no orthogonality among the Lanczos
vectors, and eight independent starts must all be unlucky for it to fail.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.certificate.bounds import EPSILON
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.kernels.compiler import kernel, new_panel
from hu_quantum.operators.kernels.panels import lanczos_steps
from hu_quantum.operators.kernels.threads import stages

_FIRST_STEPS = 16
_MOST_STEPS = 100_000


def shift_weights(couplings: Couplings, dual: Floats) -> Floats:
    """Return the direction w in which z is moved to make it feasible.

    Half of it is uniform and half follows z, so the move costs at most twice the cheaper of those
    two, and hubs do not stretch the spectrum that Lanczos sees.
    """
    return np.maximum(dual, 0.0) + np.maximum(dual, couplings.row_norms).mean()


class ShiftSearch:
    """Closes in on the least t with diag(z + t·w) − A ⪰ 0, where w is :func:`shift_weights`.

    Attributes:
        low: A value that t is not below.
        high: A value that t is not above. With the given probability at most, any is too small.
    """

    def __init__(
        self,
        couplings: Couplings,
        dual: Floats,
        failure_probability: float,
        rng: np.random.Generator,
    ) -> None:
        weights, n = shift_weights(couplings, dual), couplings.n
        self._operator = couplings.scaled_panel_matrix(weights**-0.5, -dual / weights)
        self._work = couplings.matvec_flops
        self._radius = float(np.max((2 * couplings.row_sums + np.abs(dual)) / weights))
        self._noise = 4 * (n + couplings.rank + 16) * EPSILON * self._radius
        current = new_panel(n, float)
        rng.standard_normal(out=current)
        current /= np.sqrt(np.einsum("ik,ik->k", current, current))
        self._panels, starts = (current, new_panel(n, float)), current.shape[1]
        self._overlap = 0.99 * failure_probability ** (1 / starts) / math.sqrt(2 * n / math.pi)
        self._alphas, self._betas = np.zeros((0, starts)), np.zeros((1, starts))
        self.low, self.high = -self._radius, self._radius

    @property
    def steps(self) -> int:
        """The steps of Lanczos so far."""
        return len(self._alphas)

    @property
    def exhausted(self) -> bool:
        """Whether there have been as many steps as are ever taken."""
        return self.steps >= _MOST_STEPS

    @property
    def shift(self) -> float:
        """A little more than is needed, so that a check with other random starts soon agrees."""
        return self.high + (self.high - self.low) / 16

    def advance(self, check: Callable[[], None], steps: int = 0) -> None:
        """Take an even number of steps, by default an eighth more. ``check`` may raise to stop."""
        starts = self._alphas.shape[1]
        try:
            for stage in stages(steps or max(_FIRST_STEPS, self.steps // 16 * 2), self._work):
                check()
                alphas = np.zeros((stage.stop - stage.start, starts))
                betas = np.vstack([self._betas[-1], alphas])
                lanczos_steps(self._operator, *self._panels, alphas, betas)
                self._alphas = np.vstack([self._alphas, alphas])
                self._betas = np.vstack([self._betas, betas[1:]])
        finally:
            if self.steps:
                self.low = self._ceiling(math.inf)
                self.high = self._ceiling(self._overlap) + self._noise

    def _ceiling(self, overlap: float) -> float:
        return _threshold(self._alphas, self._betas, self._noise, overlap, self._radius)


def shift_brackets(
    couplings: Couplings,
    dual: Floats,
    failure_probability: float,
    rng: np.random.Generator,
    check: Callable[[], None] = lambda: None,
) -> Iterator[tuple[float, float]]:
    """Yield the ever closer (low, high) of a :class:`ShiftSearch`."""
    search = ShiftSearch(couplings, dual, failure_probability, rng)
    while not search.exhausted:
        search.advance(check)
        yield search.low, search.high


@kernel
def _threshold(alphas: Floats, betas: Floats, noise: float, overlap: float, radius: float) -> float:
    """Bisect for the least λ above which every lane's bound on |⟨u, v⟩| is below ``overlap``.

    With an infinite ``overlap`` that is the largest Ritz value. ``radius`` bounds the spectrum.
    """
    low, high = -radius, radius
    steps, starts = alphas.shape
    pivots, lasts, totals = np.empty(starts), np.empty(starts), np.empty(starts)
    for _ in range(52):
        middle, clear = (low + high) / 2, True
        # Eliminate λ − T from its last row up: `lasts` is βₖ·rₖ/rⱼ, and `totals` Σ_{i≥j} rᵢ/rⱼ.
        for lane in range(starts):
            pivots[lane] = middle - alphas[steps - 1, lane]
            lasts[lane], totals[lane] = betas[steps, lane], 1.0
        for j in range(steps - 1, 0, -1):
            for lane in range(starts):
                clear &= pivots[lane] > 0
                ratio = betas[j, lane] / pivots[lane]
                pivots[lane] = middle - alphas[j - 1, lane] - betas[j, lane] * ratio
                lasts[lane], totals[lane] = lasts[lane] * ratio, 1 + totals[lane] * ratio
        for lane in range(starts):
            pivot = pivots[lane]
            clear &= pivot > 0 and lasts[lane] + noise * totals[lane] <= overlap * pivot
        low, high = (low, middle) if clear else (middle, high)
    return high
