"""A user's Hermitian operator, checked: a matrix, a sum of Pauli strings, or an Ising model."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats
from hu_quantum.errors import InputError
from hu_quantum.operators.base import Operator, SparseMatrix
from hu_quantum.operators.paulis import IDENTITY, PauliOperator, PauliString
from hu_quantum.problems.entries import Entries
from hu_quantum.problems.models import from_model
from hu_quantum.problems.objectives import Polynomial
from hu_quantum.problems.pauli_terms import from_pauli_list
from hu_quantum.problems.problem import Problem

_LARGEST_ENTRY = 1e12
_ROUNDING = 1e-12


def to_operator(data: Any, name: str = "H", alone: bool = True) -> Operator:
    """Return the operator that ``data`` stands for. A square table of numbers is a matrix.

    Only an Ising model that stands ``alone`` may name its spins freely, as it numbers its qubits.
    """
    if isinstance(data, Operator):
        return data
    if sparse.issparse(data):
        return _hermitian(data, name)
    if isinstance(data, str) and data and not data.strip("IXYZ"):
        data = [(data, 1.0)]
    if hasattr(data, "to_label") and hasattr(data, "num_qubits"):  # This is one of Qiskit's Paulis.
        data = [(data.to_label().lstrip("-i"), (-1j) ** data.phase)]
    entries = from_model(data, "hamiltonian") or _pauli_list(data)
    if entries is not None and entries.strings is not None:
        strings = {string: float(c) for string, c in entries.strings.items() if c}
        _largest(np.array(list(strings.values())))
        return PauliOperator(len(entries.labels), strings)
    is_graph = any(hasattr(data, member) for member in ("items", "adj", "weighted_edge_list"))
    if hasattr(data, "columns"):  # A frame of numbers is a matrix if it is square.
        is_graph = data.shape[0] != data.shape[1]
    is_edge_list = isinstance(data, list) and all(
        isinstance(row, tuple) and len(row) in (2, 3) for row in data
    )
    if entries or is_graph or (is_edge_list and data and not _is_square_table(data)):
        return _ising(Problem.ising(data), name, alone)
    return _hermitian(_numbers(data, name), name)


def real_vector(values: Any) -> Floats:
    """Return a diagonal as floats."""
    vector = _numbers(values, "the diagonal")
    if vector.ndim != 1 or not vector.size or np.iscomplexobj(vector):
        raise InputError("the diagonal is no real vector: give one real number for each row")
    _largest(vector)
    return vector.astype(float)


def _pauli_list(data: Any) -> Entries | None:
    rows = list(data.items()) if isinstance(data, Mapping) else data
    is_table = isinstance(rows, list | tuple) and all(isinstance(x, list | tuple) for x in rows)
    return from_pauli_list(rows, "hamiltonian") if is_table and rows else None


def _is_square_table(rows: list[tuple[Any, ...]]) -> bool:
    return all(len(row) == len(rows) and not any(isinstance(x, str) for x in row) for row in rows)


def _ising(problem: Problem, name: str, alone: bool) -> PauliOperator:
    """Spins that are numbered from 0 keep their numbers as qubits. Others count in their order."""
    model, labels = problem.objective, problem.labels
    assert isinstance(model, Polynomial)
    if problem.constraints:
        raise InputError(f"{name} has constraints, which no operator holds: give its objective")
    numbered = all(isinstance(x, Integral) for x in labels) and {*labels} == {*range(len(labels))}
    if not (numbered or alone):
        raise InputError(
            f"{name} does not say which qubit each spin is: number all the spins from 0, or give "
            "Pauli strings"
        )
    masks = [1 << int(x) for x in (labels if numbered else range(len(labels)))]  # type: ignore[call-overload]
    pairs = model.upper.tocoo()
    strings = {IDENTITY: float(model.constants.sum())}
    strings |= {PauliString(0, mask): h for mask, h in zip(masks, model.linear, strict=True)}
    for i, j, coupling in zip(pairs.row, pairs.col, pairs.data, strict=True):
        strings[PauliString(0, masks[i] | masks[j])] = coupling
    return PauliOperator(len(labels), {string: float(c) for string, c in strings.items() if c})


def _hermitian(table: Any, name: str) -> SparseMatrix:
    if table.ndim != 2 or table.shape[0] != table.shape[1] or not table.shape[0]:
        raise InputError(f"{name} has shape {table.shape}: give a square matrix")
    matrix = sparse.csr_array(table, dtype=complex)
    negligible = _ROUNDING * _largest(matrix.data)
    if _largest(matrix.data.imag) <= negligible:
        matrix = sparse.csr_array(matrix.real, dtype=float)
    if _largest((matrix - matrix.conj().T).data) > negligible:
        fault = "Hermitian" if np.iscomplexobj(matrix) else "symmetric, and so not Hermitian"
        raise InputError(
            f"{name} is not {fault}: give its mean with its conjugate transpose, if that is what "
            "you mean"
        )
    return SparseMatrix(sparse.csr_array((matrix + matrix.conj().T) / 2))


def _numbers(data: Any, name: str) -> np.ndarray:
    try:
        array = np.asarray(data)
    except (ValueError, TypeError):
        array = np.asarray(None)
    if array.dtype.kind not in "biufc":
        raise InputError(
            f"{name} is a {type(data).__name__} that is no array of numbers: give a matrix, a "
            "SparsePauliOp, or pairs such as [('XZ', 0.5)]"
        )
    return array


def _largest(values: np.ndarray) -> float:
    largest = float(np.abs(values).max(initial=0.0))
    if not largest <= 2 * _LARGEST_ENTRY:
        raise InputError(f"an entry is {largest:g}: give finite ones, at most {_LARGEST_ENTRY:g}")
    return largest
