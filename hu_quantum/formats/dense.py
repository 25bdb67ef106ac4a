"""A dense matrix as text, with or without labels above and beside it."""

import numpy as np

from hu_quantum.formats.delimited import Sheet, trimmed
from hu_quantum.formats.numbered import Row, note_title
from hu_quantum.formats.numerals import is_number, parse_numbers
from hu_quantum.formats.source import Source
from hu_quantum.problems.conversion import from_matrix, with_axes
from hu_quantum.problems.entries import Entries


def read_dense(source: Source) -> Entries:
    """Without labels, rows and columns are numbered from 0."""
    sheet = Sheet(source)
    title, header, body = split_header(sheet, list(sheet.rows()))
    note_title(source, title)
    if not body:
        raise source.error("there is no row of numbers: check the format", source.last_line)
    labelled = has_row_labels(header, body)
    width = max(len(header), len(trimmed(body[0][1])), 0 if header else sheet.width)
    cells: list[str] = []
    for line, row in body:
        if not len(trimmed(row)) <= width <= len(row):
            raise source.error(
                f"this row has {len(trimmed(row))} cells and not {width}: the file is truncated, "
                "or a delimiter is misplaced",
                line,
            )
        cells += row[labelled:width]
    width -= labelled
    values = parse_numbers(
        cells, lambda k: body[k // width][0], source, semicolons=sheet.delimiter == ";"
    )
    entries = from_matrix(np.reshape(values, (len(body), width)))
    across = header[-width:] or None
    return with_axes(entries, [row[0] for _, row in body] if labelled else None, across)


def split_header(sheet: Sheet, rows: list[Row]) -> tuple[list[int], list[str], list[Row]]:
    """The lines of the title, the labels of the columns, and the rows of numbers."""
    start = 0
    while start < len(rows) - 1 and _is_title(trimmed(rows[start][1]), sheet.width):
        start += 1
    title, first = [line for line, _ in rows[:start]], trimmed(rows[start][1])
    is_header = sheet.source.options.header
    if is_header is None:
        beside = [cells[0] for _, cells in rows[start + 1 :]]
        is_header = not any(map(is_number, first)) or (
            not is_number(first[0]) and len(beside) > 0 and first[1 : len(beside) + 1] == beside
        )
    return (title, first, rows[start + 1 :]) if is_header else (title, [], rows[start:])


def has_row_labels(header: list[str], body: list[Row]) -> bool:
    """Whether the first column holds labels: it is all words, or the corner above it is empty."""
    first = [cells[0] for _, cells in body]
    if header and (not header[0] or header[1 : len(first) + 1] == first):
        return True
    return not any(map(is_number, first))


def _is_title(cells: list[str], width: int) -> bool:
    """A header is as wide as the rows, or lacks only the corner; a title is any other width."""
    return not is_number(cells[0]) and not max(width - 1, min(width, 2)) <= len(cells) <= width
