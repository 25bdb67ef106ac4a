"""qbsolv's ``.qubo``: numbered from 0, and every entry counts once."""

import numpy as np

from hu_quantum.io.formats.text import numbered
from hu_quantum.io.formats.text.source import Source
from hu_quantum.problems.entries import Entries

_SIZES = "size diagonals couplers"


def read_qbsolv(source: Source) -> Entries:
    """A QUBO. The file stores no sense, and qbsolv minimises."""
    line, cells = numbered.problem_line(source, f"p qubo 0 {_SIZES}")
    n, diagonals, couplers = numbered.counts(source, (line, cells[2:]), _SIZES)
    numbered.check_header(source, line, n, diagonals + couplers)
    table = numbered.Table(source, line, "i j value")
    table.check_length(diagonals + couplers)
    rows, columns = table.indices(0, n, first=0), table.indices(1, n, first=0)
    found = np.count_nonzero(rows == columns)
    if found != diagonals:
        raise source.error(
            f"{diagonals} diagonal entries are promised, but there are {found}: correct the count",
            line,
        )
    return Entries(rows, columns, table.values[:, 2], range(n), kind="qubo", sense="min")
