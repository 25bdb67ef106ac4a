"""From listed weights to the objective of each kind of problem."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hu_quantum.errors import InputError
from hu_quantum.problems.entries import (
    Entries,
    ReductionLog,
    Sense,
    add_triangles,
    as_graph,
    as_matrix,
    count_of,
    triangles,
)
from hu_quantum.problems.objectives import (
    Bilinear,
    BlockSum,
    CentredAdjacency,
    Cut,
    Objective,
    Polynomial,
)
from hu_quantum.problems.pauli_form import LARGEST_GROUP, NO_TERMS


@dataclass(frozen=True, eq=False)
class Reduction:
    """An objective, the labels of its variables, and its size in words."""

    objective: Objective
    labels: Sequence[Hashable]
    size: str


def _graph(entries: Entries, log: ReductionLog) -> tuple[sparse.csr_array, str]:
    upper, loops = as_graph(entries, log)
    if loops.any():
        count = count_of(int(np.count_nonzero(loops)), "self-loop")
        log.notices.append(f"{count} ignored: an edge from a vertex to itself is never cut")
    return upper, f"{count_of(upper.shape[0], 'vertex', 'vertices')}, {count_of(upper.nnz, 'edge')}"


def _maxcut(entries: Entries, sense: Sense, log: ReductionLog) -> Reduction:
    upper, size = _graph(entries, log)
    return Reduction(Cut(upper), entries.labels, size)


def _centred_maxcut(entries: Entries, sense: Sense, log: ReductionLog) -> Reduction:
    upper, size = _graph(entries, log)
    return Reduction(Cut(upper, centred=True), entries.labels, size)


def _communities(entries: Entries, sense: Sense, log: ReductionLog) -> Reduction:
    upper, size = _graph(entries, log)
    return Reduction(CentredAdjacency(upper), entries.labels, size)


def _polynomial(objective: Polynomial, entries: Entries) -> Reduction:
    objective = replace(objective, remainder=entries.remainder)
    sizes = count_of(len(entries.labels), "variable"), count_of(objective.upper.nnz, "coupling")
    return Reduction(objective, entries.labels, ", ".join(sizes))


def _quadratic_form(
    entries: Entries, log: ReductionLog, *, usually_one_way: bool
) -> tuple[sparse.csr_array, np.ndarray]:
    """Return the coefficients of vᵢvⱼ for i < j in vᵀMv, and those of vᵢ²."""
    matrix = as_matrix(entries, log)
    above, below = triangles(matrix)
    expected = usually_one_way and not above.astype(bool).multiply(below.astype(bool)).nnz
    if not expected and (above != below).nnz:
        log.notices.append(
            "the matrix M is not symmetric: (M + Mᵀ)/2 is used, which has the same xᵀMx"
        )
    return add_triangles(above, below, log), matrix.diagonal()


def _maxqp(entries: Entries, sense: Sense, log: ReductionLog) -> Reduction:
    upper, diagonal = _quadratic_form(entries, log, usually_one_way=False)
    constants = np.append(diagonal[diagonal != 0], entries.constant)
    form = Polynomial(upper, np.zeros_like(diagonal), constants, had_diagonal=bool(diagonal.any()))
    return _polynomial(form, entries)


def _qubo(entries: Entries, sense: Sense, log: ReductionLog) -> Reduction:
    upper, diagonal = _quadratic_form(entries, log, usually_one_way=True)
    if entries.edges and entries.kind == "maxcut":
        log.notices.append(
            "a graph read as a QUBO is its symmetric matrix, so each edge counts twice in xᵀQx"
        )
    return _polynomial(Polynomial(upper, diagonal, np.array([entries.constant]), (0, 1)), entries)


def _ising(entries: Entries, sense: Sense, log: ReductionLog) -> Reduction:
    hint = "; dimod adds the two, so to get its energies list each pair once, with the sum"
    upper, fields = as_graph(entries, log, hint)
    return _polynomial(Polynomial(upper, fields, np.array([entries.constant])), entries)


def _norm(objective: Objective, entries: Entries) -> Reduction:
    labels = [f"row {x}" for x in entries.labels] + [f"column {x}" for x in entries.column_names]
    return Reduction(objective, tuple(labels), "{:,} × {:,} matrix".format(*entries.shape))


def _inf1_norm(entries: Entries, sense: Sense, log: ReductionLog) -> Reduction:
    return _norm(Bilinear(as_matrix(entries, log)), entries)


def _cut_norm(entries: Entries, sense: Sense, log: ReductionLog) -> Reduction:
    return _norm(BlockSum(as_matrix(entries, log), 1 if sense == "max" else -1), entries)


def _pauli(entries: Entries, sense: Sense, log: ReductionLog) -> Reduction:
    if (form := entries.operator) is None:
        raise InputError(NO_TERMS)
    if not form.terms:
        log.notices.append(
            "the matrix is diagonal, so every x has the same value: a model with one spin on "
            "each qubit is posed as ising"
        )
    elif form.had_diagonal:
        log.notices.append("terms of only I and Z are diagonal: they add their trace to xᵀAx")
    if form.group.size > LARGEST_GROUP:
        log.notices.append(f"{form.oversize}: A and D are stored, as for any other matrix")
    log.rounding += form.rounding
    size = (
        f"{count_of(len(form.terms), 'string')} on {count_of(form.qubits, 'qubit')} "
        f"(2^{form.qubits} variables), a diagonal group of {form.group.size:,}"
    )
    return Reduction(form, range(2**form.qubits), size)


REDUCTIONS: dict[str, Callable[[Entries, Sense, ReductionLog], Reduction]] = {
    "maxcut": _maxcut,
    "qubo": _qubo,
    "maxqp": _maxqp,
    "inf1-norm": _inf1_norm,
    "cut-norm": _cut_norm,
    "communities": _communities,
    "ising": _ising,
    "centred-maxcut": _centred_maxcut,
    "pauli": _pauli,
}
