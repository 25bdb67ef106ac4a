"""Edge lists: two labels a row and perhaps a weight, with or without a header."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.formats.columns import Layout, find_layout
from hu_quantum.formats.delimited import Sheet, trimmed
from hu_quantum.formats.numbered import BLOCK_SIZE, load_rows
from hu_quantum.formats.numerals import parse_numbers, whole_number
from hu_quantum.formats.source import FileError, Source, flag, quoted
from hu_quantum.problems.entries import Entries
from hu_quantum.problems.limits import MAX_WEIGHT

# networkx's write_edgelist ends each row with a dictionary.
_ATTRIBUTES = re.compile(r" \{(?:.*'weight': (?:np\.\w+\()?([^,)}]*))?.*\}$", re.MULTILINE)

# Both ends of every edge as positions in the labels, the labels, and the weights.
Edges = tuple[Integers, Sequence[Hashable], Floats]


def read_edge_list(source: Source) -> Entries:
    """A graph. Whole-number labels are sorted; others come in order of appearance."""
    if _ATTRIBUTES.search(source.text, 0, 2000) and source.text.rstrip().endswith("}"):
        source.text = _ATTRIBUTES.sub(lambda match: f" {match[1] or 1}", source.text)
    sheet = Sheet(source)
    layout = find_layout(sheet)
    ends, labels, weights = _numbered_edges(sheet, layout) or _named_edges(sheet, layout)
    sheet.note_comments()
    return Entries(ends[0::2], ends[1::2], weights, labels, edges=True, kind="maxcut")


def read_triplets(source: Source) -> Entries:
    """The same rows as the entries of a matrix, each of which counts once."""
    return replace(read_edge_list(source), edges=False, kind="maxqp")


def _numbered_edges(sheet: Sheet, layout: Layout) -> Edges | None:
    """Read by NumPy if the labels are plain whole numbers and nothing needs a closer look."""
    source = sheet.source
    if layout.weight is not None and (sheet.delimiter == ";" or source.options.decimal == "comma"):
        return None
    types = [
        "i8" if k in layout.ends else "f8" if k == layout.weight else "U1"
        for k in range(layout.width)
    ]
    ends, weights = [], []
    for _, block in source.blocks(source.offset_after(layout.after), None, BLOCK_SIZE):
        if "#" in block or "%" in block:
            block = re.sub(r"(?m)^[#%].*", "", block)
        rows = load_rows(
            block.split("\n"),
            dtype=",".join(types),
            delimiter=sheet.delimiter,
            comments=None,
            ndmin=1,
        )
        if rows is None or '"' in block or _has_padded_number(block):
            return None
        ends.append(np.column_stack([rows[f"f{k}"] for k in layout.ends]).ravel())
        weights.append(np.ones(len(rows)) if layout.weight is None else rows[f"f{layout.weight}"])
    values = np.concatenate(weights)
    if not (np.abs(values) <= MAX_WEIGHT).all():
        return None
    return *_ranked(np.concatenate(ends)), values


def _has_padded_number(block: str) -> bool:
    """007 is a name, and not the same vertex as 7."""
    starts = [mark for mark in "\n\t ,;|" if f"{mark}0" in block or mark == "\n"]
    return any(re.search(re.escape(mark) + "0[0-9]", "\n" + block) for mark in starts)


def _ranked(numbers: Integers) -> tuple[Integers, Sequence[Hashable]]:
    """The position of each number among the distinct ones, and those in order."""
    if numbers.min() < 0 or numbers.max() > 4 * len(numbers):
        labels, positions = np.unique(numbers, return_inverse=True)
        return positions, tuple(labels.tolist())
    present = np.zeros(numbers.max() + 1, dtype=bool)
    present[numbers] = True
    return (np.cumsum(present, dtype=np.int32) - 1)[numbers], tuple(
        np.flatnonzero(present).tolist()
    )


def _named_edges(sheet: Sheet, layout: Layout) -> Edges:
    (first, second), weight = layout.ends, layout.weight
    least = max(first, second, weight or 0) + 1
    names: list[str] = []
    cells, lines = [], []
    for line, row in sheet.rows(layout.after):
        fits = least <= len(row) <= layout.width or least <= len(trimmed(row)) <= layout.width
        if not (fits and row[first] and row[second]):
            raise _misfit(sheet, layout, line, row)
        names += row[first], row[second]
        if weight is not None:
            cells.append(row[weight])
            lines.append(line)
    weights: Floats = np.ones(len(names) // 2)
    if weight is not None:
        weights = parse_numbers(
            cells, lines.__getitem__, sheet.source, semicolons=sheet.delimiter == ";"
        )
    return *_positions(names, sheet.source), weights


def _positions(names: list[str], source: Source) -> tuple[Integers, Sequence[Hashable]]:
    """Spellings that look the same match: composed accents or not, and any kind of space."""
    labels: dict[str, int] = {}
    position = {
        name: labels.setdefault(
            unicodedata.normalize("NFC", name).replace("\xa0", " "), len(labels)
        )
        for name in dict.fromkeys(names)
    }
    ends = np.fromiter(map(position.__getitem__, names), np.int64, len(names))
    if all(whole_number(label) is not None for label in labels):
        return _ranked(np.array([whole_number(label) for label in labels])[ends])
    _note_lookalikes(labels, source)
    return ends, tuple(labels)


def _note_lookalikes(labels: Iterable[str], source: Source) -> None:
    first: dict[str, str] = {}
    for label in labels:
        key = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
        if first.setdefault(key, label) != label:
            source.notices.append(
                f"{quoted(first[key])} and {quoted(label)} are read as two vertices: spell them "
                "alike if they are one"
            )
            return


def _misfit(sheet: Sheet, layout: Layout, line: int, row: list[str]) -> FileError:
    shown = quoted((sheet.delimiter or " ").join(row))
    if len(trimmed(row)) > layout.width:
        cause = (
            f"{shown} has more than the {layout.width} cells of the other rows: put a cell that "
            "holds the delimiter in double quotes"
        )
    elif all(k < len(row) and row[k] for k in layout.ends):
        cause = f"the weight is missing in {shown}: fill it in, or set {flag('weight', 'none')}"
    else:
        cause = f"an end of the edge is missing in {shown}: fill it in; the file may be truncated"
    return sheet.source.error(cause, line)
