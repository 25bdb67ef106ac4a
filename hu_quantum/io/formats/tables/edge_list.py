"""Edge lists: two labels a row and perhaps a weight, with or without a header.

NumPy reads a file whose rows are all alike. Any other is read row by row, which finds the fault.
"""

import itertools
import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.io.formats.tables.columns import Layout, find_layout
from hu_quantum.io.formats.tables.networkx_rows import make_plain
from hu_quantum.io.formats.tables.sizes import fitted_edges, take_sizes
from hu_quantum.io.formats.tables.vertices import Names, ranked
from hu_quantum.io.formats.text.cells import COMMENT_STARTS, Sheet, trimmed
from hu_quantum.io.formats.text.numbered import BLOCK_SIZE, load_rows
from hu_quantum.io.formats.text.numerals import parse_numbers
from hu_quantum.io.formats.text.source import FileError, Source, quoted
from hu_quantum.problems.entries import Entries
from hu_quantum.problems.limits import MAX_WEIGHT

# Both ends of every edge as positions in the labels, the labels, and the weights.
Edges = tuple[Integers, Sequence[Hashable], Floats]


class _Irregular(Exception):
    """The rows need a closer look than NumPy gives them."""


def read_edge_list(source: Source) -> Entries:
    """A graph. Whole-number labels are sorted; others come in order of appearance."""
    make_plain(source)
    take_sizes(source)
    sheet = Sheet(source)
    layout = find_layout(sheet)
    ends, labels, weights = _edges(sheet, layout)
    sheet.note_comments()
    entries = Entries(ends[0::2], ends[1::2], weights, labels, edges=True, kind="maxcut")
    return fitted_edges(entries, source)


def read_triplets(source: Source) -> Entries:
    """The same rows as the entries of a matrix, each of which counts once."""
    return replace(read_edge_list(source), edges=False, kind="maxqp")


def _edges(sheet: Sheet, layout: Layout) -> Edges:
    for attempt in (_numbered_edges, _named_edges):
        try:
            return attempt(sheet, layout)
        except _Irregular:
            continue
    return _checked_edges(sheet, layout)


def _numbered_edges(sheet: Sheet, layout: Layout) -> Edges:
    ends, weights = zip(*_blocks(sheet, layout, numbered=True), strict=True)
    return *ranked(np.concatenate(ends)), _weights(sheet, layout, np.concatenate(weights))


def _named_edges(sheet: Sheet, layout: Layout) -> Edges:
    names, weights = Names(), []
    for ends, cells in _blocks(sheet, layout, numbered=False):
        names.extend(ends.tolist())
        weights.append(cells)
    for name in map(str.strip, names.spellings):
        if not name or '"' in name or name.startswith(COMMENT_STARTS):
            raise _Irregular
    values = _weights(sheet, layout, np.concatenate(weights))
    return *names.resolved(sheet.source), values


def _blocks(sheet: Sheet, layout: Layout, *, numbered: bool) -> Iterator[tuple[np.ndarray, ...]]:
    """Yield the ends and the weights of each block. Weights stay text where marks may differ."""
    source = sheet.source
    types = dict.fromkeys(layout.ends, "i8" if numbered else "O")
    if layout.weight is not None:
        local = sheet.delimiter == ";" or source.options.decimal == "comma"
        types.setdefault(layout.weight, "O" if local else "f8")
    dtype = ",".join(types.get(k, "U1") for k in range(layout.width))
    for _, block in source.blocks(source.offset_after(layout.after), None, BLOCK_SIZE):
        lines = list(filter(None, block.split("\n")))
        if "#" in block:
            lines = [line for line in lines if not line.startswith("# ")]
        if not lines:
            continue
        options = {"delimiter": sheet.delimiter, "comments": None, "quotechar": '"', "ndmin": 1}
        rows = load_rows(lines, dtype=dtype, **options)
        if rows is None or len(rows) < len(lines) or lines[-1].count('"') % 2:
            raise _Irregular
        if numbered and _has_padded_number(block):
            raise _Irregular
        weights = np.ones(len(rows)) if layout.weight is None else rows[f"f{layout.weight}"].copy()
        yield np.column_stack([rows[f"f{k}"] for k in layout.ends]).ravel(), weights


def _has_padded_number(block: str) -> bool:
    """007 is a name, and not the same vertex as 7."""
    starts = [mark for mark in '\t ,;|"' if mark in block]
    return any(re.search(re.escape(mark) + "0[0-9]", "\n" + block) for mark in ["\n", *starts])


def _weights(sheet: Sheet, layout: Layout, cells: np.ndarray) -> Floats:
    def line_of(position: int) -> int:
        return next(itertools.islice(sheet.rows(layout.after), position, None))[0]

    if cells.dtype != object:
        if not (np.abs(cells) <= MAX_WEIGHT).all():
            raise _Irregular
        return cells
    if not all(map(str.strip, cells)):
        raise _Irregular
    return parse_numbers(cells.tolist(), line_of, sheet.source, semicolons=sheet.delimiter == ";")


def _checked_edges(sheet: Sheet, layout: Layout) -> Edges:
    (first, second), weight = layout.ends, layout.weight
    least = max(first, second, weight or 0) + 1
    ends: list[str] = []
    cells, lines = [], []
    for line, row in sheet.rows(layout.after):
        fits = least <= len(row) and not any(row[layout.width :])
        if not (fits and row[first] and row[second]):
            raise _misfit(sheet, layout, line, row)
        ends += row[first], row[second]
        cells.append("1" if weight is None else row[weight])
        lines.append(line)
    semicolons = sheet.delimiter == ";"
    weights = parse_numbers(cells, lines.__getitem__, sheet.source, semicolons=semicolons)
    names = Names()
    names.extend(ends)
    return *names.resolved(sheet.source), weights


def _misfit(sheet: Sheet, layout: Layout, line: int, row: list[str]) -> FileError:
    shown = quoted((sheet.delimiter or " ").join(row))
    if len(trimmed(row)) > layout.width:
        cause = (
            f"{shown} has more than the {layout.width} cells of the other rows: put a cell that "
            "holds the delimiter in double quotes"
        )
    elif all(k < len(row) and row[k] for k in layout.ends):
        cause = f"the weight is missing in {shown}: fill it in"
    else:
        cause = f"an end of the edge is missing in {shown}: fill it in; the file may be truncated"
    return sheet.source.error(cause, line)
