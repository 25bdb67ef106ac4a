"""SDPA files: any SDP whose trace is fixed or bounded, and MaxQP where diag X = 1 is all.

A file asks to maximise tr(F₀X) subject to tr(FₖX) = cₖ, over block-diagonal X ⪰ 0.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from hu_quantum.arrays import Floats, Integers
from hu_quantum.errors import InputError, Option, check_positive
from hu_quantum.io.files import PathLike
from hu_quantum.io.formats.numeric import (
    Row,
    Table,
    check_header,
    data_lines,
    header_counts,
    is_number,
    parse_numbers,
)
from hu_quantum.io.formats.source import Options, Source, open_source
from hu_quantum.operators.base import SparseMatrix
from hu_quantum.problems.entries import Entries
from hu_quantum.problems.sdp import MOST_ROWS, Constraint, Sdp

_OTHER = "a binary problem has only the constraints diag X = 1, so use 'hu-quantum sdp' or read_sdp"


class _Listing(NamedTuple):
    """Each row of ``table`` is an entry (i, j) of one matrix, with the blocks laid end to end."""

    table: Table
    n: int
    sides: Floats
    matrices: Integers
    i: Integers
    j: Integers


def read_sdp(path: PathLike, *, trace: float | None = None) -> Sdp:
    """Read an SDP from a file in SDPA's sparse format, which may be compressed.

    Args:
        path: The file. Its blocks are laid along the diagonal of one matrix.
        trace: An upper bound on tr X, for a file whose constraints do not fix it. X then gets one
            more row to take up the rest, and a result's bound holds for such X only.

    Returns:
        The problem, which is maximised.

    Raises:
        InputError: If the file cannot be read, or nothing fixes or bounds the trace.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("x.dat-s").write_text("1\\n1\\n2\\n4\\n0 1 1 2 1\\n1 1 1 1 2\\n1 1 2 2 2\\n")
        >>> hq.read_sdp("x.dat-s")
        SDP, maximise, 2 rows, trace 2, 1 constraint
    """
    if trace is not None:
        check_positive("trace", trace)
    source = open_source(path, Options())
    with source.naming_file():
        table, n, sides, matrices, i, j = _listing(source, binary=False)
        n, values = n + (trace is not None), table.values[:, 4]
        _refuse_repeats(
            table, (matrices.astype(np.int64) * n + np.minimum(i, j)) * n + np.maximum(i, j)
        )
        places, shape = (matrices, i.astype(np.int64) * n + j), (len(sides) + 1, n * n)
        halves = sparse.csr_array((values * np.where(i == j, 0.5, 1), places), shape)
        triangles = (halves[[k]].reshape((n, n)).tocsr() for k in range(len(sides) + 1))
        objective, *rest = (SparseMatrix(half + half.T) for half in triangles)
        constraints: list[Constraint] = [(a, "==", c) for a, c in zip(rest, sides, strict=True)]
        sdp = Sdp(objective, constraints, "max", trace or _fixed_trace(Sdp(objective, constraints)))
    sdp.trace_is_bound = trace is not None
    return sdp


def _refuse_repeats(table: Table, places: Integers) -> None:
    for row in np.flatnonzero(_repeated(places))[:1]:
        raise table.error(int(row), "this entry or its mirror image came before: list it once")


def _repeated(values: Integers) -> np.ndarray:
    repeated = np.ones(len(values), dtype=bool)
    repeated[np.unique(values, return_index=True)[1]] = False
    return repeated


def _fixed_trace(sdp: Sdp) -> float:
    """Find a sum of the constraints' matrices that is the identity, and return its right side."""
    columns = sparse.csr_array(sdp.stack[1:].T * sdp.scales[1:])
    identity, weights = np.eye(sdp.n).ravel(), np.zeros(len(sdp.sides))
    for _ in range(3):  # Each pass refines the last.
        weights += lsqr(columns, identity - columns @ weights, atol=1e-14, btol=1e-14)[0]
    if np.abs(columns @ weights - identity).max() > 1e-13:
        raise InputError(
            "its constraints do not fix the trace of X, and the method needs a state of known "
            f"trace: give an upper bound as {Option('trace', 'T')}"
        )
    if (trace := float(weights @ sdp.targets)) <= 0:
        raise InputError(f"its constraints fix the trace of X at {trace:.3g}: correct their sides")
    return float(round(trace)) if abs(trace - round(trace)) < 1e-14 * trace else trace


