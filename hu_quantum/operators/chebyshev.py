"""The Chebyshev series of e^(−H/2), the square root of an unnormalised Gibbs state."""

import math

import numpy as np
from scipy.special import ive

from hu_quantum.arrays import Floats
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.operators.lanczos import spectrum_ends


def root_series(spread: float, tolerance: float) -> Floats:
    """Coefficients c with Σ c[k]·T_k(x) = e^(−spread·(1 − x)/4) on [−1, 1], to ``tolerance``.

    For energies in [low, low + spread] put x = 1 − 2(E − low)/spread: the sum is e^(−(E − low)/2).
    It has about √(spread·ln(1/tolerance)/2) terms, and at least two.
    """
    most = math.ceil(math.sqrt(spread * math.log(1 / tolerance))) + 24
    coefficients = 2 * ive(np.arange(most), spread / 4)
    coefficients[0] /= 2
    remainders = np.cumsum(coefficients[::-1])[::-1]
    return coefficients[: max(2, np.count_nonzero(remainders > tolerance))]


def energy_ceiling(hamiltonian: MaxQpHamiltonian) -> float:
    """Return an energy above the spectrum: Weyl's inequality, with room for the error of ‖A‖."""
    return float(hamiltonian.d.max() + 1.01 * abs(hamiltonian.a) + 1)


def energy_floor(hamiltonian: MaxQpHamiltonian) -> float:
    """Return an energy about one unit below the spectrum, from of order √‖H‖ Lanczos steps."""
    steps = 32 + 8 * math.ceil(math.sqrt(np.ptp(hamiltonian.d) + 2 * abs(hamiltonian.a)))
    centre = hamiltonian.d.mean()
    centred = MaxQpHamiltonian(hamiltonian.couplings, hamiltonian.a, hamiltonian.d - centre)
    return float(spectrum_ends(centred.__matmul__, centred.n, max_steps=steps)[0] + centre - 1)
