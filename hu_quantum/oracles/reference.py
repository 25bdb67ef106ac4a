"""The plain dense oracle that the others are tested against, and the paper's Taylor series."""

import math

import numpy as np

from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import GibbsOracle, Measurement


def gibbs_state(matrix: np.ndarray) -> np.ndarray:
    """Return e^(−H)/Z for a dense Hermitian H."""
    energies, levels = np.linalg.eigh(matrix)
    weights = np.exp(energies[0] - energies)
    return (levels * (weights / weights.sum())) @ levels.conj().T


def taylor_degree(norm: float, n: int, error: float) -> int:
    """Return the least even degree at which e^(−H)'s series gives ρ to ``error`` in trace norm.

    Requires 0 ≥ H ≥ −norm with an eigenvalue at −norm. Every term is then positive, and the
    remainder relative to Z is at most n·norm^(l+1)/(l+1)!. The paper's lemma omits the power.
    """
    degree = 0
    allowed = math.log(error / (2 * n))
    while norm and (degree + 1) * math.log(norm) - math.lgamma(degree + 2) > allowed:
        degree += 2
    return degree


def taylor_state(hamiltonian: MaxQpHamiltonian, error: float) -> np.ndarray:
    """Return ρ to ``error`` in trace norm by the truncated Taylor series, with no eigenvectors."""
    low, high = hamiltonian.spectrum
    identity = np.eye(hamiltonian.n)
    # The shift cancels in ρ, and leaves no alternating terms to lose digits on.
    exponent = high * identity - hamiltonian.to_dense()
    term, total = identity, identity
    for power in range(1, taylor_degree(high - low, hamiltonian.n, error) + 1):
        term = exponent @ term / power
        total = total + term
        trace = np.trace(total)
        term, total = term / trace, total / trace
    return total / np.trace(total)


class ReferenceOracle(GibbsOracle):
    """Forms ρ: by diagonalisation, or by the Taylor series to ``taylor_error`` in trace norm."""

    def __init__(self, taylor_error: float | None = None) -> None:
        self._taylor_error = taylor_error

    def measure(self, hamiltonian: MaxQpHamiltonian) -> Measurement:
        """Read the diagonal and the objective off ρ."""
        if self._taylor_error is None:
            state = gibbs_state(hamiltonian.to_dense())
        else:
            state = taylor_state(hamiltonian, self._taylor_error)
        couplings = hamiltonian.couplings
        objective = np.trace(couplings @ state) / (couplings.norm or 1.0)
        return Measurement(couplings.class_mean(np.diag(state)), float(objective))
