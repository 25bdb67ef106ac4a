"""Where an edge list begins, and which of its columns hold the ends and the weight."""

import re
from collections import Counter
from dataclasses import dataclass

from hu_quantum.errors import Option
from hu_quantum.io.formats.numeric import Row, is_count, is_number, note_title
from hu_quantum.io.formats.sheet import Sheet, trimmed
from hu_quantum.io.formats.source import either, format_advice, quoted
from hu_quantum.problems.attributes import (
    NEVER_WEIGHTS,
    WEIGHTS,
    matching,
    named_ends,
    plain_name,
    unused,
)
from hu_quantum.problems.entries import MATRIX_KINDS

_MOST_TITLE_ROWS = 20
_SIZE_WORD = re.compile(
    r"[nmp]|(n|num|numberof)?(nodes|vertices|edges|arcs|variables|vars|spins)|size|dim(ension)?|"
    r"(un)?(weighted|directed)"
)


@dataclass(frozen=True)
class Layout:
    """The edges are the rows below line ``after``, and none has more than ``width`` cells."""

    after: int
    ends: tuple[int, int]
    weight: int | None
    width: int


def find_layout(sheet: Sheet) -> Layout:
    """Judge the layout from the first rows."""
    source = sheet.source
    start, names = _header(sheet)
    body = sheet.sample[start:]
    if not body:
        raise source.error("there is a header but no edge: check the file", sheet.sample[-1][0])
    line = sheet.sample[start - 1][0] if start else 0
    if source.options.columns:
        first, second = (_named(sheet, names, name, "columns") for name in source.options.columns)
    else:
        first, second = named_ends(names) or _first_two(sheet, names, body)
    width = len(names) or sheet.width
    others = [k for k in range(width) if k not in (first, second)]
    weight = _weight_column(sheet, names, others, body)
    if weight is not None and names:
        source.details.append(f"weights from {quoted(names[weight])}")
    # A column with no name goes by its number, unless it is empty or a data frame's index.
    titles = dict(enumerate(names))
    shown = {k: k + 1 for _, row in body for k, cell in enumerate(row) if cell and (k or not names)}
    left_out = (titles.get(k) or shown.get(k, "") for k in others if k != weight)
    source.notices += unused("column", left_out)
    return Layout(line, (first, second), weight, width)


def _header(sheet: Sheet) -> tuple[int, list[str]]:
    """Return the position in the sample of the first edge, and the names of the columns, if any."""
    source, rows, stated = sheet.source, sheet.sample, sheet.source.options.header
    seen = Counter(cell for _, cells in rows for cell in cells)
    for k, (_, cells) in enumerate(rows[:_MOST_TITLE_ROWS] if stated is not False else []):
        if _is_named_header(sheet, cells, seen):
            note_title(source, [number for number, _ in rows[:k]])
            return k + 1, cells
    start = 0
    while start < min(len(rows) - 1, _MOST_TITLE_ROWS) and _is_title(sheet, start, seen):
        start += 1
    note_title(source, [number for number, _ in rows[:start]])
    if stated or (stated is None and _is_unnamed_header(sheet, rows[start:], seen)):
        return start + 1, rows[start][1]
    if (
        stated is None
        and sheet.delimiter
        and _numbers_columns(rows[start:], source.options.problem)
    ):
        source.notices.append(
            f"line {rows[start][0]} is read as an edge: if it numbers the columns, set "
            f"{Option('header', 'yes')}, and for a matrix {Option('format', 'matrix')} too"
        )
    names = sheet.commented_header()
    return start, names if len(names) == sheet.width and named_ends(names) else []


def _numbers_columns(rows: list[Row], problem: str | None) -> bool:
    """Return whether the first row could be the 0, 1, 2 with which pandas heads unnamed columns."""
    first, *body = (cells for _, cells in rows)
    if first == ["0", "1"]:
        return len(body) == 2 and problem in MATRIX_KINDS
    if first != ["0", "1", "2"] or not body:
        return False
    repeated = any(cells[:2] == first[:2] for cells in body)
    return len(body) == 3 or repeated or all("." in cells[-1] for cells in body)


def _is_named_header(sheet: Sheet, cells: list[str], seen: Counter[str]) -> bool:
    if wanted := sheet.source.options.columns:
        return all(
            not is_count(name) and plain_name(name) in map(plain_name, cells) for name in wanted
        )
    if any(map(is_number, cells)) or len(trimmed(cells)) < min(sheet.width, 3):
        return False
    if sheet.delimiter is None and len(cells) != sheet.width:
        return False
    if (ends := named_ends(cells)) is None:
        # Between blanks, the words of a title are cells too, and only the last may be trusted.
        names = cells if sheet.delimiter else cells[-1:]
        wanted_weight = plain_name(sheet.source.options.weight or "weight")
        return len(cells) > 2 and wanted_weight in map(plain_name, names)
    # A pair such as u, v or node1, node2 may as well be an edge between two vertices.
    whole = sum(cells == other for _, other in sheet.sample)
    stem = cells[ends[0]][:-1]
    series = sum(len(other) == len(stem) + 1 and other.startswith(stem) for other in seen if stem)
    return len(cells) > 2 or (series <= 2 and all(seen[cells[k]] == whole for k in ends))


def _has_no_vertex(cells: list[str], seen: Counter[str]) -> bool:
    """Return whether a row's first cells are neither numbers nor the ends of any other edge."""
    return not any(cell and (seen[cell] > 1 or is_number(cell)) for cell in cells[:2])


