"""What multipliers prove about an SDP: a bound on its optimum, or that no state is feasible.

If each y has the sign that its inequality allows, then every feasible X has
tr(CX) ≥ b·y + trace·λmin(C − Σ yₖ·Aₖ). With no C, a right side above 0 is a contradiction.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.certificate.bounds import EPSILON
from hu_quantum.io.state import Resumable
from hu_quantum.problems.sdp import Sdp

# A run takes its allowance for rounding off this often, so that any machine can confirm the claim.
_CLAIMED_MARGIN = 4


def proved_floor(sdp: Sdp, weights: Floats, margin: int = 2) -> float:
    """Return a number below w₀·tr(CX) for every feasible X, where wₖ = −w₀·yₖ for each constraint.

    The least eigenvalue of the weighted sum is proved by a Cholesky factorisation, whose backward
    error is at most about (n + 2)²·u times the sum's size.
    """
    sizes = np.array([max(map(abs, operator.bounds)) for operator in sdp.operators])
    size, sides = np.abs(weights) @ sizes, weights[1:] * sdp.sides
    if not (size < 1e150 and (weights[1:] * sdp.directions <= 0).all()):
        return -math.inf
    relative = 4 * ((sdp.n + 2) ** 2 + len(weights)) * EPSILON
    least = 0.0
    if size:
        matrix = sdp.dense_sum(weights)
        least = np.linalg.eigvalsh(matrix)[0]
        try:
            np.linalg.cholesky(matrix - (least - relative * size) * np.eye(sdp.n))
        except np.linalg.LinAlgError:
            return -math.inf
    allowance = relative * (sdp.trace * size + np.abs(sides).sum())
    return float(sdp.trace * least - math.fsum(sides) - margin * allowance)


@dataclass(frozen=True)
class SdpBound:
    """``multipliers`` prove that no feasible X beats ``bound``; a ``witness``, that none exists."""

    bound: float
    multipliers: Floats
    witness: Floats | None = None


class SdpCertificate(Resumable):
    """This certificate keeps the best bound that any H so far has proved."""

    state: SdpBound

    def __init__(self, sdp: Sdp) -> None:
        self._sdp, zeros = sdp, np.zeros(len(sdp.sides))
        self.state = SdpBound(self._bound(zeros), zeros)
        # A constraint on the zero operator has no norm to be near by, and is its own witness.
        impossible = (sdp.norms[1:] == 0) & (sdp.shortfalls(np.append(0.0, zeros)) > 0)
        if impossible.any():
            self.state = replace(self.state, witness=impossible * np.sign(sdp.sides) + 0.0)

    def update(self, hamiltonian: Floats, measurement: object) -> None:
        """Try the weights of one more H, as multipliers and as a witness."""
        sdp, weights = self._sdp, hamiltonian * self._sdp.scales
        if proved_floor(sdp, np.append(0.0, weights[1:]), _CLAIMED_MARGIN) > 0:
            self.state = replace(self.state, witness=0.0 - weights[1:])
        elif sdp.norms[0]:
            multipliers = 0.0 - weights[1:] / weights[0]
            if sdp.sign * (bound := self._bound(multipliers)) > sdp.sign * self.state.bound:
                self.state = SdpBound(bound, multipliers)

    def _bound(self, multipliers: Floats) -> float:
        weights = self._sdp.sign * np.append(1.0, -multipliers)
        return self._sdp.sign * proved_floor(self._sdp, weights, _CLAIMED_MARGIN) + 0.0
