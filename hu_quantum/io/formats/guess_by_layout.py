"""Guessing the format of a file that has no keyword or suffix, from the layout of its rows."""

import itertools
import re
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from hu_quantum.errors import Option
from hu_quantum.io.formats.dense import find_triangle, is_numbering, split_header
from hu_quantum.io.formats.dimacs import is_metis
from hu_quantum.io.formats.edge_list import has_networkx_rows, read_edge_list
from hu_quantum.io.formats.numeric import (
    Row,
    data_lines,
    is_count,
    is_number,
    leading_rows,
    split_numbers,
    whole_number,
)
from hu_quantum.io.formats.pauli import is_pauli
from hu_quantum.io.formats.sheet import Sheet, extract_sizes, has_rows, is_matrix_shape, trimmed
from hu_quantum.io.formats.source import FileError, Source, either, quoted
from hu_quantum.problems.attributes import WEIGHTS, named_ends
from hu_quantum.problems.conversion import collect_terms
from hu_quantum.problems.entries import MATRIX_KINDS, NORMS, QUADRATIC_FORMS, Entries

# Nothing but signs; a key and its colon; or key=value, outside an address.
_SYNTAX = re.compile(r"[-+*=<>:;|&^~.]+|.*:|[^/]*\w=[^/]*")
_SAMPLE_EDGES = 200
# What other formats put before an edge, an arc, a field or a coupling.
_TAGS = set("eEahJ")
# Words of the notes and error pages that are saved in a file's place, and hardly ever names.
_PROSE = re.compile(
    r"hello|test|todo|lorem|the|this|is|not?|bad|file|data|error|denied|unavailable|.*[.!?]",
    re.IGNORECASE,
)


def guess_format(source: Source) -> str:
    """Name the format, or refuse a file that two formats would read differently."""
    if has_networkx_rows(source):
        return "edgelist"
    source.guessed = True
    if source.options.columns:
        return "edgelist"
    if source.options.problem == "pauli" or is_pauli(source):
        return "pauli"
    if source.options.weight:
        _check_cells(Sheet(source))
        return "edgelist"
    title, rows = leading_rows(source, 20)
    if rows and is_metis(source, rows):
        return "metis"
    if rows and (kind := _by_counts(source, title, rows)):
        return kind
    expected = source.options.problem in MATRIX_KINDS
    if find_triangle(sheet := Sheet(source), expected=expected):
        return "matrix"
    if extract_sizes(source) and find_triangle(sheet := Sheet(source), expected=expected):
        return "matrix"
    try:
        return _by_cells(sheet)
    except FileError:
        _check_widths(sheet)
        raise


def _by_counts(source: Source, title: list[int], rows: list[Row]) -> str | None:
    """Choose among the formats that begin with sizes and no keyword."""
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
    if is_matrix_shape(source, rows) or (rest and not any(is_number(x[0]) for _, x in rest)):
        return None
    n, m = map(int, first)
    if 2 * widths.count(3) >= max(len(widths), 1) or (not rest and m <= n * (n - 1) / 2):
        return "rudy"
    if (
        set(widths) == {2}
        and _could_be_header(source, rows[0], rest)
        and not _is_descending_path(rows)
    ):
        raise _ambiguous(source, line, "this row may be an edge or the header 'n m'", "rudy")
    return None


def _is_descending_path(rows: list[Row]) -> bool:
    """Return whether the rows are a path from n down to 0, whose first edge looks like a header."""
    n = int(rows[0][1][0])
    return all(cells == [str(n - k), str(n - k - 1)] for k, (_, cells) in enumerate(rows))


def _is_collection(rows: list[list[str]]) -> bool:
    """Return whether ``n m`` and entries follow a count. A triangle would go on to widen."""
    widths = [len(cells) for cells in rows[1:3]]
    counts = all(is_count(cell) for cells in rows[:2] for cell in cells[:2])
    return counts and widths[:1] in ([], [3]) and widths[1:] != [4]


