"""The polynomials that accept each energy with a given weight, and the angles that apply them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.polynomial.chebyshev import chebmul
from scipy.fft import dct, next_fast_len
from scipy.linalg.blas import drot
from scipy.special import log_ndtr, ndtr, ndtri

from hu_quantum.arrays import Floats

# The width of the step that cuts e^(−E) off below the ground energy. A wider one takes a lower
# degree and accepts less; this one takes the fewest steps for each accepted shot.
_WIDTH = 0.9
_AMPLITUDE_WIDTH = 0.6  # The same holds of this one for e^(−E/2), in units of E/2.
_PEAK = 0.99  # Finding the angles takes the logarithm of 1 − F.
_LIFT = 1.5  # times the truncation error: keeps the roots clear of the unit circle
_FINEST_ERROR = 1e-12
_LONGEST_SERIES = 2**17


@dataclass(frozen=True)
class GibbsPolynomial:
    """F(x) ≈ ``acceptance``·e^(ground − x) for x from ``ground`` to ``alpha``, with 0 ≤ F ≤ 1.

    It is the Chebyshev series on [−alpha, alpha] of that exponential times a smooth step,
    truncated and lifted to be positive.

    Attributes:
        shortfall: How much of its weight the step may take from the ground level.
        floor, log_rarity: The truncation may add floor/e^log_rarity to any weight, where the
            ground's is 1.
    """

    alpha: float
    ground: float
    shortfall: float
    floor: float
    log_rarity: float = 0.0

    width: ClassVar[float] = _WIDTH
    turns_back: ClassVar[bool] = False

    @property
    def steps(self) -> int:
        """The walk steps that F takes."""
        return self.degree

    @property
    def ground_acceptance(self) -> float:
        """The chance that the ground level sets the flag."""
        return self.acceptance

    @cached_property
    def acceptance(self) -> float:
        """The scale that keeps F below 1. Its peak lies a little below the ground energy."""
        reach = min(self.alpha + self.ground, self._margin + 3 * self.width**2)
        peak = self._weights(self.ground - np.linspace(0, max(reach, 0.0), 200)).max()
        return float(_PEAK / (peak + (1 + _LIFT) * self._error))

    @cached_property
    def degree(self) -> int:
        """The degree of the series."""
        if self._error < _FINEST_ERROR or self.degree_bound > _LONGEST_SERIES:
            return self.degree_bound
        tails = np.cumsum(np.abs(self._untruncated)[::-1])[::-1]
        return max(1, int(np.count_nonzero(tails > self._error)) - 1)

    @cached_property
    def degree_bound(self) -> int:
        """A degree that is enough, by formula, for where the series is too long to compute.

        The step's Fourier transform falls like a Gaussian, and frequency t at x takes the degree
        t·√(alpha² − x²). The exponential alone takes about √(2·alpha·decay).
        """
        decay = self._margin + self.width**2 / 2 - self._log_error
        nearest = max(abs(self.ground) - self.width * math.sqrt(decay) / 2, 0.0)
        radius = math.sqrt(max(self.alpha**2 - nearest**2, 0.0))
        frequency = math.sqrt(2 * max(decay - math.log(4 * decay), 1.0)) / self.width
        return math.ceil(frequency * radius + math.sqrt(2 * self.alpha * decay) + decay / 2)

    @cached_property
    def series(self) -> Floats:
        """c with F(x) = Σ cₖ·Tₖ(x/alpha)."""
        series = self._untruncated[: self.degree + 1].copy()
        series[0] += _LIFT * max(self._error, _FINEST_ERROR)
        return self.acceptance * series

    @cached_property
    def angles(self) -> Floats:
        """RY angles between the steps, such that the phase θ sets the flag with F(alpha·cos θ).

        This is generalised quantum signal processing (Motlagh and Wiebe, arXiv:2308.01501).
        """
        chance, accepted = self._chance_and_amplitude()
        complement = -chance
        complement[0] += 1
        rejected = _spectral_factor(complement)
        angles = np.empty(len(accepted))
        # Undo the rotations from the last. Each is the one that leaves room to undo a step.
        for k in reversed(range(len(angles))):
            angles[k] = half = math.atan2(accepted[0], rejected[0])
            _rotate(rejected, accepted, -half)
            rejected, accepted = rejected[:-1], accepted[1:]
        return 2 * angles

    def _chance_and_amplitude(self) -> tuple[Floats, Floats]:
        """Return the series of the flag's chance, and its amplitude as a polynomial in the step."""
        return self.series, _spectral_factor(self.series)

    @property
    def _margin(self) -> float:
        return -self.width * float(ndtri(self.shortfall))

    @property
    def _error(self) -> float:
        return math.exp(self._log_error)

    @property
    def _log_error(self) -> float:
        return math.log(self.floor / (1 + _LIFT)) - self.log_rarity

    def _weights(self, x: Floats) -> Floats:
        excitations = x - self.ground
        return np.exp(log_ndtr((excitations + self._margin) / self.width) - excitations)

    @cached_property
    def _untruncated(self) -> Floats:
        size = next_fast_len(3 * self.degree_bound // 2 + 16)
        nodes = self.alpha * np.cos(np.pi * (np.arange(size) + 0.5) / size)
        series = dct(self._weights(nodes)) / size
        series[0] /= 2
        return series


class AmplitudePolynomial(GibbsPolynomial):
    """This series is the flag's amplitude, about e^(−E/2), and so F is its square.

    Its fields are in units of E/2. Every second step turns back, so that the powers of the walk run
    from −degree to degree. Both phases of an energy then get one amplitude, and the walk's ancilla
    returns to 0. That leaves the thermofield double, whose two registers have the same diagonal.
    """

    width = _AMPLITUDE_WIDTH
    turns_back = True

    @classmethod
    def of(
        cls, alpha: float, ground: float, shortfall: float, floor: float, log_rarity: float
    ) -> Self:
        """Return the polynomial whose square meets the demands of a ``GibbsPolynomial``."""
        # An error δ in the amplitude moves a weight F by 2δ·√F + δ².
        error = min(math.sqrt(floor), shortfall / 4) * (1 + _LIFT)
        return cls(alpha / 2, ground / 2, shortfall / 2, error, log_rarity / 2)

    @property
    def steps(self) -> int:
        """The walk steps that F takes."""
        return 2 * self.degree

    @property
    def ground_acceptance(self) -> float:
        """The chance that the ground level sets the flag."""
        return self.acceptance**2

    @cached_property
    def series(self) -> Floats:
        """c with √F = Σ cₖ·Tₖ(x/alpha). A square needs no lift."""
        return self.acceptance * self._untruncated[: self.degree + 1]

    def _chance_and_amplitude(self) -> tuple[Floats, Floats]:
        halves = self.series[1:] / 2
        amplitude = np.concatenate([halves[::-1], self.series[:1], halves])
        return chebmul(self.series, self.series), amplitude


class ThresholdPolynomial(GibbsPolynomial):
    """This F accepts the energies up to ``ground``, and falls to the floor above them."""

    @classmethod
    def between(cls, alpha: float, low: float, high: float, leak: float) -> Self:
        """Return the F that is above 0.85 up to ``low``, and below ``leak`` from ``high`` on."""
        shortfall = 0.1
        unit = (high - low) / (-cls.width * float(ndtri(shortfall) + ndtri(leak / 2)))
        return cls(alpha / unit, low / unit, shortfall, leak / 2)

    @property
    def acceptance(self) -> float:
        """The scale that keeps F below 1."""
        return _PEAK

    def chances(self, cosines: Floats) -> Floats:
        """Return F at these energies, each given as its share of alpha."""
        return self.acceptance * self._weights(self.alpha * cosines) + _LIFT * self._error

    def _weights(self, x: Floats) -> Floats:
        return ndtr((self.ground + self._margin - x) / self.width)


def _spectral_factor(series: Floats) -> Floats:
    """Real p with |Σ pₖ·e^(ikθ)|² = Σ cₖ·cos kθ > 0 (Fejér and Riesz), from the cepstrum."""
    size = 2 * next_fast_len(16 * len(series), real=True)
    cepstrum = np.fft.irfft(np.log(np.fft.rfft(series, size).real))[: size // 2]
    cepstrum[0] /= 2
    return np.fft.irfft(np.exp(np.fft.rfft(cepstrum, size)))[: len(series)].copy()


def amplitude_of(angles: Floats) -> Floats:
    """Return the amplitude with which these RY angles set the flag, as a polynomial in the step.

    The flag's two amplitudes are such polynomials, and a step raises the degree of one.
    """
    count = len(angles)
    rejected, accepted = np.zeros(count), np.zeros(count)
    rejected[0] = 1.0
    for k, angle in enumerate(angles):
        _rotate(rejected[: k + 1], accepted[count - k - 1 :], angle / 2)
    return accepted


def series_of(angles: Floats) -> Floats:
    """Return the Chebyshev series of the chance with which these RY angles set the flag."""
    size = 2 * next_fast_len(len(angles), real=True)
    series = 2 * np.fft.irfft(np.abs(np.fft.rfft(amplitude_of(angles), size)) ** 2)[: len(angles)]
    series[0] /= 2
    return series


def _rotate(first: Floats, second: Floats, angle: float) -> None:
    """Rotate two vectors into each other, in place."""
    drot(first, second, math.cos(angle), -math.sin(angle), overwrite_x=True, overwrite_y=True)
