"""Edge lists: two labels a row and perhaps a weight, with or without a header.

NumPy reads a file whose rows are all alike. Any other is read row by row, which finds the fault.
"""

import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.errors import Option
from hu_quantum.io.formats.columns import Layout, find_layout
from hu_quantum.io.formats.numeric import (
    BLOCK_SIZE,
    is_number,
    load_rows,
    parse_numbers,
    whole_number,
)
from hu_quantum.io.formats.registry import FORMATS
from hu_quantum.io.formats.sheet import COMMENT_STARTS, Sheet, apply_sizes, extract_sizes, trimmed
from hu_quantum.io.formats.source import FileError, Source, either, quoted
from hu_quantum.problems.attributes import WeightChoice, unused
from hu_quantum.problems.conversion import TOTAL, collect_terms
from hu_quantum.problems.entries import MODEL_KINDS, Entries, count_of
from hu_quantum.problems.limits import MAX_WEIGHT
from hu_quantum.problems.models import VARTYPES

# Both ends of every edge as positions in the labels, the labels, and the weights.
Edges = tuple[Integers, Sequence[Hashable], Floats]


_TUPLE = r"\((?:[^()\n\"]|\([^()\n\"]*+\))*+\)"
_DICTIONARY = re.compile(r"(?<=\S)([ ,;\t|])\{((?:'.*)?)\}[ \t]*$", re.MULTILINE)
_TUPLES = re.compile(rf"^({_TUPLE})([ ,;\t|])({_TUPLE})(?![^\s,;|])", re.MULTILINE)
_VALUE = r"(?:np\.\w+\()?'?([^,)}']*)"
_ITEM = re.compile(rf"'([^'\n]*)': {_VALUE}")
_NESTED = re.compile(r"\{[^{}\n]*\}")
_TOTALS_ROW = re.compile(rf'\n[ \t,;|"]*+(?:{TOTAL.pattern}).*+[\s,;]*+\Z', re.IGNORECASE)
_HEAD, _SAMPLED = 2000, 2**16


class _IrregularRows(Exception):
    """The rows need a closer look than NumPy gives them."""


def read_edge_list(source: Source) -> Entries:
    """Read a graph. Whole-number labels are sorted; others come in order of appearance."""
    rewrite_networkx_rows(source)
    extract_sizes(source)
    sheet = Sheet(source)
    layout = find_layout(sheet)
    if layout.weight is not None:
        _drop_totals(sheet)
    ends, labels, weights = _edges(sheet, layout)
    sheet.note_comments()
    entries = Entries(ends[0::2], ends[1::2], weights, labels, edges=True, kind="maxcut")
    return apply_sizes(entries, source)


def read_triplets(source: Source) -> Entries:
    """Read the same rows as the entries of a matrix, each of which counts once."""
    return replace(read_edge_list(source), edges=False, kind="maxqp")


def _drop_totals(sheet: Sheet) -> None:
    """Take a last row such as ``Total,,17`` out of the text, as it can be no edge."""
    source = sheet.source
    if match := _TOTALS_ROW.search(source.text, max(0, len(source.text) - _HEAD)):
        line, cells = next(sheet.rows(source.line_at(match.start())))
        *names, total = filter(None, cells)
        if len(set(names)) == 1 and TOTAL.fullmatch(names[0]) and is_number(total):
            source.text = source.text[: match.start() + 1]
            source.notices.append(f"the row of totals {names[0]!r} on line {line} is not used")


def _edges(sheet: Sheet, layout: Layout) -> Edges:
    for attempt in (_numbered_edges, _named_edges):
        try:
            return attempt(sheet, layout)
        except _IrregularRows:
            continue
    return _checked_edges(sheet, layout)


def _numbered_edges(sheet: Sheet, layout: Layout) -> Edges:
    ends, weights = zip(*_blocks(sheet, layout, numbered=True), strict=True)
    return *rank_numbers(np.concatenate(ends)), _weights(sheet, layout, np.concatenate(weights))


