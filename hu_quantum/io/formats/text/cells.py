"""Rows of cells in a text file: the delimiter, quoting, comments and blank rows."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

from hu_quantum.io.formats.text.numbered import Row
from hu_quantum.io.formats.text.numerals import is_number
from hu_quantum.io.formats.text.source import Source
from hu_quantum.problems.entries import counted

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
        """The cells of the comment just above the first row, where NumPy writes a header."""
        number = self.sample[0][0] - 1
        _, line = (
            next(itertools.islice(self.source.lines(), number - 1, None)) if number else (0, "")
        )
        return [cell.strip() for cell in line.lstrip("#% ").split(self.delimiter)]

    def note_comments(self) -> None:
        """Tell the user of comments that may have been rows whose first label begins with #."""
        if self._commented_rows:
            self.source.notices.append(
                f"{counted(len(self._commented_rows), 'row')} from line "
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
    """A row without the empty cells at its end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _delimiter(lines: list[str]) -> str | None:
    """The first of tab, semicolon, comma and bar that most lines have outside quotes."""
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