def _is_size(cells: list[str]) -> bool:
    return is_count(cells[0]) and not any(map(is_number, cells[1:]))


def _has_named_header(source: Source, title: list[int]) -> bool:
    lines = itertools.islice(data_lines(source), len(title))
    return any(named_ends(split_numbers(line)) for _, line in lines)


def _could_be_header(source: Source, header: Row, rest: list[Row]) -> bool:
    """Return whether n fits the vertices, and m the rows, of which an edge may have two."""
    line, (n, m) = header[0], map(int, header[1][:2])
    ends = [cell for _, cells in rest for cell in cells[:2]]
    if not ends or not all(map(is_count, ends)):
        return False
    vertices = set(map(int, ends))
    if max(vertices) > n - (0 in vertices):
        return False
    pairs = {tuple(cells[:2]) for _, cells in rest}
    mirrored = any(pair[::-1] in pairs for pair in pairs)
    return has_rows(source, line, m) or (mirrored and has_rows(source, line, 2 * m))


def _is_longer_header(source: Source, header: Row, rest: list[Row]) -> bool:
    """Recognise ``n m`` and a word, or a number if no other row has a vertex as high as m."""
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
    """Choose between an edge list and a dense matrix."""
    source = sheet.source
    _, header, body = split_header(sheet, sheet.sample)
    beside = {cells[0] for _, cells in body}
    second = [cell for _, cells in body for cell in cells[1:2]]
    # A pivot table lacks the labels that only its other axis has.
    in_both = [name for name in beside.intersection(header[1:]) if _is_name(name)]
    shared = beside <= set(header) or 2 * len(in_both) >= len(beside)
    if len(beside) == len(body) > 1 and shared and any(map(is_number, second)):
        return "matrix"
    if "weight" in map(str.lower, header) or any(named_ends(c) for _, c in sheet.sample[:20]):
        if not _names_the_ends(sheet):
            _check_cells(sheet)
        return "edgelist"
    _check_cells(sheet)
    if header and is_numbering(header) and source.options.header is None:
        return "matrix"
    labelled = bool(header) and not header[0]
    rows = [trimmed(cells[labelled:]) for _, cells in body]
    ends = [cell for row in rows for cell in row[:2]]
    if 2 * sum(map(is_number, ends)) <= len(ends):
        return "edgelist"
    if any(is_number(cell) and not _is_vertex(cell) for cell in ends):
        return _with_signs_or_fractions(sheet, body, sheet.width - labelled)
    return _whole_numbers(sheet, header, body, sheet.width - labelled)


def _names_the_ends(sheet: Sheet) -> bool:
    return any(named_ends(cells) and all(map(_is_name, cells)) for _, cells in sheet.sample[:20])


def _is_name(cell: str) -> bool:
    return not is_number(cell) and not re.search(r"[{}\[\]=]", cell)


def _is_vertex(cell: str) -> bool:
    return is_count(cell) or (not cell.startswith("-") and whole_number(cell) is not None)


def _with_signs_or_fractions(sheet: Sheet, body: list[Row], width: int) -> str:
    """Decide for a table of numbers whose first two columns are unlike vertex numbers."""
    if width not in (2, 3) or _asks_for_norm(sheet.source) or _height(sheet, body) == width:
        return "matrix"
    cause = "the first two columns hold signs or fractions, which is rare for edges"
    raise _ambiguous(sheet.source, body[0][0], cause, "matrix")


def _whole_numbers(sheet: Sheet, header: list[str], body: list[Row], width: int) -> str:
    """Decide for a table of numbers whose first two columns could be vertices."""
    source, height = sheet.source, _height(sheet, body)
    if width > 3 and (height == width or _asks_for_norm(source) or source.sizes):
        return "matrix"
    if height == width and (width == 1 or (source.sizes and _exceeds(body, source.sizes[0]))):
        return "matrix"
    cause = f"these rows of {width} numbers may be edges or a matrix"
    if width > 3 and not header:
        raise source.error(
            f"ambiguous: {cause} that is not square; for edges set {Option('weight', 'COLUMN')}, "
            f"for a matrix {either('problem', *NORMS)}, or else check that no row is missing",
            body[0][0],
        )
    if _asks_for_norm(source):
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
            source.notices.append(f"{cause}: read as edges, unless {Option('format', 'matrix')}")
    return "edgelist"