def _named_edges(sheet: Sheet, layout: Layout) -> Edges:
    names, weights = VertexNames(), []
    for ends, cells in _blocks(sheet, layout, numbered=False):
        names.extend(ends.tolist())
        weights.append(cells)
    for name in map(str.strip, names.spellings):
        if not name or '"' in name or name.startswith(COMMENT_STARTS):
            raise _IrregularRows
    values = _weights(sheet, layout, np.concatenate(weights))
    return *names.positions_and_labels(sheet.source), values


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
            raise _IrregularRows
        if numbered and _has_padded_number(block):
            raise _IrregularRows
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
            raise _IrregularRows
        return cells
    if not all(map(str.strip, cells)):
        raise _IrregularRows
    return parse_numbers(cells.tolist(), line_of, sheet.source, semicolons=sheet.delimiter == ";")


def _checked_edges(sheet: Sheet, layout: Layout) -> Edges:
    (first, second), weight = layout.ends, layout.weight
    least = max(first, second, weight or 0) + 1
    ends: list[str] = []
    cells, lines = [], []
    for line, row in sheet.rows(layout.after):
        fits = least <= len(row) and not any(row[layout.width :])
        if not (fits and row[first] and row[second]):
            raise _row_error(sheet, layout, line, row)
        ends += row[first], row[second]
        cells.append("1" if weight is None else row[weight])
        lines.append(line)
    semicolons = sheet.delimiter == ";"
    weights = parse_numbers(cells, lines.__getitem__, sheet.source, semicolons=semicolons)
    names = VertexNames()
    names.extend(ends)
    return *names.positions_and_labels(sheet.source), weights


def _row_error(sheet: Sheet, layout: Layout, line: int, row: list[str]) -> FileError:
    shown = quoted((sheet.delimiter or " ").join(row))
    if len(trimmed(row)) > layout.width:
        cause = (
            f"{shown} has more than the {layout.width} cells of the other rows: put a cell that "
            "holds the delimiter in double quotes"
        )
    elif all(k < len(row) and row[k] for k in layout.ends):
        cause = f"the weight is missing in {shown}: fill it in"
    else:
        cause = (
            f"an end of the edge is missing in {shown}: fill it in, or delete the row; the file "
            "may be truncated"
        )
    return sheet.source.error(cause, line)


def read_coo(source: Source) -> Entries:
    """Read a QUBO or an Ising model. Every row counts once, and (i, i) is linear."""
    kind = source.options.problem
    if stated := FORMATS["coo"].find_signature(source.text):
        kind = VARTYPES.get(stated[1].upper())
        if kind is None:
            line = source.line_at(stated.start())
            raise source.error(f"the vartype is {stated[1]:.40}: give SPIN or BINARY", line)
    if kind not in MODEL_KINDS:
        raise source.error(
            "no line '# vartype=' says whether the variables are bits or spins: set "
            f"{either('problem', 'qubo', 'ising')}, or for a graph {Option('format', 'edgelist')}"
        )
    rows = read_edge_list(source)
    terms = collect_terms(rows, kind)
    differs_from_graph = kind == "qubo" or len(terms.values) < len(rows.values)
    if differs_from_graph and not (stated or source.options.format):
        return terms.with_notices(
            "each row is read as a term that counts once: if the rows are the edges of a graph, "
            f"set {Option('format', 'edgelist')}"
        )
    return terms


class VertexNames:
    """A growing list of names, of which each spelling is stored once."""

    def __init__(self) -> None:
        self.spellings: dict[str, int] = defaultdict(itertools.count().__next__)
        self._parts: list[Integers] = []

    def extend(self, names: list[str]) -> None:
        """Append names."""
        self._parts.append(np.fromiter(map(self.spellings.__getitem__, names), np.int32))

    def positions_and_labels(self, source: Source) -> tuple[Integers, Sequence[Hashable]]:
        """Return each name's position, and the labels, which are integers if all can be."""
        labels: dict[str, int] = {}
        merged = [labels.setdefault(x, len(labels)) for x in _map_text(self.spellings, _normalised)]
        positions = np.array(merged, dtype=np.int32)[np.concatenate(self._parts)]
        if all(whole_number(label) is not None for label in labels):
            return rank_numbers(np.array([whole_number(label) for label in labels])[positions])
        note_lookalikes(labels, source)
        _note_stray_word(labels, source)
        return positions, tuple(labels)


