"""A square matrix of which one triangle is left blank."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

from hu_quantum.io.formats.text.cells import Sheet, trimmed
from hu_quantum.io.formats.text.numbered import Row
from hu_quantum.io.formats.text.numerals import is_count, is_number

# Where the filled cells of row k of n begin, and where they end.
_SPANS: tuple[Callable[[int, int], tuple[int, int]], ...] = (
    lambda k, n: (k, n),
    lambda k, n: (k + 1, n),
    lambda k, n: (0, k + 1),
    lambda k, n: (0, k),
)
_MOST_TITLE_ROWS = 5


@dataclass(frozen=True)
class Triangle:
    """The lines of a title, the labels of the columns, and the rows with zeros for the blanks."""

    title: list[int]
    header: list[str]
    labels: list[str] | None
    rows: list[Row]


def find_triangle(sheet: Sheet, *, expected: bool) -> Triangle | None:
    """The file as a triangle, if it is one. Only an ``expected`` one may be all counts."""
    lengths = [sum(map(bool, cells)) for _, cells in sheet.sample[-3:]]
    steps = {after - before for before, after in itertools.pairwise(lengths)}
    if len(sheet.sample) > 3 and steps not in ({1}, {-1}):
        return None
    rows = [(line, trimmed(cells)) for line, cells in sheet.rows()]
    for start, (_, first) in enumerate(rows[:_MOST_TITLE_ROWS]):
        title, body = [line for line, _ in rows[:start]], rows[start + 1 :]
        is_words = not any(map(is_number, first))
        names = [cells[0] for _, cells in body]
        spelled = [name.casefold() for name in first]
        if [name.casefold() for name in names] in (spelled[1:], spelled) and (
            is_words or not first[0]
        ):
            unlabelled = [(line, cells[1:]) for line, cells in body]
            if filled := _filled(unlabelled, len(names), sheet, expected=True):
                return Triangle(title, names, names, filled)
        if not is_words:
            filled = _filled(rows[start:], _size(sheet, rows[start:]), sheet, expected=expected)
            return Triangle(title, [], None, filled) if filled else None
        if filled := _filled(body, len(first), sheet, expected=expected):
            return Triangle(title, first, None, filled)
    return None


def _size(sheet: Sheet, rows: list[Row]) -> int:
    """The longest row, or one more below a first row that is nothing but delimiters."""
    longest, above = max(len(cells) for _, cells in rows), rows[0][0] - 1
    lines = sheet.source.lines(sheet.source.offset_after(above - 1))
    is_blank = above and sheet.delimiter and next(lines)[1] == sheet.delimiter * longest
    return longest + 1 if is_blank else longest


def _filled(rows: list[Row], n: int, sheet: Sheet, *, expected: bool) -> list[Row] | None:
    """The rows of an n × n matrix, if just the cells of a triangle are given."""
    if n < 2 or len(rows) not in (n, n - 1):
        return None
    if len(rows) < n:  # a row of nothing but blanks, with no label to keep it
        blank: Row = rows[0][0], []
        rows = [*rows, blank] if len(rows[0][1]) == n else [blank, *rows]
    if not all(is_number(cell) for _, cells in rows[:3] for cell in cells if cell):
        return None
    if not expected and all(is_count(cell) for _, cells in rows for cell in cells):
        return None
    for span in _SPANS:
        placed = [_placed(cells, *span(k, n), n, sheet) for k, (_, cells) in enumerate(rows)]
        if all(placed):
            return [(line, cells) for (line, _), cells in zip(rows, placed, strict=True)]
    return None


def _placed(cells: list[str], start: int, stop: int, n: int, sheet: Sheet) -> list[str]:
    """A row with zeros outside its span, or none if it does not fill just that."""
    # Between blanks, an empty cell leaves no trace.
    given = cells if sheet.delimiter is None or not cells else cells[start:]
    if len(given) != stop - start or not all(given) or any(cells[: len(cells) - len(given)]):
        return []
    return ["0"] * start + given + ["0"] * (n - stop)
