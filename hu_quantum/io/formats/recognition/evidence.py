"""Whether a file that no name, keyword or count identifies gives grounds to be read as edges."""

import re
from collections.abc import Hashable

import numpy as np

from hu_quantum.io.formats.tables.edge_list import read_edge_list
from hu_quantum.io.formats.text.cells import Sheet, trimmed
from hu_quantum.io.formats.text.numerals import is_number, whole_number
from hu_quantum.io.formats.text.source import FileError, Source, quoted
from hu_quantum.keywords import flag
from hu_quantum.problems.entries import Entries
from hu_quantum.problems.names import WEIGHTS
from hu_quantum.problems.polynomials import collected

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


def check_cells(sheet: Sheet) -> None:
    """Refuse rows whose first cells are pieces of some language, and not labels."""
    odd = [(line, cells) for line, cells in sheet.sample if any(map(_is_syntax, cells[:2]))]
    if 2 * len(odd) > len(sheet.sample) and not _are_linked([cells for _, cells in odd]):
        line, cells = odd[0]
        cause = f"{quoted((sheet.delimiter or ' ').join(cells))} is no pair of labels"
        raise _unknown(sheet.source, cause, line)


def _are_linked(rows: list[list[str]]) -> bool:
    """Whether names such as ``k=1`` fill both columns, and one of them is in each."""
    tails, heads = ({"".join(cells[k : k + 1]) for cells in rows} for k in (0, 1))
    alike = all(_is_syntax(cell) and re.search(r"\w", cell) for cell in tails | heads)
    return alike and bool(tails & heads)


def read_presumed_edges(source: Source) -> Entries:
    """An edge list, if its rows are alike and have the looks of a graph."""
    try:
        entries = read_edge_list(source)
    except FileError:
        check_widths(Sheet(source))
        raise
    if isinstance(entries.labels[0], str):
        _check_names(entries, source)
    _check_loops(entries, source)
    if source.sizes and source.options.problem == "qubo":
        notice = (
            "each row is read as a term that counts once, and not as an entry with a mirror image"
        )
        return collected(entries, "qubo").noting(notice)
    return entries


def _unknown(source: Source, cause: str, line: int | None = None) -> FileError:
    return source.error(
        f"the format is not recognised ({cause}): save a CSV with the columns source, target and "
        "weight, or name the format if it is one of those that are read",
        line,
    )


def _is_syntax(cell: str) -> bool:
    unbalanced = any(cell.count(left) != cell.count(right) for left, right in ("()", "[]", "{}"))
    return unbalanced or bool(_SYNTAX.fullmatch(cell[:200]))


def check_widths(sheet: Sheet) -> None:
    """Refuse rows of many lengths, in place of advice that is meant for a table."""
    widths = [len(trimmed(cells)) for _, cells in sheet.sample]
    if len(set(widths)) > 2 and 3 * widths.count(sheet.width) < 2 * len(widths):
        cause = f"its rows have from {min(widths)} to {max(widths)} cells, and edges have 2 or 3"
        raise _unknown(sheet.source, cause) from None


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
            raise _unknown(source, f"its rows begin with a tag such as {quoted(min(names))}")
        if (apart and (unweighted or len(values) > 1)) or 2 * sum(map(_is_quantity, values)) >= len(
            values
        ):
            raise _unknown(source, f"names stand beside values such as {quoted(values[0])}")
        if unweighted:
            source.notices.append("the numbers beside the names are read as vertices, not weights")
    elif apart and unweighted:
        words = sheet.delimiter is None and all(map(_is_word, entries.labels))
        if words and any(_PROSE.fullmatch(str(label)) for label in entries.labels):
            raise _unknown(source, "it reads like prose, and no word is in two rows")
        if words or len(entries.values) > 1:
            source.notices.append("read as edges, though no two rows share a vertex: check them")
    if _are_pauli_factors([*sides[0], *sides[1]]):
        source.notices.append(
            f"read as edges: if they are Pauli terms, set {flag('format', 'pauli')}"
        )


def _are_pauli_factors(names: list[str]) -> bool:
    return all(re.fullmatch(r"[XYZ]\d+", x) for x in names) and any("Z" in x for x in names)


def _is_quantity(cell: str) -> bool:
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


def _check_loops(entries: Entries, source: Source) -> None:
    """Entries (i, i) that are negative, or follow a size, may be the linear terms of a model."""
    loops = entries.values[entries.rows == entries.columns]
    if source.options.problem or not (loops.any() if source.sizes else (loops < 0).any()):
        return
    choice = f"{flag('format', 'coo')} with {flag('problem', 'qubo', 'ising')}"
    if 2 * np.count_nonzero(loops) >= len(entries.labels):
        raise source.error(
            "ambiguous: the rows (i, i) suggest the linear terms of a model, not a graph; set "
            f"{choice}, or else {flag('problem', 'maxcut')}"
        )
    source.notices.append(f"read as a graph: if the rows are the terms of a model, set {choice}")