def _exceeds(body: list[Row], n: int) -> bool:
    """Return whether the first two columns hold more than n vertices could."""
    ends = [whole_number(cell) or 0 for _, cells in body for cell in cells[:2]]
    return max(ends) > n - (0 in ends)


def _height(sheet: Sheet, body: list[Row]) -> int:
    """Return the number of rows, but no more than it takes to tell a square."""
    rows = data_lines(sheet.source, sheet.source.offset_after(body[0][0] - 1))
    return sum(1 for _ in itertools.islice(rows, sheet.width + 2))


def _asks_for_norm(source: Source) -> bool:
    return source.options.problem in NORMS


def _ambiguous(source: Source, line: int, cause: str, other: str) -> FileError:
    return source.error(f"ambiguous: {cause}; set {either('format', other, 'edgelist')}", line)


def _check_cells(sheet: Sheet) -> None:
    """Refuse rows whose first cells are pieces of some language, and not labels."""
    odd = [(line, cells) for line, cells in sheet.sample if any(map(_is_syntax, cells[:2]))]
    if 2 * len(odd) > len(sheet.sample) and not _share_a_vertex([cells for _, cells in odd]):
        line, cells = odd[0]
        cause = f"{quoted((sheet.delimiter or ' ').join(cells))} is no pair of labels"
        raise _unrecognised(sheet.source, cause, line)


def _share_a_vertex(rows: list[list[str]]) -> bool:
    """Return whether names such as ``k=1`` fill both columns, and one of them is in each."""
    tails, heads = ({"".join(cells[k : k + 1]) for cells in rows} for k in (0, 1))
    alike = all(_is_syntax(cell) and re.search(r"\w", cell) for cell in tails | heads)
    return alike and bool(tails & heads)


def read_guessed_edges(source: Source) -> Entries:
    """Read a table that no format or suffix calls a graph, and whose rows may be terms instead."""
    options = source.options
    if options.columns or options.weight or _names_the_ends(Sheet(source)):
        entries = read_edge_list(source)
    else:
        try:
            entries = read_edge_list(source)
        except FileError:
            _check_widths(Sheet(source))
            raise
        if isinstance(entries.labels[0], str):
            _check_names(entries, source)
    return as_terms_or_edges(entries, source)


def _unrecognised(source: Source, cause: str, line: int | None = None) -> FileError:
    return source.error(
        f"the format is not recognised ({cause}): if every row is two labels and perhaps a weight, "
        f"set {Option('format', 'edgelist')}; or else save a CSV with the columns source, target "
        "and weight",
        line,
    )


def _is_syntax(cell: str) -> bool:
    unbalanced = any(cell.count(left) != cell.count(right) for left, right in ("()", "[]", "{}"))
    return unbalanced or bool(_SYNTAX.fullmatch(cell[:200]))


def _check_widths(sheet: Sheet) -> None:
    """Refuse rows of many lengths, in place of advice that is meant for a table."""
    widths = [len(trimmed(cells)) for _, cells in sheet.sample]
    if len(set(widths)) > 2 and 3 * widths.count(sheet.width) < 2 * len(widths):
        cause = f"its rows have from {min(widths)} to {max(widths)} cells, and edges have 2 or 3"
        raise _unrecognised(sheet.source, cause) from None


