"""Files of counts and then rows ``i j w``: rudy, Biq Mac, QOBLIB, OR-Library and qbsolv."""

import itertools
import re
from dataclasses import replace

import numpy as np

from hu_quantum.errors import Option
from hu_quantum.io.formats.numeric import (
    Row,
    Table,
    check_header,
    data_lines,
    first_row,
    header_counts,
    leading_rows,
    problem_line,
    split_numbers,
)
from hu_quantum.io.formats.source import FileError, Source, either, quoted
from hu_quantum.problems.entries import Entries

_SIZES = "size diagonals couplers"


def read_rudy(source: Source) -> Entries:
    """Read a graph. Its rows may all leave out the weight."""
    line, cells = first_row(source, "n m")
    if cells[2:]:
        source.notices.append(
            f"line {line} is read as the header 'n m', and its {quoted(' '.join(cells[2:]))} is "
            f"ignored: if it is an edge, set {Option('format', 'edgelist')}"
        )
    _, rows = leading_rows(source, 20)
    unweighted = all(len(cells) == 2 for _, cells in rows[1:])
    header = line, cells[:2]
    return replace(_block(source, header, "i j" if unweighted else "i j weight"), kind="maxcut")


def read_biqmac(source: Source) -> Entries:
    """Read one triangle of a symmetric Q, minimised: an entry off the diagonal counts twice."""
    entries = _block(source, first_row(source, "n m"), "i j value")
    return replace(entries, kind="qubo", sense="min")


def read_qs(source: Source) -> Entries:
    """Read Biq Mac's format as Zimpl writes it for QOBLIB, where a ``p`` may come first."""
    source.text = re.sub(r"\np +(?=\d)", "\n", source.text, count=1)
    return read_biqmac(source)


def read_orlib(source: Source) -> Entries:
    """Read a count, and that many symmetric Q, maximised. ``index`` picks one, counting from 1."""
    row = first_row(source, "problems")
    (total,) = header_counts(source, row, "problems")
    index = source.options.index or 1
    if index > total:
        raise source.error(
            f"the file holds {total} problems, not {index}: lower {Option('index', 'K')}", row[0]
        )
    if total > 1 and source.options.index is None:
        source.notices.append(
            f"the first of {total} problems is read: choose another with {Option('index', 'K')}"
        )
    source.details.append(f"problem {index} of {total}")
    headers = _headers(source, row[0], total)
    stop = source.offset_after(headers[index][0] - 1) if index < total else None
    entries = _block(source, headers[index - 1], "i j value", stop)
    return replace(entries, kind="qubo", sense="max")


def read_guessed_rudy(source: Source) -> Entries:
    """Read a file known only by its grammar, which edge lists and Biq Mac's QUBOs share."""
    try:
        entries = read_rudy(source)
    except FileError as error:
        raise FileError(f"{error} (the first row is taken for rudy's header 'n m')") from None
    loops = (entries.rows == entries.columns) & (entries.values != 0)
    if source.options.problem or not loops.any():
        return entries
    choice = (
        f"{Option('format', 'rudy')} for a graph, {Option('format', 'biqmac-sparse')} if an entry "
        f"off the diagonal counts twice, or {Option('format', 'coo')} with "
        f"{either('problem', 'qubo', 'ising')} if each counts once"
    )
    for row in np.flatnonzero(loops & (entries.values < 0))[:1]:
        table = Table(source, first_row(source, "n m")[0], "i j weight")
        cause = "a negative diagonal entry suggests a QUBO, not a graph"
        raise table.error(int(row), f"ambiguous: {cause}; set {choice}")
    source.notices.append(f"read as a graph, though it could be a QUBO: set {choice}")
    return entries


def _headers(source: Source, after: int, total: int) -> list[Row]:
    """Return each problem's header, found by skipping the rows that the one before promises."""
    lines = data_lines(source, source.offset_after(after))
    headers: list[Row] = []
    for number, line in lines:
        headers.append((number, split_numbers(line)))
        if len(headers) > total:
            raise source.error("there are more rows than the counts promise: correct them", number)
        n, m = header_counts(source, headers[-1], "n m")
        check_header(source, number, n, m)
        if sum(1 for _ in itertools.islice(lines, m)) < m:
            headers.pop()
    if len(headers) < total:
        raise source.error(
            f"only {len(headers)} of {total} problems are complete: the file is truncated, or a "
            "count is wrong",
            source.last_line,
        )
    return headers


def _block(source: Source, header: Row, names: str, stop: int | None = None) -> Entries:
    n, m = header_counts(source, header, "n m")
    check_header(source, header[0], n, m)
    table = Table(source, header[0], names, stop)
    if names != "i j" or len(table.values) != 2 * m or _count_upper_rows(table) != m:
        table.check_length(m)
    weights = np.ones(len(table.values)) if names == "i j" else table.values[:, 2].copy()
    try:
        first, rows, columns = 1, table.indices(0, n), table.indices(1, n)
    except FileError:
        ends = table.values[:, :2]
        if ends.min() != 0 or ends.max() >= n:
            raise
        first, rows, columns = 0, table.indices(0, n, 0), table.indices(1, n, 0)
        source.details.append("numbered from 0")
    return Entries(rows, columns, weights, range(first, n + first), edges=True)


def _count_upper_rows(table: Table) -> int:
    """Return the rows with i < j: half of them, if each edge is listed in both directions."""
    return int(np.count_nonzero(table.values[:, 0] < table.values[:, 1]))


def read_qbsolv(source: Source) -> Entries:
    """Read a QUBO. The file stores no sense, and qbsolv minimises."""
    line, cells = problem_line(source, f"p qubo 0 {_SIZES}")
    n, diagonals, couplers = header_counts(source, (line, cells[2:]), _SIZES)
    check_header(source, line, n, diagonals + couplers)
    table = Table(source, line, "i j value")
    table.check_length(diagonals + couplers)
    rows, columns = table.indices(0, n, first=0), table.indices(1, n, first=0)
    found = np.count_nonzero(rows == columns)
    if found != diagonals:
        raise source.error(
            f"{diagonals} diagonal entries are promised, but there are {found}: correct the count",
            line,
        )
    return Entries(rows, columns, table.values[:, 2], range(n), kind="qubo", sense="min")
