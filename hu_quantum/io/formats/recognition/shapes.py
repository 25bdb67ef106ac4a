"""Formats with no keyword, told apart by the counts and the shape of their rows."""

import itertools
import re

from hu_quantum.io.formats.metis import is_metis
from hu_quantum.io.formats.recognition.evidence import check_cells, check_widths
from hu_quantum.io.formats.tables import dense, sizes
from hu_quantum.io.formats.tables.triangle import find_triangle
from hu_quantum.io.formats.text import numbered
from hu_quantum.io.formats.text.cells import Sheet, trimmed
from hu_quantum.io.formats.text.numbered import Row
from hu_quantum.io.formats.text.numerals import is_count, is_number, whole_number
from hu_quantum.io.formats.text.source import FileError, Source
from hu_quantum.keywords import flag
from hu_quantum.problems.kinds import MATRIX_KINDS, NORMS
from hu_quantum.problems.names import named_ends


def by_shape(source: Source) -> str:
    """Name the format, or refuse a file that two formats would read differently."""
    title, rows = numbered.leading_rows(source, 20)
    if rows and is_metis(source, rows):
        return "metis"
    if rows and (kind := _by_counts(source, title, rows)):
        return kind
    expected = source.options.problem in MATRIX_KINDS
    if find_triangle(sheet := Sheet(source), expected=expected):
        return "matrix"
    if sizes.take_sizes(source) and find_triangle(sheet := Sheet(source), expected=expected):
        return "matrix"
    try:
        return _by_cells(sheet)
    except FileError:
        check_widths(sheet)
        raise


def _by_counts(source: Source, title: list[int], rows: list[Row]) -> str | None:
    """The formats that begin with sizes and no keyword."""
    (line, first), *rest = rows
    widths = [len(cells) for _, cells in rest]
    if _is_size(first) and len(rest) > 2 and _is_size(rest[0][1]) and _is_size(rest[1][1]):
        return "sdpa" if max(widths) > 1 else None
    if not all(map(is_count, first[:2])) or _has_named_header(source, title):
        return None
    if len(first) == 1 and widths[:1] == [2]:
        return "orlib" if _is_collection([cells for _, cells in rest]) else None
    if len(first) != 2:
        return "rudy" if _is_longer_header(source, rows[0], rest) else None
    if sizes.is_shape(source, rows) or (rest and not any(is_number(x[0]) for _, x in rest)):
        return None
    n, m = map(int, first)
    if 2 * widths.count(3) >= max(len(widths), 1) or (not rest and m <= n * (n - 1) / 2):
        return "rudy"
    if set(widths) == {2} and _could_be_header(source, rows[0], rest) and not _counts_down(rows):
        raise _ambiguous(source, line, "this row may be an edge or the header 'n m'", "rudy")
    return None


def _counts_down(rows: list[Row]) -> bool:
    """Whether the rows are a path from n down to 0, whose first edge only looks like a header."""
    n = int(rows[0][1][0])
    return all(cells == [str(n - k), str(n - k - 1)] for k, (_, cells) in enumerate(rows))


def _is_collection(rows: list[list[str]]) -> bool:
    """Whether ``n m`` and entries follow a count. A triangle begins so too, and then widens."""
    widths = [len(cells) for cells in rows[1:3]]
    counts = all(is_count(cell) for cells in rows[:2] for cell in cells[:2])
    return counts and widths[:1] in ([], [3]) and widths[1:] != [4]


def _is_size(cells: list[str]) -> bool:
    return is_count(cells[0]) and not any(map(is_number, cells[1:]))


def _has_named_header(source: Source, title: list[int]) -> bool:
    lines = itertools.islice(numbered.content(source), len(title))
    return any(named_ends(numbered.split_numbers(line)) for _, line in lines)


def _could_be_header(source: Source, header: Row, rest: list[Row]) -> bool:
    """Whether n and m fit the vertices, from 0 or from 1, and the rows, perhaps two for an edge."""
    line, (n, m) = header[0], map(int, header[1][:2])
    ends = [cell for _, cells in rest for cell in cells[:2]]
    if not ends or not all(map(is_count, ends)):
        return False
    vertices = set(map(int, ends))
    if max(vertices) > n - (0 in vertices):
        return False
    pairs = {tuple(cells[:2]) for _, cells in rest}
    mirrored = any(pair[::-1] in pairs for pair in pairs)
    return sizes.has_rows(source, line, m) or (mirrored and sizes.has_rows(source, line, 2 * m))


