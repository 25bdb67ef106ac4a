"""Sparse SDPA files whose constraints say diag X = 1, and nothing else."""

import re
from collections.abc import Iterator

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.io.formats.text import numbered
from hu_quantum.io.formats.text.numbered import Row, Table
from hu_quantum.io.formats.text.numerals import is_number, parse_numbers
from hu_quantum.io.formats.text.source import Source
from hu_quantum.problems.entries import Entries

_OTHER = "only the constraints diag X = 1 are supported, so use a general SDP solver"


def read_sdpa(source: Source) -> Entries:
    """Matrix 0, given by one triangle, as a maximised MaxQP."""
    rows = _header_rows(source)
    n = _size(source, rows)
    cells: list[str] = []
    while len(cells) < n:
        line, more = next(rows)
        cells += more
    if len(cells) > n:
        raise source.error(f"expected {n} right-hand sides, found {len(cells)}: correct it", line)
    sides = parse_numbers(cells, lambda _: line, source, semicolons=False)
    table = Table(source, line, "matrix block i j value")
    matrices = table.indices(0, n + 1, first=0)
    table.indices(1, 1)
    i, j, values = table.indices(2, n), table.indices(3, n), table.values[:, 4]
    _check_constraints(table, matrices, i, j, sides)
    kept = matrices == 0
    return Entries(i[kept], j[kept], values[kept], range(1, n + 1), edges=True, kind="maxqp")


def _header_rows(source: Source) -> Iterator[Row]:
    """The numbers on each line, without the braces, commas and remarks that may surround them."""
    for number, line in numbered.content(source):
        cells = re.sub(r"[{}(),;]", " ", line.partition("=")[0]).split()
        if cells and is_number(cells[0]):
            yield number, cells
    raise source.error("the header is incomplete: the file is truncated", source.last_line)


def _size(source: Source, rows: Iterator[Row]) -> int:
    line, cells = next(rows)
    (constraints,) = numbered.counts(source, (line, cells[:1]), "constraints")
    numbered.check_header(source, line, constraints, 0)
    line, cells = next(rows)
    if cells[0] != "1":
        raise source.error(f"there are {cells[0]:.20} blocks, not one: {_OTHER}", line)
    line, cells = next(rows)
    if cells[0] != str(constraints):
        raise source.error(
            f"a block of size {cells[0]:.20} has {constraints} constraints: {_OTHER}", line
        )
    return constraints


def _check_constraints(
    table: Table, matrices: Integers, i: Integers, j: Integers, sides: Floats
) -> None:
    """Each constraint must be c·Xᵢᵢ = c, with an i of its own."""
    rows = np.flatnonzero((matrices > 0) & (table.values[:, 4] != 0))
    wrong = (i[rows] != j[rows]) | (table.values[rows, 4] != sides[matrices[rows] - 1])
    for column in (matrices, i):
        repeated = np.ones(len(rows), dtype=bool)
        repeated[np.unique(column[rows], return_index=True)[1]] = False
        wrong |= repeated
    for row in rows[wrong][:1]:
        raise table.error(int(row), f"constraint {matrices[row]} is not X[i,i] = 1: {_OTHER}")
    if len(rows) < len(sides):
        raise table.error(
            len(matrices) - 1,
            f"only {len(rows)} of {len(sides)} constraints have an entry: the file is truncated, "
            "or the count is wrong",
        )
