"""Matrix Market files."""

import itertools
import re

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.io.formats.numeric import (
    Table,
    check_header,
    first_row,
    header_counts,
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