def _is_longer_header(source: Source, header: Row, rest: list[Row]) -> bool:
    """``n m`` and a word; or and a number, if no other row has a vertex as high as m."""
    cells = header[1]
    if len(cells) != 3 or {len(row) for _, row in rest} not in ({2}, {3}):
        return False
    unlike_an_edge = not is_number(cells[2]) or len(rest[0][1]) == 2
    if not (unlike_an_edge or int(cells[1]) > int(cells[0])):
        return False
    if len(rest[0][1]) == 3 and not any(is_number(row[2]) for _, row in rest):
        return False
    return _could_be_header(source, header, rest)


def _by_cells(sheet: Sheet) -> str:
    """An edge list or a dense matrix."""
    source = sheet.source
    _, header, body = dense.split_header(sheet, sheet.sample)
    beside = {cells[0] for _, cells in body}
    second = [cell for _, cells in body for cell in cells[1:2]]
    if len(beside) == len(body) > 1 and beside <= set(header) and any(map(is_number, second)):
        return "matrix"
    if "weight" in map(str.lower, header) or any(named_ends(c) for _, c in sheet.sample[:20]):
        if any(named_ends(cells) and all(map(_is_name, cells)) for _, cells in sheet.sample[:20]):
            source.presumed = False
        else:
            check_cells(sheet)
        return "edgelist"
    check_cells(sheet)
    if header and dense.is_numbering(header) and source.options.header is None:
        return "matrix"
    labelled = bool(header) and not header[0]
    rows = [trimmed(cells[labelled:]) for _, cells in body]
    ends = [cell for row in rows for cell in row[:2]]
    if 2 * sum(map(is_number, ends)) <= len(ends):
        return "edgelist"
    if any(is_number(cell) and not _is_vertex(cell) for cell in ends):
        return _with_signs_or_fractions(sheet, body, sheet.width - labelled)
    return _whole_numbers(sheet, header, body, sheet.width - labelled)


def _is_name(cell: str) -> bool:
    return not is_number(cell) and not re.search(r"[{}\[\]=]", cell)


def _is_vertex(cell: str) -> bool:
    return is_count(cell) or (not cell.startswith("-") and whole_number(cell) is not None)


def _with_signs_or_fractions(sheet: Sheet, body: list[Row], width: int) -> str:
    """Decide for a table of numbers whose first two columns are unlike vertex numbers."""
    if width not in (2, 3) or _wants_norm(sheet.source) or _height(sheet, body) == width:
        return "matrix"
    cause = "the first two columns hold signs or fractions, which is rare for edges"
    raise _ambiguous(sheet.source, body[0][0], cause, "matrix")


def _whole_numbers(sheet: Sheet, header: list[str], body: list[Row], width: int) -> str:
    """Decide for a table of numbers whose first two columns could be vertices."""
    source, height = sheet.source, _height(sheet, body)
    if width > 3 and (height == width or _wants_norm(source) or source.sizes):
        return "matrix"
    if height == width and (width == 1 or (source.sizes and _exceeds(body, source.sizes[0]))):
        return "matrix"
    cause = f"these rows of {width} numbers may be edges or a matrix"
    if width > 3 and not header:
        raise source.error(
            f"ambiguous: {cause} that is not square; for edges set {flag('weight', 'COLUMN')}, "
            f"for a matrix {flag('problem', *NORMS)}, or else check that no row is missing",
            body[0][0],
        )
    if _wants_norm(source):
        raise _ambiguous(source, body[0][0], cause, "matrix")
    if height == width and (width == 3 or not header):
        table = [trimmed(cells) for _, cells in body]
        symmetric = table == [list(column) for column in itertools.zip_longest(*table)]
        edges = {frozenset(row[:2]) for row in table if len(set(row[:2])) == 2}
        like_a_matrix = len(edges) < height or (width == 3 and symmetric)
        like_a_matrix |= width == 3 and sheet.delimiter is not None and not header
        if like_a_matrix or source.options.problem in MATRIX_KINDS:
            raise _ambiguous(source, body[0][0], cause, "matrix")
        if not header:
            source.notices.append(f"{cause}: read as edges, unless {flag('format', 'matrix')}")
    return "edgelist"


def _exceeds(body: list[Row], n: int) -> bool:
    """Whether the first two columns hold more than n vertices could."""
    ends = [whole_number(cell) or 0 for _, cells in body for cell in cells[:2]]
    return max(ends) > n - (0 in ends)


def _height(sheet: Sheet, body: list[Row]) -> int:
    """The number of rows, but no more than it takes to tell a square."""
    rows = numbered.content(sheet.source, sheet.source.offset_after(body[0][0] - 1))
    return sum(1 for _ in itertools.islice(rows, sheet.width + 2))


def _wants_norm(source: Source) -> bool:
    return source.options.problem in NORMS


def _ambiguous(source: Source, line: int, cause: str, other: str) -> FileError:
    return source.error(f"ambiguous: {cause}; set {flag('format', other, 'edgelist')}", line)
