"""A dense matrix as text, whole or as one triangle, with or without labels."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

from hu_quantum.arrays import Floats
from hu_quantum.errors import Option
from hu_quantum.io.formats.numeric import (
    Row,
    is_count,
    is_number,
    load_rows,
    note_title,
    parse_numbers,
)
from hu_quantum.io.formats.sheet import Sheet, check_shape, extract_sizes, has_rows, trimmed
from hu_quantum.io.formats.source import Source, format_advice
from hu_quantum.problems.conversion import from_matrix, with_axis_labels
from hu_quantum.problems.entries import NORMS, Entries, count_of
from hu_quantum.problems.limits import MAX_WEIGHT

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
    """Read the file as a triangle, if it is one. Only an ``expected`` one may be all counts."""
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
    """Return the longest row, or one more below a first row that is nothing but delimiters."""
    longest, above = max(len(cells) for _, cells in rows), rows[0][0] - 1
    lines = sheet.source.lines(sheet.source.offset_after(above - 1))
    is_blank = above and sheet.delimiter and next(lines)[1] == sheet.delimiter * longest
    return longest + 1 if is_blank else longest


def _filled(rows: list[Row], n: int, sheet: Sheet, *, expected: bool) -> list[Row] | None:
    """Return the rows of an n × n matrix, if just the cells of a triangle are given."""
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
    """Return a row with zeros outside its span, or none if it does not fill just that."""
    # Between blanks, an empty cell leaves no trace.
    given = cells if sheet.delimiter is None or not cells else cells[start:]
    if len(given) != stop - start or not all(given) or any(cells[: len(cells) - len(given)]):
        return []
    return ["0"] * start + given + ["0"] * (n - stop)


def read_dense(source: Source) -> Entries:
    """Without labels, rows and columns are numbered from 0."""
    sheet = Sheet(source)
    triangle = find_triangle(sheet, expected=True)
    if not triangle and extract_sizes(source):
        sheet = Sheet(source)
        triangle = find_triangle(sheet, expected=True)
    if triangle:
        return _from_triangle(triangle, sheet)
    title, header, sample = split_header(sheet, sheet.sample)
    note_title(source, title)
    if not sample:
        raise source.error(f"there is no row of numbers: {format_advice()}", source.last_line)
    after, labelled = sample[0][0] - 1, _has_row_labels(header, sample)
    width = max(len(header), len(trimmed(sample[0][1])), 0 if header else sheet.width)
    values = None if labelled else _plain_values(sheet, after, width)
    row_names = None
    if values is None:
        body = list(sheet.rows(after))
        values = _values(sheet, body, int(labelled), width)
        row_names = [cells[0] for _, cells in body] if labelled else None
    sheet.note_comments()
    check_shape(values.shape, source)
    if not header and source.options.header is None and is_numbering(trimmed(sample[0][1])):
        _note_numbering(source, sample[0][0], values.shape)
    elif header and source.options.header is None and is_numbering(header):
        source.notices.append("the first row numbers the columns, and is read as a header")
    return with_axis_labels(from_matrix(values), row_names, header[-values.shape[1] :])


def _from_triangle(triangle: Triangle, sheet: Sheet) -> Entries:
    note_title(sheet.source, triangle.title)
    values = _values(sheet, triangle.rows, 0, len(triangle.rows))
    check_shape(values.shape, sheet.source)
    sheet.source.notices.append(
        "the blank triangle is read as zeros, so each entry counts once: fill it in if the matrix "
        "is symmetric"
    )
    return with_axis_labels(from_matrix(values), triangle.labels, triangle.header)


def is_numbering(cells: list[str]) -> bool:
    """Return whether a row counts from 0 or 1, as the header of an unnamed data frame does."""
    counts = ([str(k) for k in range(first, first + len(cells))] for first in (0, 1))
    return len(cells) > 1 and cells in counts


def _note_numbering(source: Source, line: int, shape: tuple[int, ...]) -> None:
    if shape[0] != shape[1]:
        source.notices.append(
            f"line {line} is read as a row of the matrix: if it numbers the columns, set "
            f"{Option('header', 'yes')}"
        )


def _plain_values(sheet: Sheet, after: int, width: int) -> Floats | None:
    """Read by NumPy, if nothing needs a closer look."""
    if sheet.delimiter == ";" or sheet.source.options.decimal == "comma":
        return None
    lines = sheet.source.text.split("\n")[after:]
    values = load_rows(lines, delimiter=sheet.delimiter, comments=None, ndmin=2)
    usable = values is not None and values.shape[1] == width and (abs(values) <= MAX_WEIGHT).all()
    return values if usable else None


def _values(sheet: Sheet, body: list[Row], start: int, stop: int) -> Floats:
    cells: list[str] = []
    for line, row in body:
        if not len(trimmed(row)) <= stop <= len(row):
            raise sheet.source.error(
                f"this row has {count_of(len(trimmed(row)), 'cell')} and not {stop}: the file is "
                "truncated, or a delimiter is misplaced",
                line,
            )
        cells += row[start:stop]
    width, semicolons = stop - start, sheet.delimiter == ";"
    values = parse_numbers(
        cells, lambda k: body[k // width][0], sheet.source, semicolons=semicolons
    )
    return values.reshape(len(body), width)


def split_header(sheet: Sheet, rows: list[Row]) -> tuple[list[int], list[str], list[Row]]:
    """Return the lines of the title, the labels of the columns, and the rows of numbers."""
    start = 0
    while start < len(rows) - 1 and _is_title(trimmed(rows[start][1]), sheet.width):
        start += 1
    title, first = [line for line, _ in rows[:start]], trimmed(rows[start][1])
    is_header = sheet.source.options.header
    if is_header is None:
        is_header = not any(map(is_number, first)) or _numbers_the_columns(first, rows[start + 1 :])
        is_header |= _is_numbering_above_square(sheet, rows[start:])
    return (title, first, rows[start + 1 :]) if is_header else (title, [], rows[start:])


def _is_numbering_above_square(sheet: Sheet, rows: list[Row]) -> bool:
    """Return whether the first row counts the columns, and is one too many for a square."""
    line, first, body = rows[0][0], trimmed(rows[0][1]), rows[1:]
    if not is_numbering(first) or sheet.source.options.problem in NORMS:
        return False
    like_edges = len(first) <= 3 and all(is_count(x) for _, cells in body for x in cells[:2])
    return not like_edges and has_rows(sheet.source, line, len(first))


def _numbers_the_columns(first: list[str], body: list[Row]) -> bool:
    """Return whether a row is a corner and then rising whole numbers, as a data frame is saved."""
    corner, *numbers = first
    if is_number(corner) or not all(map(is_count, numbers)):
        return False
    rising = all(int(a) < int(b) for a, b in itertools.pairwise(numbers))
    beside = [cells[0] for _, cells in body]
    is_pivot = len(numbers) > 2 and not set(numbers).isdisjoint(beside)
    return rising and (not corner or is_pivot or numbers[: len(body)] == beside)


def _has_row_labels(header: list[str], body: list[Row]) -> bool:
    """Return whether the first column is all words, is below an empty corner, or names columns."""
    first = [cells[0] for _, cells in body]
    if header and (not header[0] or header[1 : len(first) + 1] == first):
        return True
    if header and not is_number(header[0]) and not set(header[1:]).isdisjoint(first):
        return True
    return len(body[0][1]) > 1 and not any(map(is_number, first))


def _is_title(cells: list[str], width: int) -> bool:
    """A header is as wide as the rows, or lacks only the corner; a title is any other width."""
    return not is_number(cells[0]) and not max(width - 1, min(width, 2)) <= len(cells) <= width
