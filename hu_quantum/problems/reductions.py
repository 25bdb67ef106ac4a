"""From listed weights to the objective of each kind of problem."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hu_quantum.problems.entries import Entries, Sense, as_graph, as_matrix, counted, triangles
from hu_quantum.problems.objectives import Agreement, Bilinear, BlockSum, Cut, Objective, Polynomial


@dataclass(frozen=True, eq=False)
class Reduction:
    """An objective, the labels of its variables, and its size in words."""

    objective: Objective
    labels: Sequence[Hashable]
    size: str


def _graph(entries: Entries, notices: list[str]) -> tuple[sparse.csr_array, str]:
    upper, loops = as_graph(entries, notices)
    if loops.any():
        count = counted(int(np.count_nonzero(loops)), "self-loop")
        notices.append(f"{count} ignored: an edge from a vertex to itself is never cut")
    return upper, f"{counted(upper.shape[0], 'vertex', 'vertices')}, {counted(upper.nnz, 'edge')}"


def _density(upper: sparse.csr_array) -> float:
    """The mean entry of the weight matrix: d/n for a graph of mean degree d."""
    return float(2 * upper.sum() / upper.shape[0] ** 2)


def _maxcut(entries: Entries, sense: Sense, notices: list[str]) -> Reduction:
    upper, size = _graph(entries, notices)
    return Reduction(Cut(upper), entries.labels, size)


def _centred_maxcut(entries: Entries, sense: Sense, notices: list[str]) -> Reduction:
    upper, size = _graph(entries, notices)
    return Reduction(Cut(upper, _density(upper)), entries.labels, size)


def _communities(entries: Entries, sense: Sense, notices: list[str]) -> Reduction:
    upper, size = _graph(entries, notices)
    return Reduction(Agreement(upper, _density(upper)), entries.labels, size)


def _polynomial(objective: Polynomial, entries: Entries) -> Reduction:
    sizes = counted(len(entries.labels), "variable"), counted(objective.upper.nnz, "coupling")
    return Reduction(objective, entries.labels, ", ".join(sizes))


def _quadratic_form(
    entries: Entries, notices: list[str], *, usually_triangular: bool
) -> tuple[sparse.csr_array, np.ndarray]:
    """The coefficients of vᵢvⱼ for i < j in vᵀMv, and those of vᵢ²."""
    entries.check_square()
    matrix = as_matrix(entries, notices)
    above, below = triangles(matrix)
    expected = usually_triangular and not (above.nnz and below.nnz)
    if not expected and (above != below).nnz:
        notices.append("the matrix M is not symmetric: (M + Mᵀ)/2 is used, which has the same xᵀMx")
    return above + below, matrix.diagonal()


def _maxqp(entries: Entries, sense: Sense, notices: list[str]) -> Reduction:
    upper, diagonal = _quadratic_form(entries, notices, usually_triangular=False)
    constants = np.append(diagonal[diagonal != 0], entries.constant)
    return _polynomial(Polynomial(upper, np.zeros_like(diagonal), constants), entries)


def _qubo(entries: Entries, sense: Sense, notices: list[str]) -> Reduction:
    upper, diagonal = _quadratic_form(entries, notices, usually_triangular=True)
    if entries.edges and entries.kind == "maxcut":
        notices.append(
            "a graph read as a QUBO is its symmetric matrix, so each edge counts twice in xᵀQx"
        )
    return _polynomial(Polynomial(upper, diagonal, np.array([entries.constant]), (0, 1)), entries)


def _ising(entries: Entries, sense: Sense, notices: list[str]) -> Reduction:
    upper, fields = as_graph(entries, notices)
    return _polynomial(Polynomial(upper, fields, np.array([entries.constant])), entries)


def _norm(objective: Objective, entries: Entries) -> Reduction:
    labels = [f"row {x}" for x in entries.labels] + [f"column {x}" for x in entries.across]
    return Reduction(objective, tuple(labels), "{:,} × {:,} matrix".format(*entries.shape))


def _inf1_norm(entries: Entries, sense: Sense, notices: list[str]) -> Reduction:
    return _norm(Bilinear(as_matrix(entries, notices)), entries)


def _cut_norm(entries: Entries, sense: Sense, notices: list[str]) -> Reduction:
    return _norm(BlockSum(as_matrix(entries, notices), 1 if sense == "max" else -1), entries)


REDUCTIONS: dict[str, Callable[[Entries, Sense, list[str]], Reduction]] = {
    "maxcut": _maxcut,
    "qubo": _qubo,
    "maxqp": _maxqp,
    "inf1-norm": _inf1_norm,
    "cut-norm": _cut_norm,
    "communities": _communities,
    "ising": _ising,
    "centred-maxcut": _centred_maxcut,
}
