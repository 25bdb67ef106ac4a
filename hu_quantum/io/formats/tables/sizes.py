"""A line of sizes above a list of edges or a matrix: ``n``, ``n m``, or n and m on two lines."""

import itertools
from dataclasses import replace

import numpy as np

from hu_quantum.io.formats.text import numbered
from hu_quantum.io.formats.text.numbered import Row
from hu_quantum.io.formats.text.numerals import is_count, is_number
from hu_quantum.io.formats.text.source import Source
from hu_quantum.problems.entries import Entries
from hu_quantum.problems.kinds import NORMS
from hu_quantum.problems.limits import check_size


def take_sizes(source: Source) -> bool:
    """Move the sizes from the source's text to its ``sizes``, and return whether there were any."""
    if source.sizes or source.options.header:
        return False
    title, rows = numbered.leading_rows(source, 20)
    heading = _heading(source, rows)
    if not heading or (title and not all(is_number(cells[0]) for _, cells in rows)):
        return False
    text, last = source.text, heading[-1][0]
    start, stop = source.offset_after(heading[0][0] - 1), source.offset_after(last)
    source.text = text[:start] + "\n" * text.count("\n", start, stop) + text[stop:]
    source.sizes = [int(cell) for _, cells in heading for cell in cells]
    source.details.append(f"sizes on line {last}")
    return True


def is_shape(source: Source, rows: list[Row]) -> bool:
    """Whether the first row has the shape of a matrix below it, which is no graph from 1."""
    (line, first), *rest = rows
    if len(first) != 2 or not all(map(is_count, first)):
        return False
    height, width = map(int, first)
    if {len(cells) for _, cells in rest} != {width}:
        return False
    is_norm = source.options.problem in NORMS
    ends = [cell for _, cells in rest for cell in cells[:2]]
    if width == 2:
        unlike_edges = not is_norm and not all(map(is_count, ends))
    elif width == 3 and height == 3:
        unlike_edges = not all(is_count(cell) and int(cell) > 0 for cell in ends)
    else:
        unlike_edges = width > 3 or is_norm
    return unlike_edges and has_rows(source, line, height)


def has_rows(source: Source, after: int, count: int) -> bool:
    """Whether just ``count`` rows follow a line."""
    if count > source.text.count("\n"):
        return False
    rows = numbered.content(source, source.offset_after(after))
    return sum(1 for _ in itertools.islice(rows, count + 1)) == count


def fitted_edges(entries: Entries, source: Source) -> Entries:
    """Check the edges against the sizes, and add the vertices that no edge touches."""
    if not source.sizes:
        return entries
    (n, *promised), found = source.sizes, len(entries.values)
    if promised and promised != [found]:
        raise source.error(
            f"the sizes promise {promised[0]:,} entries, but there are {found:,}: the file is "
            "truncated, or the count is wrong"
        )
    labels = entries.labels
    numbers = np.array(labels) if isinstance(labels[0], int) else None
    first = int(numbers is not None and numbers[0] != 0)
    fits = len(labels) <= n if numbers is None else 0 <= numbers[0] <= numbers[-1] < n + first
    if n == found and not promised:  # it may as well count the rows
        return entries
    if not fits:
        raise source.error(
            f"the size {n:,} counts neither the vertices nor the rows: correct it, or delete it"
        )
    if numbers is None:
        return entries
    check_size(n)
    rows, columns = numbers[entries.rows] - first, numbers[entries.columns] - first
    return replace(entries, rows=rows, columns=columns, labels=range(first, n + first))


def check_shape(shape: tuple[int, ...], source: Source) -> None:
    """Check a matrix against the sizes."""
    if source.sizes and (source.sizes[0], source.sizes[-1]) != shape:
        raise source.error(
            f"the matrix is {shape[0]} × {shape[1]}, and not of the size "
            f"{' × '.join(map(str, source.sizes))}: the file is truncated, or the size is wrong"
        )


def _heading(source: Source, rows: list[Row]) -> list[Row]:
    heading = list(itertools.takewhile(lambda row: len(row[1]) == 1, rows))
    body = rows[len(heading) :]
    if heading:
        fits = len(heading) <= 2 and body and all(is_count(cells[0]) for _, cells in heading)
        return heading if fits else []
    if len(rows) < 2 or len(rows[0][1]) != 2 or not all(map(is_count, rows[0][1])):
        return []
    (line, first), *rest = rows
    named = not any(is_number(cell) for _, cells in rest for cell in cells[:2])
    wider = all(len(cells) == 3 for _, cells in rest)
    counts_rows = (named or wider) and has_rows(source, line, int(first[1]))
    return rows[:1] if counts_rows or is_shape(source, rows) else []