def rank_numbers(numbers: Integers) -> tuple[Integers, Sequence[Hashable]]:
    """Return the position of each number among the distinct ones, and those in order."""
    if numbers.min() < 0 or numbers.max() > 4 * len(numbers):
        labels, positions = np.unique(numbers, return_inverse=True)
        return positions, tuple(labels.tolist())
    present = np.zeros(numbers.max() + 1, dtype=bool)
    present[numbers] = True
    ranks = np.cumsum(present, dtype=np.int32) - 1
    return ranks[numbers], tuple(np.flatnonzero(present).tolist())


def _map_text(names: Iterable[str], change: Callable[[str], str]) -> list[str]:
    """Change all names in one call. No table that is read holds a NUL."""
    return list(map(str.strip, change("\0".join(names)).split("\0")))


def _normalised(text: str) -> str:
    """Spell composed and separate accents alike, and both kinds of space."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def _case_folded(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold().replace("  ", " ")
    return text.replace(".\0", "\0").removesuffix(".")


def note_lookalikes(labels: Collection[str], source: Source) -> None:
    """Mention two names that differ only in case, blanks, form of letters or a final point."""
    keys = _map_text(labels, _case_folded)
    if len(set(keys)) == len(keys) or len(keys) != len(labels):  # a name in JSON may hold a NUL
        return
    first: dict[str, str] = {}
    pairs = zip(keys, labels, strict=True)
    key, label = next((key, label) for key, label in pairs if first.setdefault(key, label) != label)
    source.notices.append(
        f"{quoted(first[key])} and {quoted(label)} are read as two vertices: spell them alike if "
        "they are one"
    )


def _note_stray_word(labels: Collection[str], source: Source) -> None:
    if 0.75 * len(labels) <= sum(map(str.isdigit, labels)) < len(labels):
        word = next(itertools.filterfalse(str.isdigit, labels))
        source.notices.append(f"{quoted(word)} is read as a vertex, though most are numbers")


def has_networkx_rows(source: Source) -> bool:
    """Return whether the first rows end in a dictionary, or begin with two tuples."""
    return _has_dictionaries(source) or bool(_TUPLES.search(source.text, 0, _HEAD))


def rewrite_networkx_rows(source: Source) -> None:
    """Put tuples in quotes, and replace each dictionary with the weight in it."""
    if _has_dictionaries(source):
        _replace_dictionaries(source)
    if _TUPLES.search(source.text, 0, _HEAD):
        source.text = _TUPLES.sub(r'"\1"\2"\3"', source.text)


def _has_dictionaries(source: Source) -> bool:
    head = source.text[:_HEAD]
    rows = (row for row in head.split("\n") if row.strip() and not row.startswith(("#", "%")))
    first = next(rows, "")
    return any(map(_DICTIONARY.search, (first, next(rows, "")))) or " {'" in first


def _replace_dictionaries(source: Source) -> None:
    choice = WeightChoice.of_option(source.options.weight, strict=False)
    if choice.wanted is None and "'weight': " in source.text:
        name = "weight"
    else:
        name = choice.attribute([dict(_ITEM.findall(source.text))], source.notices)
    attributes = dict(_ITEM.findall(source.text, 0, _SAMPLED))
    source.notices += unused("edge attribute", (key for key in attributes if key != name))
    source.options = replace(source.options, weight=None)
    text, opening = source.text, f"{{{name!r}: " if name else "{}"
    # Where each dictionary holds just one plain number or nothing, no pattern is needed.
    rows = text.count("{")
    is_plain = rows == text.count(opening) == text.count("}\n") == text.count("}")
    if is_plain and text.count("'") == rows * opening.count("'") and "(" not in text:
        source.text = text.replace(opening, "" if name else "1").replace("}", "")
        return
    weight = re.compile(rf"'{re.escape(name or '')}': {_VALUE}")
    missing = 0

    def plain(match: re.Match[str]) -> str:
        nonlocal missing
        items = _NESTED.sub("", match[2]) if "{" in match[2] else match[2]
        if name is not None and (found := weight.search(items)):
            return match[1] + found[1]
        missing += 1
        return match[1] + "1"

    source.text = _DICTIONARY.sub(plain, source.text)
    if name is not None and missing:
        source.notices.append(
            f"{count_of(missing, 'edge')} with no {name!r}, where others have one: 1 is used"
        )
