"""Sparse matrices as text: Matrix Market, and SDPA files that only constrain diag X = 1."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.io.formats.numeric import (
    Row,
    Table,
    check_header,
    data_lines,
    first_row,
    header_counts,
    is_number,
    parse_numbers,
)
from hu_quantum.io.formats.source import Source, quoted
from hu_quantum.problems.entries import Entries

_BANNER = re.compile(
    r"\s*%+MatrixMarket\W+matrix\W+(coordinate|array)\W+"
    r"(real|double|(?:unsigned-)?integer|pattern|complex)\W+"
    r"(general|symmetric|skew-symmetric|hermitian)",
    re.IGNORECASE,
)

Listing = tuple[Integers, Integers, Floats]

_OTHER = "only the constraints diag X = 1 are supported, so use a general SDP solver"


def read_matrix_market(source: Source) -> Entries:
    """Read a matrix, or a graph if the file is a pattern."""
    layout, field, symmetry = _banner(source)
    header = first_row(source, "rows columns")
    grammar = "rows columns entries" if layout == "coordinate" else "rows columns"
    height, width, *promised = header_counts(source, header, grammar)
    check_header(source, header[0], min(height, width), 0)
    check_header(source, header[0], max(height, width), min([*promised, height * width]))
    if symmetry != "general" and height != width:
        raise source.error(f"a {symmetry} matrix must be square: correct the sizes", header[0])
    if promised:
        table = Table(source, header[0], "i j" if field == "pattern" else "i j value")
        table.check_length(promised[0])
        values = np.ones(promised[0]) if field == "pattern" else table.values[:, 2]
        i, j = table.indices(0, height), table.indices(1, width)
    else:
        i, j, values = _by_column(Table(source, header[0], "value"), height, width, symmetry)
    if symmetry == "skew-symmetric":
        i, j, values = np.append(i, j), np.append(j, i), np.append(values, -values)
    return Entries(
        i,
        j,
        values,
        range(1, height + 1),
        range(1, width + 1),
        edges=symmetry in ("symmetric", "hermitian"),
        kind="maxcut" if field == "pattern" else "maxqp",
    )


def _banner(source: Source) -> list[str]:
    for number, line in itertools.islice(source.lines(), 20):
        if match := _BANNER.match(line):
            if match[2].lower() == "complex":
                raise source.error("the entries are complex: give a real matrix", number)
            return [word.lower() for word in match.groups()]
    first = quoted(source.text.lstrip().partition("\n")[0])
    raise source.error(
        f"found {first} where a banner such as '%%MatrixMarket matrix coordinate real general' "
        "belongs: correct it",
        1,
    )


def _by_column(table: Table, height: int, width: int, symmetry: str) -> Listing:
    """An array lists whole columns; a symmetric one only their parts from the diagonal down."""
    if symmetry == "general":
        table.check_length(height * width)
        j, i = np.divmod(np.arange(height * width), height)
    else:
        skipped = int(symmetry == "skew-symmetric")
        table.check_length(height * (height + 1) // 2 - skipped * height)
        j, i = np.triu_indices(height, skipped)
    return i, j, table.values[:, 0]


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
    """Yield the numbers on each line, without the braces, commas and remarks around them."""
    for number, line in data_lines(source):
        cells = re.sub(r"[{}(),;]", " ", line.partition("=")[0]).split()
        cells = [cell.removeprefix("+") for cell in cells]
        if cells and is_number(cells[0]):
            yield number, cells
    raise source.error("the header is incomplete: the file is truncated", source.last_line)


def _size(source: Source, rows: Iterator[Row]) -> int:
    line, cells = next(rows)
    (constraints,) = header_counts(source, (line, cells[:1]), "constraints")
    check_header(source, line, constraints, 0)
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
