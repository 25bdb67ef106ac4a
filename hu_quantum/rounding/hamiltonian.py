"""The paper's Algorithm 2: randomised rounding from the Hamiltonian alone."""

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.chebyshev import energy_ceiling, energy_floor, root_series
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian

_TOLERANCE = 1e-10


def round_hamiltonian(
    hamiltonian: MaxQpHamiltonian, rng: np.random.Generator, samples: int
) -> Integers:
    """Return ``samples`` rows of spins, each the signs of e^(−H/2)·g for a Gaussian vector g.

    The paper truncates the Taylor series, at a degree of order ‖H‖. The Chebyshev series used here
    gives the same vector from about √‖H‖ products with H.
    """
    vectors = _apply_root(hamiltonian, rng.standard_normal((hamiltonian.n, samples)))
    return np.where(vectors.T >= 0, 1, -1).astype(np.int8)


def _apply_root(hamiltonian: MaxQpHamiltonian, block: Floats) -> Floats:
    """A positive multiple of e^(−H/2)·block."""
    if hamiltonian.strength == 0 and not hamiltonian.d.any():
        return block
    low, high = energy_floor(hamiltonian), energy_ceiling(hamiltonian)

    def mapped(vectors: Floats) -> Floats:
        return ((high + low) * vectors - 2 * (hamiltonian @ vectors)) / (high - low)

    first, second, *others = root_series(high - low, _TOLERANCE)
    previous, current = block, mapped(block)
    total = first * previous + second * current
    for coefficient in others:
        previous, current = current, 2 * mapped(current) - previous
        total += coefficient * current
    return total
