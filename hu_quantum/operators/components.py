"""A's connected components as dense blocks, stacked by size for LAPACK to take in bulk."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian

# Keeps a row of the state from underflowing to zero, so that it can still be normalised.
_HIGHEST_EXCITATION = 500.0

# The largest component that is ever formed: each copy of it takes 800 MB.
DENSE_LIMIT = 10_000
# Up to this size, factorising a component takes about a tenth of a second.
CHEAP_PROOF_SPINS = 2500
# The sum of cubed sizes up to which a factorisation takes a second, and a dense run minutes.
BEARABLE_WORK = 6000**3


@dataclass(frozen=True, eq=False)
class ComponentStack:
    """All m components of s spins: ``spins`` is m × s, and ``matrices`` m × s × s."""

    spins: Integers
    matrices: Floats

    def combined(self, strength: float, diagonal: Floats) -> Floats:
        """These blocks of strength·A + diag(diagonal)."""
        matrices = strength * self.matrices
        np.einsum("mii->mi", matrices)[:] = diagonal[self.spins]
        return matrices


def cubic_work(couplings: Couplings) -> float:
    """Return the sum of the components' cubed sizes, which sets the time of dense algebra."""
    return float(np.sum(couplings.component_sizes.astype(float) ** 2))


def completes_in_place(matrix: Floats) -> bool:
    """Return whether Cholesky completes on the upper triangle, which it overwrites."""
    factor, failed = dpotrf(matrix.T, lower=True, clean=False, overwrite_a=True)
    return not failed and bool(np.isfinite(np.diagonal(factor)).all())


def split(couplings: Couplings, largest: float = np.inf) -> list[ComponentStack]:
    """Form the components of at most ``largest`` spins."""
    sizes = couplings.component_sizes
    order = np.lexsort((couplings.components, sizes))
    groups = np.split(order, np.flatnonzero(np.diff(sizes[order])) + 1)
    return [
        _formed(couplings, group.reshape(-1, sizes[group[0]]))
        for group in groups
        if sizes[group[0]] <= largest
    ]


def _formed(couplings: Couplings, spins: Integers) -> ComponentStack:
    size = spins.shape[1]
    if size == couplings.n:
        return ComponentStack(spins, couplings.to_dense()[None])
    entries = couplings.entries[spins.ravel()][:, spins.ravel()].tocoo()
    matrices = np.zeros((spins.size, size))
    matrices[entries.row, entries.col % size] = entries.data
    return ComponentStack(spins, matrices.reshape(-1, size, size))


@dataclass(frozen=True, eq=False)
class Spectra:
    """The eigensystems of H on m blocks of s spins. X is a block's Gibbs state with trace s.

    Attributes:
        energies: Shape (m, s), ascending.
        levels: Shape (m, s, s), an eigenvector in each column.
    """

    blocks: ComponentStack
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
        """Return the diagonal of the matrix that has these eigenvalues on H's levels."""
        return np.einsum("mik,mik,mk->mi", self.levels, self.levels, eigenvalues)

    def root_of(self, eigenvalues: Floats) -> Floats:
        """Return R such that RRᵀ has these eigenvalues on H's lowest levels, and no others."""
        return self.levels[..., : eigenvalues.shape[1]] * np.sqrt(eigenvalues)[:, None]


def diagonalise(hamiltonian: MaxQpHamiltonian, components: list[ComponentStack]) -> list[Spectra]:
    """Diagonalise H on each stack of blocks."""
    return [
        Spectra(blocks, *np.linalg.eigh(blocks.combined(hamiltonian.strength, hamiltonian.d)))
        for blocks in components
    ]
