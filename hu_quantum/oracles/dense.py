"""The Gibbs state by diagonalising each component of H, and its response to a change of D."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.hamiltonian import Hamiltonian
from hu_quantum.oracles.blocks import Blocks, split
from hu_quantum.oracles.protocol import Measurement
from hu_quantum.problems.couplings import Couplings

# Keeps a row of the state from underflowing to zero, so that it can still be normalised.
_HIGHEST_EXCITATION = 500.0


@dataclass(frozen=True, eq=False)
class Spectra:
    """The eigensystems of H on m blocks of s spins. X is a block's Gibbs state with trace s.

    Attributes:
        energies: Shape (m, s), ascending.
        levels: Shape (m, s, s), an eigenvector in each column.
    """

    blocks: Blocks
    energies: Floats
    levels: Floats

    @cached_property
    def excitations(self) -> Floats:
        """The energies above each block's least."""
        return self.energies - self.energies[:, :1]

    @cached_property
    def occupations(self) -> Floats:
        """The eigenvalues of X."""
        weights = np.exp(-np.minimum(self.excitations, _HIGHEST_EXCITATION))
        return weights / weights.mean(axis=1, keepdims=True)

    @cached_property
    def free_energies(self) -> Floats:
        """f with X = e^(f − H), of shape (m, 1)."""
        return self.energies[:, :1] + np.log(self.occupations[:, :1])

    @cached_property
    def diagonal(self) -> Floats:
        """The diagonal of X."""
        return self.diagonal_of(self.occupations)

    def diagonal_of(self, eigenvalues: Floats) -> Floats:
        """The diagonal of the matrix that has these eigenvalues on H's levels."""
        return np.einsum("mik,mik,mk->mi", self.levels, self.levels, eigenvalues)

    def root_of(self, eigenvalues: Floats) -> Floats:
        """R such that RRᵀ has these eigenvalues on H's lowest levels, and zero on the rest."""
        return self.levels[..., : eigenvalues.shape[1]] * np.sqrt(eigenvalues)[:, None]


@dataclass(frozen=True, eq=False, kw_only=True)
class DenseMeasurement(Measurement):
    """A measurement with the eigensystems behind it, for the Newton rule and the certificate."""

    spectra: list[Spectra]


def diagonalise(hamiltonian: Hamiltonian, components: list[Blocks]) -> list[Spectra]:
    """Diagonalise H on each stack of blocks."""
    return [
        Spectra(blocks, *np.linalg.eigh(blocks.combined(hamiltonian.strength, hamiltonian.d)))
        for blocks in components
    ]


class DenseOracle:
    """Measures exactly, in O(s³) time for each component of s spins."""

    def __init__(self, couplings: Couplings) -> None:
        self._components = split(couplings)

    def measure(self, hamiltonian: Hamiltonian) -> DenseMeasurement:
        """Diagonalise H, and read the diagonal and the objective off its levels."""
        spectra = diagonalise(hamiltonian, self._components)
        least = min(part.free_energies.min() for part in spectra)
        diagonal, objective = np.empty(hamiltonian.n), 0.0
        for part in spectra:
            shares = np.exp(least - part.free_energies)
            diagonal[part.blocks.spins] = shares * part.diagonal
            occupied = np.count_nonzero(part.occupations.max(axis=0) > 1e-17)
            root = part.root_of(shares * part.occupations[:, :occupied])
            objective += np.vdot(root, part.blocks.matrices @ root)
        trace = diagonal.sum()
        objective = float(objective / trace / (hamiltonian.couplings.norm or 1.0))
        return DenseMeasurement(diagonal / trace, objective, spectra=spectra)

    def snapshot(self) -> dict[str, Any]:
        """Nothing carries over from one state to the next."""
        return {}

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Nothing carries over from one state to the next."""
