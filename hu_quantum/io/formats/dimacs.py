"""The graph formats of the DIMACS challenges: ``p edge`` files, and METIS."""

import itertools
import re
from dataclasses import replace

import numpy as np

from hu_quantum.io.formats.numeric import (
    Row,
    Table,
    check_header,
    data_lines,
    first_row,
    header_counts,
    is_count,
    leading_rows,
    problem_line,
    split_numbers,
)
from hu_quantum.io.formats.source import FileError, Source, format_advice
from hu_quantum.problems.entries import Entries, count_of

# Vertex weights, geometry and solutions, which some files carry beside their edges.
_OTHER_RECORD = re.compile(r"^[ \t]*[ndvxsl][ \t;,].*", re.MULTILINE)
_EDGE_TAG = re.compile(r"^[ \t]*[eEa][ \t;,]", re.MULTILINE)

_CODE = re.compile(r"[01]{1,3}")


def read_dimacs(source: Source) -> Entries:
    """Read a graph. Its header may count the ``e`` lines, or half of them if each has a mirror."""
    line, cells = problem_line(source, "p edge n m")
    n, m = header_counts(source, (line, cells[1:]), "n m")
    check_header(source, line, n, m)
    text, others = _OTHER_RECORD.subn("", source.text)
    if others:
        source.notices.append(
            f"{count_of(others, 'line')} with no edge (n, s and the like) ignored"
        )
    untagged = replace(source)
    untagged.text = _EDGE_TAG.sub("", text)
    _, first = next(data_lines(untagged, untagged.offset_after(line)), (0, ""))
    weighted = len(split_numbers(first)) > 2
    table = Table(untagged, line, "i j weight" if weighted else "i j")
    rows, columns = table.indices(0, n), table.indices(1, n)
    if len(rows) != 2 * m or np.count_nonzero(rows < columns) != m:
        table.check_length(m)
    weights = table.values[:, 2] if weighted else np.ones(len(rows))
    return Entries(rows, columns, weights, range(1, n + 1), edges=True, kind="maxcut")


def is_metis(source: Source, rows: list[Row]) -> bool:
    """Return whether a file that begins with these rows lists every edge at both ends."""
    (_, header), *rest = rows
    if not (rest and _is_header(header) and all(all(map(is_count, row)) for _, row in rest)):
        return False
    n, m, skipped, step = _sizes(header)
    widths = {len(cells) for _, cells in rest}
    # Lists of edges are told from it here, without a pass over the file.
    if len(rest) > 10 and widths in ({2}, {3}) and min(widths) * n != skipped * n + 2 * m * step:
        return False
    try:
        _parsed(source)
    except FileError:
        return False
    return m > 0


def read_metis(source: Source) -> Entries:
    """Read a graph. The weights and sizes of its vertices play no part in a cut."""
    entries, has_vertex_data = _parsed(source)
    first_row(source, "n m")
    return entries.with_notices("the vertices' weights are ignored") if has_vertex_data else entries


def _is_header(cells: list[str]) -> bool:
    whole = 2 <= len(cells) <= 4 and all(is_count(cell) and len(cell) < 10 for cell in cells)
    return whole and all(map(_CODE.fullmatch, cells[2:3]))


def _sizes(header: list[str]) -> tuple[int, int, int, int]:
    """Return n, m, the numbers that open each row, and the numbers for each neighbour."""
    sized, vertex_weights, edge_weights = map(int, "".join(header[2:3]).zfill(3))
    skipped = sized + vertex_weights * (int(header[3]) if header[3:] else 1)
    return int(header[0]), int(header[1]), skipped, 1 + edge_weights


def _parsed(source: Source) -> tuple[Entries, bool]:
    _, rows = leading_rows(source, 1)
    if not rows or not _is_header(rows[0][1]):
        raise source.error(f"expected METIS's header 'n m' or 'n m code': {format_advice()}", 1)
    line, header = rows[0]
    n, m, skipped, step = _sizes(header)
    check_header(source, line, n, 2 * m)
    # A blank row is a vertex with no neighbours.
    lines = (x for x in source.lines(source.offset_after(line)) if not x[1].startswith(("%", "#")))
    arcs: list[tuple[int, int, int]] = []
    for vertex, (number, text) in enumerate(lines, 1):
        cells = list(filter(None, split_numbers(text)))[skipped:]
        if len(cells) % step or not all(is_count(x) and len(x) < 16 for x in cells):
            raise source.error("expected whole numbers for METIS: correct the row", number)
        others = list(map(int, cells[::step]))
        if others and not (vertex <= n and 1 <= min(others) <= max(others) <= n):
            raise source.error(f"a vertex is not from 1 to {n}: correct METIS's header", number)
        weights = map(int, cells[1::2]) if step == 2 else itertools.repeat(1)
        arcs += zip(itertools.repeat(vertex), others, weights, strict=False)
    upward = sorted(arc for arc in arcs if arc[0] < arc[1])
    if (
        len(arcs) != 2 * m
        or len(upward) != m
        or upward != sorted((v, u, w) for u, v, w in arcs if u > v)
    ):
        raise source.error(
            f"METIS's header promises {m:,} edges, each listed at both ends, and the rows differ: "
            "the file is truncated, or the count is wrong",
            line,
        )
    i, j, w = np.array(upward, dtype=np.int64).reshape(-1, 3).T
    entries = Entries(i - 1, j - 1, w.astype(float), range(1, n + 1), edges=True, kind="maxcut")
    return entries, skipped > 0
