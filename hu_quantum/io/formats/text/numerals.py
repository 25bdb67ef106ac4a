"""Numbers as people write them: decimal points or commas, and marks between thousands."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.io.formats.text.source import Source, quoted
from hu_quantum.keywords import flag
from hu_quantum.problems.limits import MAX_WEIGHT, weight_fault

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


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark. NaN and infinity are numbers."""
    cell = _tidy(cell)
    if cell.lower().lstrip("+-") in ("nan", "inf", "infinity"):
        return True
    return any(shape.fullmatch(cell) for shape in _SHAPES.values())


def is_count(cell: str) -> bool:
    """Whether a cell is a plain whole number, 0 or more."""
    return cell.isascii() and cell.isdigit() and len(cell) < 100


def whole_number(cell: str) -> int | None:
    """The value of 7, 7.0 or 7.000e+00. A padded 007 is a name, and gives None like any other."""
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
        values = _plain(cells, point_in_doubt=semicolons and not source.options.decimal)
    if values is None:
        values = _localised(cells, line_of, source)
    for k in np.flatnonzero(~(np.abs(values) <= MAX_WEIGHT))[:1]:
        raise source.error(f"{quoted(cells[k])} {weight_fault(values[k])}", line_of(int(k)))
    return values


def _plain(cells: Sequence[str], *, point_in_doubt: bool) -> Floats | None:
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
    if point_in_doubt:
        pointed = [cell.strip() for cell in cells if "." in cell]
        if pointed and all(map(_SHAPES[","].fullmatch, pointed)):
            return None
    return values


def _localised(cells: Sequence[str], line_of: Callable[[int], int], source: Source) -> Floats:
    mark = _decimal_mark(cells, line_of, source)
    if mark == "," and "decimal commas" not in source.details:
        source.details.append("decimal commas")
    if mark == "," and "." not in "".join(cells):
        values = _plain([cell.replace(",", ".") for cell in cells], point_in_doubt=False)
        if values is not None:
            return values
    plain = str.maketrans({",": "", ".": "", " ": "", "'": "", "d": "e", "D": "e"} | {mark: "."})
    values = np.empty(len(cells))
    for k, cell in enumerate(map(_tidy, cells)):
        if _SHAPES[mark].fullmatch(cell):
            values[k] = float(cell.translate(plain))
        elif is_number(cell) and cell[-1].isalpha():
            values[k] = np.nan if "a" in cell.lower() else np.inf
        else:
            raise source.error(_fault(cell, mark), line_of(k))
    return values


def _tidy(cell: str) -> str:
    return cell.translate(_SIGNS).strip()


def _decimal_mark(cells: Sequence[str], line_of: Callable[[int], int], source: Source) -> str:
    """The mark that the first telling cell uses: 0,5 tells, and 1,500 does not."""
    if source.options.decimal:
        return "," if source.options.decimal == "comma" else "."
    doubtful = None
    for k, cell in enumerate(cells):
        if "," in cell or "." in cell:
            marks = [mark for mark, shape in _SHAPES.items() if shape.fullmatch(_tidy(cell))]
            if len(marks) == 1:
                return marks[0]
            if marks and doubtful is None:
                doubtful = k
    if doubtful is None or not all(map(is_number, cells)):
        return "."
    raise source.error(
        f"{quoted(cells[doubtful])} is ambiguous, since its mark may set off decimals or "
        f"thousands: name the decimal mark with {flag('decimal', 'comma', 'point')}",
        line_of(doubtful),
    )


def _fault(cell: str, mark: str) -> str:
    if not cell:
        return "a cell is empty where a number belongs: fill it in, or delete the row"
    if _COMPLEX.fullmatch(cell):
        return f"{quoted(cell)} is complex: give real numbers"
    if is_number(cell):
        name = "comma" if mark == "," else "point"
        return f"{quoted(cell)} does not fit the file's decimal {name}: use one mark throughout"
    return f"{quoted(cell)} stands where a number belongs: correct it"
