"""Improving one solution with the better parts of another."""

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.kernels.compiler import bare_kernel

_HIGH_DEGREE = 16


def merged(couplings: Couplings, solutions: Integers) -> Integers:
    """Spins at least as good as the first row, from clusters of the others.

    A cluster is a connected set of spins on which two solutions all agree, or all differ. Each is
    flipped if that gains. On a lattice, walks fail in different places, and this keeps the best of
    each. A high degree or a low-rank part joins all spins, and leaves no clusters.
    """
    entries, best = couplings.entries, solutions[0].copy()
    if couplings.rank or entries.nnz > _HIGH_DEGREE * couplings.n:
        return best
    matrix, cluster = (entries.indptr, entries.indices, entries.data), np.empty(couplings.n, "i4")
    for other in solutions[1:]:
        _flip_clusters(matrix, best, best * other, np.zeros(couplings.n, bool), cluster)
    return best


@bare_kernel
def _flip_clusters(
    matrix: tuple[Integers, Integers, Floats],
    spins: Integers,
    agreement: Integers,
    reached: np.ndarray,
    cluster: Integers,
) -> None:
    indptr, indices, data = matrix
    for root in range(len(spins)):
        if reached[root]:
            continue
        cluster[0], reached[root] = root, True
        done, size, loss = 0, 1, 0.0
        while done < size:
            i, done = cluster[done], done + 1
            for entry in range(indptr[i], indptr[i + 1]):
                j = indices[entry]
                if agreement[j] != agreement[i]:
                    loss += data[entry] * spins[i] * spins[j]
                elif not reached[j]:
                    cluster[size], reached[j], size = j, True, size + 1
        if loss < 0:
            for i in cluster[:size]:
                spins[i] = -spins[i]