def read_sdpa(source: Source) -> Entries:
    """Read matrix 0, given by one triangle, as a maximised MaxQP."""
    table, n, sides, matrices, i, j = _listing(source, binary=True)
    values = table.values[:, 4]
    # Each constraint must be c·Xᵢᵢ = c, with an i of its own.
    rows = np.flatnonzero((matrices > 0) & (values != 0))
    wrong = (i[rows] != j[rows]) | (values[rows] != sides[matrices[rows] - 1])
    for row in rows[wrong | _repeated(matrices[rows]) | _repeated(i[rows])][:1]:
        raise table.error(int(row), f"constraint {matrices[row]} is not X[i,i] = 1: {_OTHER}")
    if len(rows) < len(sides):
        raise table.error(
            len(matrices) - 1,
            f"only {len(rows)} of {len(sides)} constraints have an entry: the file is truncated, "
            "or the count is wrong",
        )
    kept = matrices == 0
    return Entries(i[kept], j[kept], values[kept], range(1, n + 1), edges=True, kind="maxqp")


def _listing(source: Source, binary: bool) -> _Listing:
    rows = _header_rows(source)
    line, cells = next(rows)
    (count,) = header_counts(source, (line, cells[:1]), "constraints")
    check_header(source, line, count, 0)
    line, cells = next(rows)
    if binary and cells[0] != "1":
        raise source.error(f"there are {cells[0]:.20} blocks, not one: {_OTHER}", line)
    (blocks,) = header_counts(source, (line, cells[:1]), "blocks")
    line, cells = next(rows)
    if binary and cells[0] != str(count):
        raise source.error(
            f"a block of size {cells[0]:.20} has {count} constraints: {_OTHER}", line
        )
    signed = cells[:blocks]  # A negative size marks a diagonal block.
    unsigned = [cell.removeprefix("-") for cell in signed]
    sizes = header_counts(source, (line, unsigned), "size " * min(blocks, len(cells) + 1))
    if not binary and not 0 < sum(sizes) <= MOST_ROWS:
        raise source.error(f"the blocks have {sum(sizes):,} rows: give 1 to {MOST_ROWS:,}", line)
    cells = []
    while len(cells) < count:
        line, more = next(rows)
        cells += more
    if len(cells) > count:
        message = f"expected {count} right-hand sides, found {len(cells)}: correct it"
        raise source.error(message, line)
    sides = parse_numbers(cells, lambda _: line, source, semicolons=False)
    table = Table(source, line, "matrix block i j value")
    matrices, block = table.indices(0, count + 1, first=0), table.indices(1, blocks)
    i, j = table.indices(2, max(sizes)), table.indices(3, max(sizes))
    is_diagonal = np.array([cell.startswith("-") for cell in signed])[block]
    outside = (np.maximum(i, j) >= np.array(sizes)[block]) | (is_diagonal & (i != j))
    for row in np.flatnonzero(outside)[:1]:
        raise table.error(int(row), "the entry lies outside its block: correct it, or the header")
    if not binary and len(np.unique(matrices[matrices > 0])) < count:
        message = "a constraint has no entry: the file is truncated, or the count is wrong"
        raise table.error(len(matrices) - 1, message)
    starts = np.cumsum([0, *sizes], dtype=np.int32)[block]
    return _Listing(table, sum(sizes), sides, matrices, i + starts, j + starts)


def _header_rows(source: Source) -> Iterator[Row]:
    """Yield the numbers on each line, without the braces, commas and remarks around them."""
    for number, line in data_lines(source):
        cells = re.sub(r"[{}(),;]", " ", line.partition("=")[0]).split()
        cells = [cell.removeprefix("+") for cell in cells]
        if cells and is_number(cells[0]):
            yield number, cells
    raise source.error("the header is incomplete: the file is truncated", source.last_line)
