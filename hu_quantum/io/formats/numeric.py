"""Numbers as people write them, and the rows of numbers below a header of counts."""

import itertools
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.io.formats.source import FileError, Source, either, format_advice, quoted
from hu_quantum.problems.limits import MAX_WEIGHT, check_size, describe_bad_weight

_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "’": "'"})
_SHAPES = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)([1-9]\d{{0,2}}([{other} ']\d{{3}})+|\d*)([{mark}]\d*)?"
        r"([eEdD][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_FLOAT = re.compile(r"[0-9]+\.(0+|[0-9]+[eE]\+[0-9]+)")
_COMPLEX = re.compile(r"\(?[-+\d.eE ]*\d[ij]\)?")

BLOCK_SIZE = 2**20
Row = tuple[int, list[str]]

_CHECKED_ROWS = 2**15
_COMMENT = re.compile(r"\s*+([#%*]|//|c([\s,;]|$)|[\s,;]*$)")
_MOST_TITLE_LINES = 20


def is_number(cell: str) -> bool:
    """Return whether a cell is a number under either decimal mark. NaN and infinity are numbers."""
    cell = _with_ascii_signs(cell)
    if cell.lower().lstrip("+-") in ("nan", "inf", "infinity"):
        return True
    return any(shape.fullmatch(cell) for shape in _SHAPES.values())


def is_count(cell: str) -> bool:
    """Return whether a cell is a plain whole number, 0 or more."""
    return cell.isascii() and cell.isdigit() and len(cell) < 100


def whole_number(cell: str) -> int | None:
    """Return the value of 7, 7.0 or 7.000e+00, and None for a name such as 007."""
    if _INTEGER.fullmatch(cell):
        return int(cell)
    if _FLOAT.fullmatch(cell) and abs(value := float(cell)) < 2**53 and value.is_integer():
        return int(value)
    return None


def parse_numbers(
    cells: Sequence[str], line_of: Callable[[int], int], source: Source, *, semicolons: bool
) -> Floats:
    """Read cells that share one decimal mark. ``line_of`` gives the line of a cell's position.

    In a file with ``semicolons`` between its cells, a point is not taken for granted.
    """
    values = None
    if source.options.decimal != "comma":
        values = _parse_plain(cells, point_in_doubt=semicolons and not source.options.decimal)
    if values is None:
        values = _parse_localised(cells, line_of, source)
    for k in np.flatnonzero(~(np.abs(values) <= MAX_WEIGHT))[:1]:
        raise source.error(f"{quoted(cells[k])} {describe_bad_weight(values[k])}", line_of(int(k)))
    return values


def _parse_plain(cells: Sequence[str], *, point_in_doubt: bool) -> Floats | None:
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
    if point_in_doubt:
        pointed = [cell.strip() for cell in cells if "." in cell]
        if pointed and all(map(_SHAPES[","].fullmatch, pointed)):
            return None
    return values


def _parse_localised(cells: Sequence[str], line_of: Callable[[int], int], source: Source) -> Floats:
    mark = _decimal_mark(cells, line_of, source)
    if mark == "," and "decimal commas" not in source.details:
        source.details.append("decimal commas")
    if mark == "," and "." not in "".join(cells):
        values = _parse_plain([cell.replace(",", ".") for cell in cells], point_in_doubt=False)
        if values is not None:
            return values
    plain = str.maketrans({",": "", ".": "", " ": "", "'": "", "d": "e", "D": "e"} | {mark: "."})
    values = np.empty(len(cells))
    for k, cell in enumerate(map(_with_ascii_signs, cells)):
        if _SHAPES[mark].fullmatch(cell):
            values[k] = float(cell.translate(plain))
        elif is_number(cell) and cell[-1].isalpha():
            values[k] = np.nan if "a" in cell.lower() else np.inf
        else:
            raise source.error(_describe_bad_number(cell, mark), line_of(k))
    return values


def _with_ascii_signs(cell: str) -> str:
    return cell.translate(_SIGNS).strip()


def _decimal_mark(cells: Sequence[str], line_of: Callable[[int], int], source: Source) -> str:
    """Return the mark that the first telling cell uses: 0,5 tells, and 1,500 does not."""
    if source.options.decimal:
        return "," if source.options.decimal == "comma" else "."
    doubtful = None
    for k, cell in enumerate(cells):
        if "," in cell or "." in cell:
            marks = [
                mark for mark, shape in _SHAPES.items() if shape.fullmatch(_with_ascii_signs(cell))
            ]
            if len(marks) == 1:
                return marks[0]
            if marks and doubtful is None:
                doubtful = k
    if doubtful is None or not all(map(is_number, cells)):
        return "."
    raise source.error(
        f"{quoted(cells[doubtful])} is ambiguous, since its mark may set off decimals or "
        f"thousands: name the decimal mark with {either('decimal', 'comma', 'point')}",
        line_of(doubtful),
    )


def _describe_bad_number(cell: str, mark: str) -> str:
    if not cell:
        return "a cell is empty where a number belongs: fill it in, or delete the row"
    if _COMPLEX.fullmatch(cell):
        return f"{quoted(cell)} is complex: give real numbers"
    if is_number(cell):
        name = "comma" if mark == "," else "point"
        return f"{quoted(cell)} does not fit the file's decimal {name}: use one mark throughout"
    return f"{quoted(cell)} stands where a number belongs: correct it"


def split_numbers(line: str) -> list[str]:
    """Split at semicolons, else at blanks, else at commas. Trailing empty cells are dropped."""
    line = line.replace("\t#", " #").partition(" #")[0].replace('"', "").strip()
    if ";" in line:
        return [cell.strip() for cell in line.rstrip("; \t").split(";")]
    cells = line.split()
    if len(cells) <= 1 or any(cell.endswith(",") for cell in cells):
        return [cell.strip() for cell in line.rstrip(", \t").split(",")]
    return cells


def data_lines(
    source: Source, start: int = 0, stop: int | None = None
) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines that are neither blank nor comments."""
    return ((k, line) for k, line in source.lines(start, stop) if not _COMMENT.match(line))


def leading_rows(source: Source, count: int) -> tuple[list[int], list[Row]]:
    """Return the lines of a title, and ``count`` rows from the first that is all numbers."""
    rows = ((number, split_numbers(line)) for number, line in data_lines(source))
    title: list[int] = []
    for number, cells in itertools.islice(rows, _MOST_TITLE_LINES):
        if sum(map(is_number, cells)) > len(cells) / 2:
            return title, [(number, cells), *itertools.islice(rows, count - 1)]
        title.append(number)
    return title, []


def first_row(source: Source, grammar: str) -> Row:
    """Return the header of a file that begins with numbers, perhaps under a title."""
    title, rows = leading_rows(source, 1)
    if not rows:
        raise source.error(f"the header '{grammar}' is missing: {format_advice()}", 1)
    note_title(source, title)
    return rows[0]


def note_title(source: Source, lines: list[int]) -> None:
    """Tell the user of lines that were passed over."""
    if lines:
        span = f"line {lines[0]}" if len(lines) == 1 else f"lines {lines[0]} to {lines[-1]}"
        source.notices.append(f"{span} skipped as a title")


def header_counts(source: Source, row: Row, grammar: str) -> list[int]:
    """Return the whole numbers of a header, one for each word of ``grammar``."""
    number, cells = row
    if len(cells) != len(grammar.split()) or not all(map(is_count, cells)):
        raise source.error(
            f"expected the whole numbers '{grammar}', found {quoted(' '.join(cells))}: "
            + format_advice(),
            number,
        )
    return [int(cell) for cell in cells]


def check_header(source: Source, line: int, n: int, entries: int) -> None:
    """Refuse the sizes that a header claims, before anything is allocated for them."""
    if not n:
        raise source.error("the problem is empty: give at least one variable", line)
    with source.naming_file(line):
        check_size(n, entries)


def problem_line(source: Source, grammar: str) -> Row:
    """Return the cells after the ``p`` of a DIMACS-style problem line."""
    title: list[int] = []
    for number, line in itertools.islice(data_lines(source), _MOST_TITLE_LINES):
        cells = split_numbers(line)
        if cells[0].lower() == "p" and len(cells) > 1:
            note_title(source, title)
            return number, cells[1:]
        title.append(number)
    raise source.error(f"the problem line '{grammar}' is missing: {format_advice()}", 1)


@dataclass(eq=False)
class Table:
    """The rows after line ``header``, up to the offset ``stop``: a number for each of ``names``."""

    source: Source
    header: int
    names: str
    stop: int | None = None

    @cached_property
    def values(self) -> Floats:
        """All rows. NumPy reads each block that it can; the rest are read cell by cell."""
        blocks = self.source.blocks(self.source.offset_after(self.header), self.stop, BLOCK_SIZE)
        parts = [self._read(number, block.split("\n")) for number, block in blocks]
        return np.concatenate([np.empty((0, self._width)), *parts])

    def check_length(self, promised: int) -> None:
        """Refuse more or fewer rows than the header promised."""
        found = len(self.values)
        claim = f"line {self.header} promises {promised:,} entries, but there are {found:,}"
        if found > promised:
            raise self.error(promised, f"{claim}: correct the count")
        if found < promised:
            raise self.error(found - 1, f"{claim}: the file is truncated, or the count is wrong")

    def indices(self, column: int, size: int, first: int = 1) -> Integers:
        """Return a column of indices that count from ``first``, as positions from 0."""
        positions = np.empty(len(self.values), np.int32)
        # A stretch at a time, so that the temporary arrays stay in the cache.
        for start in range(0, len(positions), _CHECKED_ROWS):
            values = self.values[start : start + _CHECKED_ROWS, column] - first
            wrong = (values < 0) | (values >= size) | (values != np.rint(values))
            for k in np.flatnonzero(wrong)[:1]:
                raise self.error(
                    start + int(k),
                    f"index {values[k] + first:.15g} is out of range: give a whole number from "
                    f"{first} to {first + size - 1}, or correct the header",
                )
            positions[start : start + len(values)] = values
        return positions

    def error(self, row: int, message: str) -> FileError:
        """Return an error at the line of a row; row −1 is the header."""
        lines = data_lines(self.source, self.source.offset_after(self.header), self.stop)
        number = self.header if row < 0 else next(itertools.islice(lines, row, None))[0]
        return self.source.error(message, number)

    @property
    def _width(self) -> int:
        return len(self.names.split())

    def _read(self, first: int, lines: list[str]) -> Floats:
        # NumPy parses integers twice as fast as floats, and only the last column needs those.
        dtype = [("indices", "i4", (self._width - 1,)), ("last", "f8")]
        if self.source.options.decimal != "comma":
            rows = load_rows(lines, dtype=dtype, comments="#", ndmin=1)
            if rows is not None and (np.abs(rows["last"]) <= MAX_WEIGHT).all():
                return np.column_stack([rows["indices"], rows["last"]])
        numbers, cells = [], []
        for number, line in enumerate(lines, first):
            if not _COMMENT.match(line):
                numbers.append(number)
                cells += self._cells(number, line)
        semicolons = bool(numbers) and ";" in lines[numbers[0] - first]
        flat = parse_numbers(
            cells, lambda k: numbers[k // self._width], self.source, semicolons=semicolons
        )
        return flat.reshape(-1, self._width)

    def _cells(self, number: int, line: str) -> list[str]:
        cells = [line.strip()] if self._width == 1 else split_numbers(line)
        if len(cells) != self._width:
            cure = "a value is missing, or the file is truncated"
            raise self.source.error(
                f"expected '{self.names}', found {quoted(line.strip())}: "
                f"{cure if len(cells) < self._width else format_advice()}",
                number,
            )
        return cells


def load_rows(lines: list[str], **options: object) -> np.ndarray | None:
    """Return what ``numpy.loadtxt`` reads, or None if there is any doubt."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            return np.asarray(np.loadtxt(lines, **options))  # type: ignore[call-overload]
        except (ValueError, Warning):
            return None
