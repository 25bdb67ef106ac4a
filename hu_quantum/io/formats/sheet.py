"""Tables as rows of cells: delimiters and quotes, a line of sizes, and Excel workbooks."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hu_quantum.errors import Option, require
from hu_quantum.io.formats.numeric import Row, data_lines, is_count, is_number, leading_rows
from hu_quantum.io.formats.source import Source, check_bytes
from hu_quantum.problems.attributes import unused
from hu_quantum.problems.entries import NORMS, Entries, count_of
from hu_quantum.problems.limits import check_size

_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 2**18
COMMENT_STARTS = ("#", "%", "//")
_TABS_AND_BLANKS = re.compile(r"^\s*\d+( +|\t\t+)\d|\t\d+ +(?!\d{3}[,.])[-\d]")
_SPACED = re.compile(r"\s*\d+( +\d+(\s+[-+\d.eE]+)?|\t\d+ +[-+\d.eE]+)\s*")
_WORD = re.compile(r'"((?:[^"]|"")*)"|(#(?:\s.*)?$)|(\S+)')
_DECIMAL = r"[-+]?[\d.]+(,\d+)?([eE][-+]?\d+)?"
_BLANKS_AND_DECIMAL_COMMAS = re.compile(rf"([^\s,]+\s+[^\s,]+|{_DECIMAL})(\s+{_DECIMAL})+")


class Sheet:
    """A text file seen as rows. A ``delimiter`` of None stands for runs of blanks."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._commented_rows: set[int] = set()
        self.delimiter = _delimiter(self._sample_lines())

    @cached_property
    def sample(self) -> list[Row]:
        """The first rows, from which the layout is judged."""
        rows: list[Row] = []
        size = 0
        for row in itertools.islice(self.rows(), _SAMPLE_ROWS):
            rows.append(row)
            size += len(row[1])
            if size > _SAMPLE_CHARACTERS and len(rows) > 5:
                break
        if not rows:
            raise self.source.error("the file is empty but for comments: check the path")
        return rows

    @cached_property
    def width(self) -> int:
        """The usual number of cells in a row, up to its last that is filled."""
        widths = Counter(len(trimmed(cells)) for _, cells in self.sample)
        return max(widths, key=lambda width: (width > 1, widths[width], width))

    def rows(self, after: int = 0) -> Iterator[Row]:
        """Yield the rows below line ``after`` that hold anything, with their cells stripped."""
        lines = self._lines(after)
        for number, line in lines:
            if '"' in line or (self.delimiter is None and "#" in line):
                cells = self._quoted_cells(number, line, lines)
            elif self.delimiter is None or (self.delimiter == "\t" and _SPACED.fullmatch(line)):
                cells = line.split()
            else:
                cells = [cell.strip() for cell in line.split(self.delimiter)]
            if any(cells):
                yield number, cells

    def commented_header(self) -> list[str]:
        """Return the cells of the comment just above the first row, where NumPy writes a header."""
        number = self.sample[0][0] - 1
        _, line = (
            next(itertools.islice(self.source.lines(), number - 1, None)) if number else (0, "")
        )
        return [cell.strip() for cell in line.lstrip("#% ").split(self.delimiter)]

    def note_comments(self) -> None:
        """Tell the user of comments that may have been rows whose first label begins with #."""
        if self._commented_rows:
            self.source.notices.append(
                f"{count_of(len(self._commented_rows), 'row')} from line "
                f"{min(self._commented_rows)} skipped as comments: put a label that begins with "
                "# or % in double quotes"
            )

    def _sample_lines(self) -> list[str]:
        lines = (line for _, line in self.source.lines() if line.strip(" \t,;"))
        rows = (line[:2000] for line in lines if not line.lstrip().startswith(COMMENT_STARTS))
        return list(itertools.islice(rows, _SAMPLE_ROWS))

    def _lines(self, after: int) -> Iterator[tuple[int, str]]:
        for number, line in self.source.lines(self.source.offset_after(after)):
            if not line.lstrip().startswith(COMMENT_STARTS):
                yield number, line
            elif line[1:2].isalnum() and len(line.split(self.delimiter)) > 1:
                self._commented_rows.add(number)

    def _quoted_cells(self, number: int, line: str, rest: Iterator[tuple[int, str]]) -> list[str]:
        if self.delimiter is None:
            words = _WORD.findall(line)
            return [bare or inner.replace('""', '"') for inner, remark, bare in words if not remark]
        # A quoted cell may run on over the lines that follow.
        lines = itertools.chain([line + "\n"], (more + "\n" for _, more in rest), ["\0"])
        try:
            cells = next(csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:
            cells = ["\0"]
        if cells[-1].endswith("\0"):
            raise self.source.error("a double quote is never closed: close or remove it", number)
        return [cell.strip() for cell in cells]


def trimmed(cells: list[str]) -> list[str]:
    """Return a row without the empty cells at its end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _delimiter(lines: list[str]) -> str | None:
    """Return the first of tab, semicolon, comma and bar that most lines have outside quotes."""
    lines = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in lines]

    def usual(matches: Iterator[object]) -> bool:
        return 2 * sum(map(bool, matches)) >= len(lines)

    if usual("\t" in line.strip() for line in lines):
        # Where tabs only line up numbers, they are blanks like any other.
        numeric = usual(all(map(is_number, line.split())) for line in lines)
        return None if numeric and any(map(_TABS_AND_BLANKS.search, lines)) else "\t"
    if usual(";" in line for line in lines):
        return ";"
    if usual(map(_BLANKS_AND_DECIMAL_COMMAS.fullmatch, lines)):
        return None
    return next((mark for mark in ",|" if usual(mark in line for line in lines)), None)


def extract_sizes(source: Source) -> bool:
    """Move the sizes from the source's text to its ``sizes``, and return whether there were any."""
    if source.sizes or source.options.header:
        return False
    title, rows = leading_rows(source, 20)
    heading = _heading(source, rows)
    if not heading or (title and not all(is_number(cells[0]) for _, cells in rows)):
        return False
    text, last = source.text, heading[-1][0]
    start, stop = source.offset_after(heading[0][0] - 1), source.offset_after(last)
    source.text = text[:start] + "\n" * text.count("\n", start, stop) + text[stop:]
    source.sizes = [int(cell) for _, cells in heading for cell in cells]
    source.details.append(f"sizes on line {last}")
    return True


def is_matrix_shape(source: Source, rows: list[Row]) -> bool:
    """Return whether the first row has the shape of a matrix below it, which is no graph from 1."""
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
    """Return whether just ``count`` rows follow a line."""
    if count > source.text.count("\n"):
        return False
    rows = data_lines(source, source.offset_after(after))
    return sum(1 for _ in itertools.islice(rows, count + 1)) == count


def apply_sizes(entries: Entries, source: Source) -> Entries:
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
    return rows[:1] if counts_rows or is_matrix_shape(source, rows) else []


def is_workbook(source: Source) -> bool:
    """Return whether the file is a zip archive with a workbook's main part."""
    return source.data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in source.data


def open_sheet(source: Source) -> None:
    """Make the only sheet with contents, or the one that ``variable`` names, the source's text."""
    openpyxl = require("openpyxl", "xlsx", "reading a workbook")
    with source.parsed_as("Excel"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that openpyxl drops
        with zipfile.ZipFile(io.BytesIO(source.data)) as members:
            check_bytes(sum(member.file_size for member in members.infolist()), source)
        book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
        sheet = _chosen(book.worksheets, source)
        rows = [trimmed(list(map(_cell, row))) for row in sheet.iter_rows(values_only=True)]
    margin = min((next(k for k, cell in enumerate(row) if cell) for row in rows if row), default=0)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(row[margin:] for row in rows)
    source.data = text.getvalue().encode()
    source.details.append(f"xlsx, sheet {sheet.title!r}")


def _chosen(sheets: list[Any], source: Source) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs record wrong ones, which would cut the rows short
    filled = {sheet.title: sheet for sheet in sheets if _has_contents(sheet)}
    wanted = source.options.variable
    if not filled:
        raise source.error("the workbook is empty: check the path")
    names = [wanted] if wanted else list(filled)
    if len(names) > 1:
        names = [name for name in names if _has_contents(filled[name], int | float)]
    if len(names) == 1 and names[0] in filled:
        cure = "" if wanted else f"choose a sheet with {Option('variable', 'NAME')}"
        source.notices += unused("sheet", (name for name in filled if name != names[0]), cure)
        return filled[names[0]]
    cause = f"it has no sheet {wanted!r} with contents" if wanted else "it has several sheets"
    raise source.error(
        f"{cause}: choose among {', '.join(filled)} with {Option('variable', 'NAME')}"
    )


def _has_contents(sheet: Any, kind: Any = object) -> bool:
    cells = (cell for row in sheet.iter_rows(values_only=True) for cell in row)
    return any(cell is not None and isinstance(cell, kind) for cell in cells)


def _cell(value: Any) -> str:
    return "" if value is None else str(value).strip()