def _check_names(entries: Entries, source: Source) -> None:
    """Names beside numbers are a table of values, and names that never recur may be prose."""
    sides = [
        [str(entries.labels[k]) for k in ends[:_SAMPLE_EDGES]]
        for ends in (entries.rows, entries.columns)
    ]
    numeric = [2 * sum(map(is_number, side)) > len(side) for side in sides]
    apart = len(entries.labels) == 2 * len(entries.values)
    sheet = Sheet(source)
    unweighted = sheet.width == 2
    if numeric[0] != numeric[1]:
        values = sides[numeric.index(True)]
        names = set(sides[numeric.index(False)])
        if numeric[1] and names <= _TAGS and not unweighted:
            raise _unrecognised(source, f"its rows begin with a tag such as {quoted(min(names))}")
        if (apart and unweighted) or 2 * sum(map(_is_signed_or_fractional, values)) >= len(values):
            raise _unrecognised(source, f"names stand beside values such as {quoted(values[0])}")
        if unweighted or (apart and len(values) > 1):
            source.notices.append("the numbers beside the names are read as vertices, not weights")
    elif apart and unweighted:
        words = sheet.delimiter is None and all(map(_is_word, entries.labels))
        if words and any(_PROSE.fullmatch(str(label)) for label in entries.labels):
            raise _unrecognised(source, "it reads like prose, and no word is in two rows")
        if words or len(entries.values) > 1:
            source.notices.append("read as edges, though no two rows share a vertex: check them")
    if _are_pauli_factors([*sides[0], *sides[1]]):
        source.notices.append(
            f"read as edges: if they are Pauli terms, set {Option('format', 'pauli')}"
        )


def _are_pauli_factors(names: list[str]) -> bool:
    return all(re.fullmatch(r"[XYZ]\d+", x) for x in names) and any("Z" in x for x in names)


def _is_signed_or_fractional(cell: str) -> bool:
    return is_number(cell) and not cell.isdigit() and (cell[0] == "-" or whole_number(cell) is None)


def _is_word(label: Hashable) -> bool:
    return not any(map(str.isdigit, str(label))) and len(str(label)) > 1


def note_header(entries: Entries, source: Source) -> None:
    """Refuse a header with no rows, and mention a first edge that also fits as a header n m."""
    labels, others = entries.labels, len(entries.values) - 1
    n, m = labels[entries.rows[0]], labels[entries.columns[0]]
    if not others and len(str(m)) > 2 and any(x.fullmatch(str(m).lower()) for x in WEIGHTS):
        raise source.error("it has a header and no rows: check the export")
    too_few = others < (1 if (n, m) == (2, 1) else 2)
    if source.sizes or too_few or not (isinstance(n, int) and isinstance(m, int)):
        return
    highest = max(entries.rows[1:].max(), entries.columns[1:].max())
    counts = others in (m, 2 * m) or (n == m and entries.values[0] == others) or m > max(n, others)
    if entries.rows[0] >= highest and counts:
        source.notices.append(
            f"the first row, '{n} {m}', is read as an edge, though it looks like a header 'n m': "
            "if it is one, delete it"
        )


def as_terms_or_edges(entries: Entries, source: Source) -> Entries:
    """Take a table's rows for terms if a matrix is asked for, and it has a size or rows (i, i).

    A graph has no such rows, and as a matrix it would count each of the others twice.
    """
    kind, loops = source.options.problem, entries.values[entries.rows == entries.columns]
    notice = "each row is read as a term that counts once, and not as an edge with a mirror image"
    if kind == "qubo" and source.sizes:
        return collect_terms(entries, kind).with_notices(notice)
    if kind in QUADRATIC_FORMS and len(loops):
        return replace(entries, edges=False, kind=None).with_notices(notice)
    if kind or not (loops.any() if source.sizes else (loops < 0).any()):
        return entries
    choice = either("problem", "qubo", "ising")
    if 2 * np.count_nonzero(loops) >= len(entries.labels):
        raise source.error(
            "ambiguous: the rows (i, i) suggest the linear terms of a model, not a graph; set "
            f"{choice}, or else {Option('problem', 'maxcut')}"
        )
    source.notices.append(f"read as a graph: if the rows are the terms of a model, set {choice}")
    return entries
