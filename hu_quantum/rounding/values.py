"""xᵀAx for many spin vectors in one pass over A, compiled."""

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.kernels.compiler import bare_kernel


def compiled_values(couplings: Couplings, spins: Integers) -> Floats:
    """The value of each row of ``spins``. A spin takes a byte, so large problems stay in cache."""
    entries, values = couplings.entries, np.zeros(len(spins))
    columns = np.ascontiguousarray(spins.T, np.int8)
    _add_pairs(entries.indptr, entries.indices, entries.data, columns, values)
    overlaps = np.einsum("ki,ir->kr", spins, couplings.vectors)
    return 2 * values + overlaps**2 @ couplings.weights - couplings.low_rank_diagonal.sum()


@bare_kernel
def _add_pairs(
    indptr: Integers, indices: Integers, data: Floats, columns: Integers, values: Floats
) -> None:
    for i in range(len(columns)):
        for entry in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
            j, weight = np.uint64(indices[entry]), data[entry]
            if j >= i:
                continue
            for k in range(len(values)):
                values[k] += weight if columns[i, k] == columns[j, k] else -weight
