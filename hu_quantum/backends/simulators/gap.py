"""The certificate's gap, measured by circuits.

At H = −βÂ + D with ground energy E₀, the gap is n‖A‖·tr((H − E₀)σ)/β. Here σ is the Gibbs state
with its rows scaled to a flat diagonal, which the diagonal filter makes from the measured one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.circuits.data_loading.rotations import angle_words
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.operators.lanczos import spectrum_ends
from hu_quantum.oracles.shots import ShotStream

COARSE_SHOTS = 30
# The filter keeps n·min(p) of the shots. Below this, H is far from the end and not worth them.
_LEAST_KEPT = 0.02
# The standard error stops falling at this share of the gap allowed.
_RESOLUTION = 1 / 20
# A level too rare to be met in N shots moves the gap by about 1/N: N is this over the gap allowed.
RARE_LEVELS = 30
# Standard errors: by which the gap is clearly narrow or wide enough, and off the lower bound.
_NARROW, _WIDE, _MARGIN = 3, 2, 1
# Within this factor of the gap allowed, a lower bound may end the run with a later upper bound.
_NEAR = 1.6
# n·Σqᵢ² − 1 for the diagonal q of σ. Shot noise in p leaves 1/200, and the estimate adds ±0.025.
_MOST_UNEVENNESS = 0.15


def filter_angles(counts: Integers, bits: int) -> Integers | None:
    """Return the table that keeps row i with a chance ∝ 1/pᵢ, or None if it keeps too little."""
    smoothed = counts + 0.5
    if smoothed.min() < _LEAST_KEPT * smoothed.mean():
        return None
    return angle_words(smoothed.min() / smoothed, bits)


def flatness_shots(n: int) -> int:
    """Return enough shots to tell a flat diagonal by its collisions."""
    return math.ceil(40 * math.sqrt(2 * n))


def is_flat(rows: ShotStream) -> bool:
    """Return whether the filtered diagonal is flat. If it is not, its energy is not the gap."""
    counts = rows.take(flatness_shots(len(rows.counts))).counts.astype(float)
    collisions = counts @ (counts - 1) / (counts.sum() * (counts.sum() - 1))
    return bool(len(counts) * collisions - 1 <= _MOST_UNEVENNESS)


@dataclass(frozen=True)
class GapReading:
    """The measured gap in units of n‖A‖, and the lower bound that follows if it was read finely."""

    gap: float
    lower: float = -math.inf


class GapMeter:
    """Turns readings of H on σ into the gap. ``width`` is the gap allowed at (lower, upper)."""

    def __init__(self, couplings: Couplings, width: Callable[[float, float], float]) -> None:
        self._couplings, self._width = couplings, width
        self._last: tuple[MaxQpHamiltonian, Floats] | None = None
        order = np.argsort(couplings.components, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(couplings.components[order])) + 1)
        self._parts = [(spins, couplings.restricted(spins)) for spins in groups if len(spins) > 1]

    def upper(self, hamiltonian: MaxQpHamiltonian) -> float:
        """Return the upper bound that H gives, if Lanczos has found its ground energies."""
        excess = float(np.sum(hamiltonian.d - self._grounds(hamiltonian)))
        return excess * self._couplings.norm / -hamiltonian.a

    def read(
        self, hamiltonian: MaxQpHamiltonian, counts: Integers, energies: ShotStream
    ) -> GapReading:
        """Take few shots, and more only for as long as the run might end here.

        ``counts`` are those of the diagonal, by class, that the filter was made from.
        """
        unit, beta = self._couplings.n * self._couplings.norm, -hamiltonian.a
        energies.take(COARSE_SHOTS)
        if unit == 0:
            return GapReading(0.0, 0.0)
        grounds, upper = self._grounds(hamiltonian), self.upper(hamiltonian)
        # A filter that is off by δ in row i adds δ²·(dᵢ − E₀)/4 to the energy, and δ² is 1/count.
        ground = float(
            np.mean(
                grounds
                + (hamiltonian.d - grounds) / (4 * self._couplings.broadcast_to_rows(counts) + 2)
            )
        )
        while True:
            gap, error = (energies.mean - ground) / beta, energies.standard_error / beta
            allowed = self._width(upper - unit * max(gap, 0.0), upper) / unit
            fine = energies.accepted * allowed >= RARE_LEVELS
            unclear = -_NARROW * error <= gap - allowed <= _WIDE * error
            if not unclear or error <= _RESOLUTION * allowed:
                if fine:
                    return GapReading(gap, upper - unit * (gap + _MARGIN * error))
                if gap > _NEAR * allowed:
                    return GapReading(gap)
            energies.take(math.ceil(1.5 * energies.accepted))

    def _grounds(self, hamiltonian: MaxQpHamiltonian) -> Floats:
        """Return each row's component's ground energy, by Lanczos. The certificate has one each."""
        if self._last is None or self._last[0] is not hamiltonian:
            self._last = hamiltonian, self._lanczos(hamiltonian)
        return self._last[1]

    def _lanczos(self, hamiltonian: MaxQpHamiltonian) -> Floats:
        grounds = hamiltonian.d.astype(float)
        for spins, part in self._parts:
            if len(spins) == hamiltonian.n:
                return np.full(hamiltonian.n, hamiltonian.spectrum[0])
            apply = partial(_product, part, hamiltonian.strength, hamiltonian.d[spins])
            grounds[spins] = spectrum_ends(apply, len(spins), tolerance=1e-6)[0]
        return grounds


def _product(part: Couplings, strength: float, d: Floats, vector: Floats) -> Floats:
    return strength * (part @ vector) + d * vector