def _is_title(sheet: Sheet, position: int, seen: Counter[str]) -> bool:
    """A title has one cell, or words that are no vertices in a row unlike the rest."""
    cells = sheet.sample[position][1]
    if len(trimmed(cells)) == 1:
        return _has_no_vertex(cells, seen)
    if _states_sizes(sheet.sample[position:], seen):
        return True
    if not _has_no_vertex(cells[:1], seen):
        return False
    if sheet.delimiter is not None and " " not in cells[0] + cells[1]:
        return False
    is_prose = sheet.delimiter is not None or not is_number(cells[1]) or len(cells) != sheet.width
    if is_prose and any(map(is_number, cells)) and _is_numeric(sheet.sample[position + 1 :], 0):
        return True
    return len(cells) != sheet.width and seen[cells[1]] == 1


def _states_sizes(rows: list[Row], seen: Counter[str]) -> bool:
    """Return whether the first row is such as ``nodes 5`` or ``p 5 6``, above numbered vertices."""
    cells = rows[0][1]
    words = [cell for cell in trimmed(cells) if not is_count(cell)]
    if not any(map(is_count, cells)) or not matching(words, _SIZE_WORD):
        return False
    numbered = sum(all(map(is_count, row[:2])) for _, row in rows[1:])
    return all(seen[word] == 1 for word in words) and numbered >= max(2, len(rows) - 3)


def _is_unnamed_header(sheet: Sheet, rows: list[Row], seen: Counter[str]) -> bool:
    """Decide whether the first row has words above a column of numbers, and tell the user."""
    (number, cells), body = rows[0], rows[1:]
    if not body or any(map(is_number, cells)) or not _has_no_vertex(cells, seen):
        return False
    is_header = any(_is_numeric(body, k) for k in range(len(cells)))
    reading, other = ("a header", "no") if is_header else ("an edge", "yes")
    sheet.source.notices.append(
        f"line {number} ({quoted(', '.join(cells))}) is read as {reading}: if it is not, set "
        f"{Option('header', other)}"
    )
    return is_header


def _is_numeric(body: list[Row], column: int) -> bool:
    filled = [cells[column] for _, cells in body if column < len(cells) and cells[column]]
    return bool(filled) and 2 * sum(map(is_number, filled)) >= len(filled)


def _first_two(sheet: Sheet, names: list[str], body: list[Row]) -> tuple[int, int]:
    """Return the first two columns that no name marks as a weight or a row number."""
    taken = {k for pattern in WEIGHTS for k in matching(names, pattern)}
    if wanted := sheet.source.options.weight:
        taken = set() if wanted == "none" else {_named(sheet, names, wanted, "weight")}
    if len(names) > 2 and NEVER_WEIGHTS.fullmatch(plain_name(names[0])):
        taken.add(0)
    free = [k for k in range(len(names) or sheet.width) if k not in taken]
    if len(free) < 2:
        raise sheet.source.error(
            f"expected the two ends of an edge, found {quoted(' '.join(body[0][1]))}: "
            + format_advice(),
            body[0][0],
        )
    return free[0], free[1]


def _named(sheet: Sheet, names: list[str], name: str, option: str) -> int:
    """Return the column with a name, or with a number from 1."""
    keys = [plain_name(other) for other in names]
    if plain_name(name) in keys:
        return keys.index(plain_name(name))
    if is_count(name) and 1 <= int(name) <= (len(names) or sheet.width):
        return int(name) - 1
    choices = ", ".join(map(quoted, names[:12])) or f"1 to {sheet.width}"
    raise sheet.source.error(
        f"no column is {name!r}: give {either(option, 'NAME')} one of {choices}"
    )


def _weight_column(
    sheet: Sheet, names: list[str], others: list[int], body: list[Row]
) -> int | None:
    if wanted := sheet.source.options.weight:
        return None if wanted == "none" else _named(sheet, names, wanted, "weight")
    if not names and len(others) < 2:
        return others[0] if others else None
    candidates = others
    if not names and not any(_is_numeric(body, k) for k in others):
        raise sheet.source.error(
            "the format is not recognised (no column holds weights): if each row begins with the "
            f"two ends of an edge, set {Option('weight', 'none')}",
            body[0][0],
        )
    if names:
        known = ([k for k in matching(names, pattern) if k in others] for pattern in WEIGHTS)
        if len(candidates := next(filter(None, known), [])) == 1:
            return candidates[0]
        skipped = matching(names, NEVER_WEIGHTS)
        candidates = candidates or [k for k in others if k not in skipped and _is_numeric(body, k)]
    if not candidates:
        return None
    if len(others) == 1:
        sheet.source.notices.append(
            f"column {quoted(names[others[0]])} is read as the weights: if it holds something "
            f"else, set {Option('weight', 'none')}"
        )
        return others[0]
    listed = ", ".join(quoted(names[k]) if names else str(k + 1) for k in candidates[:12])
    like_a_matrix = names[:1] == [""] or all(map(is_number, body[0][1]))
    raise sheet.source.error(
        f"ambiguous: the weight may be in column {listed}; set {either('weight', 'COLUMN', 'none')}"
        + (f", or for a matrix {Option('format', 'matrix')}" if like_a_matrix else "")
        + ("" if sheet.delimiter else ", and put labels that hold blanks in double quotes"),
        body[0][0],
    )
