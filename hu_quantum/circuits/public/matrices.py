"""A user's real symmetric matrix, checked and put in the form that the gates take."""

from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from hu_quantum.arrays import Floats
from hu_quantum.circuits.terms.hamiltonian import HamiltonianTerms
from hu_quantum.errors import InputError
from hu_quantum.operators.base import SparseMatrix
from hu_quantum.operators.hamiltonian import Hamiltonian

_MOST_QUBITS = 20
_MOST_CELLS = 2**27  # in the oracles' tables, which hold a full row for each colour
_LARGEST_ENTRY = 1e12
_ROUNDING = 1e-12


def real_symmetric(matrix: Any) -> sparse.csr_array:
    """An array, a sparse matrix or a ``SparsePauliOp`` as CSR, if it is real and symmetric."""
    table = _as_sparse(matrix)
    largest = _largest(table.data)
    if _largest(table.data.imag) > _ROUNDING * largest:
        raise InputError(
            "H has complex entries, as any Pauli string with an odd number of Ys does: give a real "
            "matrix, such as [[Re H, −Im H], [Im H, Re H]]"
        )
    table = sparse.csr_array(table.real, dtype=float)
    if _largest((table - table.T).data) > _ROUNDING * largest:
        raise InputError("H is not symmetric: give (H + H.T) / 2 if that is what you mean")
    return sparse.csr_array((table + table.T) / 2)


def real_vector(values: Any) -> Floats:
    """A diagonal, as floats."""
    vector = _numbers(values, "the diagonal")
    if vector.ndim != 1 or not vector.size or np.iscomplexobj(vector):
        raise InputError("the diagonal is no real vector: give one real number for each row")
    _largest(vector)
    return vector.astype(float)


def terms_of(matrix: Any) -> HamiltonianTerms:
    """H as the colours of its off-diagonal part, and its diagonal."""
    table = real_symmetric(matrix)
    if int(np.diff(table.indptr).max()) * table.shape[0] > _MOST_CELLS:
        raise InputError("H has too many entries for the oracles' tables: give a sparser matrix")
    return HamiltonianTerms.of(Hamiltonian([(1.0, SparseMatrix(table))]))


def _as_sparse(matrix: Any) -> sparse.csr_array:
    if isinstance(matrix, SparsePauliOp):
        if matrix.parameters:
            raise InputError("H has unbound parameters: call assign_parameters first")
        if matrix.num_qubits > _MOST_QUBITS:
            raise InputError(
                f"H acts on {matrix.num_qubits} qubits, and its tables would have a row for each "
                f"basis state: give at most {_MOST_QUBITS}"
            )
        matrix = SparsePauliOp(matrix.paulis, matrix.coeffs.astype(complex)).to_matrix(sparse=True)
    table = matrix if sparse.issparse(matrix) else _numbers(matrix, "H")
    if table.ndim != 2 or table.shape[0] != table.shape[1] or not table.shape[0]:
        raise InputError(f"H has shape {table.shape}: give a square matrix")
    return sparse.csr_array(table, dtype=complex)


def _numbers(data: Any, name: str) -> np.ndarray:
    try:
        array = np.asarray(data)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biufc":
        raise InputError(
            f"{name} is a {type(data).__name__} that is no array of numbers: give an array, a "
            "sparse matrix or a SparsePauliOp"
        )
    return array


def _largest(values: np.ndarray) -> float:
    largest = float(np.abs(values).max(initial=0.0))
    if not largest <= 2 * _LARGEST_ENTRY:
        raise InputError(f"an entry is {largest:g}: give finite ones, at most {_LARGEST_ENTRY:g}")
    return largest
