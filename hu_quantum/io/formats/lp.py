"""CPLEX LP files with a quadratic objective, binary variables and linear constraints.

Gurobi, Zimpl and Pyomo write a constant as a variable that a bound or a row of its own fixes.
"""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hu_quantum.io.formats.numeric import is_count
from hu_quantum.io.formats.source import FileError, Source, format_advice, quoted
from hu_quantum.problems.constraints import NOT_BINARY, NOT_LINEAR, Constraint, meant
from hu_quantum.problems.conversion import ABOVE_DEGREE_TWO, Monomial, from_monomials
from hu_quantum.problems.entries import Entries
from hu_quantum.problems.exact import WHOLE_FLOATS
from hu_quantum.problems.limits import MAX_WEIGHT, describe_bad_weight

_SECTIONS = {
    "max": r"max(?:imi[sz]e|imum)?",
    "min": r"min(?:imi[sz]e|imum)?",
    "rows": r"subject[ \t]+to|such[ \t]+that|st|s\.t\.|st\.",
    "other": r"lazy constraints|user cuts|sos|general constraints|semi-continuous|semis?|pwl",
    "bounds": r"bounds?",
    "binary": r"bin(?:ary|aries)?",
    "general": r"gen(?:erals?)?|integers?",
    "end": r"end",
}
_HEADING = re.compile(
    r"^[ \t]*(?:" + "|".join(f"(?P<{k}>{v})" for k, v in _SECTIONS.items()) + r")(?!\S)",
    re.IGNORECASE | re.MULTILINE,
)
_COMMENT = re.compile(r"\\.*")
_MIRROR = str.maketrans("<>", "><")
_UNTIL_NEXT_ROW = re.compile(r".*?(?=\s+[^\s:]+[ \t]*:|$)", re.MULTILINE)
_RANGE = re.compile(r"[<>=]+[^<>=]+[<>=]")
_TERM_AFTER_SIDE = re.compile(r"(?>[\d.]+(?:[eE][-+]?\d+)?)\s*[^<>=\s][^<>=]*")
_FAR = Fraction(10 * MAX_WEIGHT)  # A limit is cut down to this, which a float can hold.
_CONTINUOUS = f"is continuous: list it under Binaries, or make it an integer and {NOT_BINARY}"
_OTHER_SECTION = "this section is not read: write what it says as linear rows under Subject To"

# The lower and the upper limit of each variable.
Ranges = dict[str, list[float]]

_TOKEN = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:inf(?:inity)?|nan)(?![^\s\-+<>=\]]))"
    r"|(?P<relation>=[<>]|[<>=]=?)"
    r"|(?P<name>[^\s\d.\-+*^\[\]/:<>=](?:[^\s\-+*^\[\]:<>=]|\[[\w,]+\])*)"
    r"|(?P<mark>\S)"
)


@dataclass(frozen=True)
class Token:
    """A number, relation, name or mark, and where it stands in the text."""

    kind: str
    text: str
    offset: int


class Row(NamedTuple):
    """A row is a linear constraint as the file has it."""

    terms: list[tuple[Token, Fraction]]
    relation: str
    side: Fraction


class Stream:
    """The tokens of one section, with one token of lookahead."""

    def __init__(self, source: Source, text: str, start: int, stop: int) -> None:
        self._source, self._text, self._stop = source, text, stop
        self._matches = _TOKEN.finditer(text, start, stop)
        self.next = Token("", "", start)
        self.take()

    def take(self) -> Token:
        taken, match = self.next, next(self._matches, None)
        if match is None:
            self.next = Token("", "", taken.offset)
        else:
            self.next = Token(match.lastgroup or "", match[0], match.start())
        return taken

    def accept(self, text: str) -> bool:
        return self.next.text.lower() == text and bool(self.take())

    def expect(self, kind: str) -> Token:
        if kind not in (self.next.kind, self.next.text):
            found = quoted(self.next.text) if self.next.kind else "the end of the section"
            wanted = f"a {kind}" if kind.isalpha() else repr(kind)
            raise self.error(f"expected {wanted}, found {found}: correct the line")
        return self.take()

    def line(self) -> str:
        """Return the text from the next token to the end of its line, or to a new row's name."""
        found = _UNTIL_NEXT_ROW.match(self._text, self.next.offset, self._stop)
        return found[0] if found else ""

    def sign(self) -> int:
        sign = 1
        while self.next.text in ("+", "-"):
            sign *= -1 if self.take().text == "-" else 1
        return sign

    def error(self, message: str, at: Token | None = None) -> FileError:
        return self._source.error(message, self._source.line_at((at or self.next).offset))


def read_lp(source: Source) -> Entries:
    """Read a QUBO in the file's own sense. Variables come in the order of their declaration."""
    sense, objective, sections = _split(source)
    bounds: Ranges = {}
    declared: dict[str, Token] = {}
    rows: list[Row] = []
    for section, stream in sections:
        while stream.next.kind:
            if section == "bounds":
                _read_bound(stream, bounds)
            elif section in ("binary", "general"):
                token = stream.expect("name")
                declared[token.text] = Token(section, token.text, token.offset)
            elif section == "rows":
                rows += _read_row(stream)
            else:
                raise stream.error(_OTHER_SECTION)
    ranges = _ranges(rows, declared)
    linking = [row for row in rows if len(row.terms) != 1 or row.terms[0][0].text not in ranges]
    fixed = _fixed(source, bounds, ranges, declared)
    free = [name for name in declared if name not in fixed]
    for name in [name for name in fixed if name in declared][:1]:
        source.notices.append(f"variables that are fixed, such as {quoted(name)}, are left out")
    positions = {name: k for k, name in enumerate([*free, *fixed])}
    values = list(fixed.values())
    monomials = (_substituted(x, len(free), values) for x in _polynomial(objective, positions))
    entries = from_monomials(monomials, free, "qubo", "max" if sense == "max" else "min")
    constraints = (_constraint(objective, row, positions, fixed) for row in linking)
    return replace(entries, constraints=tuple(constraints))


def _constraint(
    stream: Stream, row: Row, positions: dict[str, int], fixed: dict[str, float]
) -> Constraint:
    """Return a row over the free variables, with the fixed ones moved to its side."""
    for token in (token for token, _ in row.terms if token.text not in positions):
        raise stream.error(f"{quoted(token.text)} {_CONTINUOUS}", token)
    terms = [(positions[token.text], x) for token, x in row.terms if token.text not in fixed]
    known = sum(x * meant(fixed[token.text]) for token, x in row.terms if token.text in fixed)
    return Constraint.of(terms, row.relation, row.side - known)


def _fixed(
    source: Source, bounds: Ranges, rows: Ranges, declared: dict[str, Token]
) -> dict[str, float]:
    """Return the variables that have one value. Any other must be free to be 0 or 1."""
    fixed = {}
    for name in {**declared, **bounds, **rows}:
        token = declared.get(name)
        limits = [bounds.get(name, [0, math.inf]), rows.get(name, [-math.inf, math.inf])]
        limits += [[0, 1]] if token and token.kind == "binary" else []
        low, high = max(low for low, _ in limits), min(high for _, high in limits)
        least, most = (float(np.ceil(low)), float(np.floor(high))) if token else (low, high)
        if least == most and abs(least) <= MAX_WEIGHT:
            fixed[name] = least
        elif least > most or (token and (least, most) != (0, 1)):
            raise source.error(
                f"{quoted(name)} ranges from {low:g} to {high:g}: only variables that are fixed, "
                f"or free to be 0 or 1, are read; {NOT_BINARY}",
                source.line_at(token.offset) if token else None,
            )
    return fixed


def _substituted(monomial: Monomial, free: int, values: list[float]) -> Monomial:
    """Positions from ``free`` on are those of the fixed ``values``."""
    variables, coefficient = monomial
    if not values or all(k < free for k in variables):
        return monomial
    factors = (Fraction(values[k - free]) for k in variables if k >= free)
    return [k for k in variables if k < free], math.prod(factors, start=Fraction(coefficient))


def _split(source: Source) -> tuple[str, Stream, list[tuple[str, Stream]]]:
    """Return the sense, the objective and the other sections."""
    text = _COMMENT.sub(lambda match: " " * len(match[0]), source.text)
    headings = list(_HEADING.finditer(text))
    if not headings or headings[0].lastgroup not in ("max", "min"):
        raise source.error(f"no Maximize or Minimize opens the file: {format_advice()}", 1)
    if headings[-1].lastgroup != "end":
        raise source.error("the closing End is missing: the file is truncated", source.last_line)
    (sense, objective), *rest = (
        (this.lastgroup or "", Stream(source, text, this.end(), following.start()))
        for this, following in itertools.pairwise(headings)
    )
    if name := re.compile(r"[^:\n\[\]+]*:").match(text, objective.next.offset, headings[1].start()):
        objective = Stream(source, text, name.end(), headings[1].start())
    return sense, objective, rest


def _polynomial(stream: Stream, positions: dict[str, int]) -> Iterator[Monomial]:
    while stream.next.kind:
        sign = stream.sign()
        if not stream.accept("["):
            yield _term(stream, positions, sign)
            continue
        terms = []
        while not stream.accept("]"):
            terms.append(_term(stream, positions, sign * stream.sign()))
        stream.expect("/")
        if stream.next.text not in ("2", "2.0"):
            stream.expect("2")
        stream.take()
        for variables, value in terms:
            yield variables, value / 2 if abs(value) < WHOLE_FLOATS else Fraction(value) / 2


def _term(stream: Stream, positions: dict[str, int], coefficient: float) -> Monomial:
    """Read a number, or an optional number and then x, x^2 or x*y."""
    variables = []
    if stream.next.kind == "number":
        text = stream.next.text
        coefficient *= int(text) if is_count(text) else float(text)  # a constant keeps its digits
        if not abs(coefficient) <= MAX_WEIGHT:
            raise stream.error(f"a coefficient {describe_bad_weight(coefficient)}")
        stream.take()
        if stream.accept("*") or stream.next.kind == "name":
            variables.append(_variable(stream, positions))
    else:
        variables.append(_variable(stream, positions))
    if variables and stream.accept("*"):
        variables.append(_variable(stream, positions))
    elif variables and stream.accept("^"):
        if is_count(stream.next.text) and int(stream.next.text) > 2:
            raise stream.error(f"a term {ABOVE_DEGREE_TWO}")
        stream.expect("2")
        variables.append(variables[0])
    if len(variables) == 2 and stream.next.text in ("*", "^"):
        raise stream.error(f"a term {ABOVE_DEGREE_TWO}")
    if stream.next.text not in ("+", "-", "]", ""):
        stream.expect("+")
    return variables, coefficient


def _variable(stream: Stream, positions: dict[str, int]) -> int:
    if stream.next.kind == "name" and stream.next.text not in positions:
        raise stream.error(f"{quoted(stream.next.text)} {_CONTINUOUS}")
    return positions[stream.expect("name").text]


def _read_bound(stream: Stream, bounds: Ranges) -> None:
    """Read ``l <= x <= u``, either half of it in either direction, ``x = v`` or ``x free``."""
    limits = []
    if stream.next.kind != "name":
        value = stream.sign() * float(stream.expect("number").text)
        limits.append((stream.expect("relation").text.translate(_MIRROR), value))
    ends = bounds.setdefault(stream.expect("name").text, [0, math.inf])
    if stream.accept("free"):
        ends[:] = -math.inf, math.inf
    elif not limits or stream.next.kind == "relation":
        relation = stream.expect("relation").text
        limits.append((relation, stream.sign() * float(stream.expect("number").text)))
    for relation, value in limits:
        if math.isnan(value):
            raise stream.error(f"a bound {describe_bad_weight(value)}")
        ends[0] = ends[0] if "<" in relation else value
        ends[1] = ends[1] if ">" in relation else value


def _read_row(stream: Stream) -> list[Row]:
    """Read a row, or a range as two rows. Leave out any that always holds."""
    start, (terms, constant) = stream.next, _row_terms(stream)
    sides = []
    if not terms and _RANGE.match(stream.line()):
        sides.append((_relation(stream).translate(_MIRROR), constant))
        terms, constant = _row_terms(stream)
    relation, sign, line = _relation(stream), stream.sign(), stream.line()
    side = sign * _number(stream)
    if _TERM_AFTER_SIDE.fullmatch(line):
        raise stream.error("a row has a term on its right: put its variables first", start)
    if side != {"<=": math.inf, ">=": -math.inf}.get(relation):
        sides.append((relation, _exact(stream, side, start)))
    rows = [Row(terms, relation, side - constant) for relation, side in sides]
    return [row for row in rows if terms or Constraint({}, row.relation, row.side).violation([])]


def _relation(stream: Stream) -> str:
    written = stream.take().text
    return "<=" if "<" in written else ">=" if ">" in written else "=="


def _ranges(rows: list[Row], declared: dict[str, Token]) -> Ranges:
    """Return the limits that rows on one variable set, unless they leave a bit no value."""
    ranges: Ranges = {}
    for terms, relation, side in (row for row in rows if len(row.terms) == 1):
        ((token, coefficient),) = terms
        relation = relation.translate(_MIRROR) if coefficient < 0 else relation
        ends = ranges.setdefault(token.text, [-math.inf, math.inf])
        limit = min(max(side / coefficient, -_FAR), _FAR)
        if token.text in declared:
            low, high = float(math.ceil(limit)), float(math.floor(limit))
        else:
            low = high = float(limit)
        ends[0] = ends[0] if "<" in relation else max(ends[0], low)
        ends[1] = ends[1] if ">" in relation else min(ends[1], high)
    bits = {name for name, token in declared.items() if token.kind == "binary"}
    return {
        x: ends for x, ends in ranges.items() if x not in bits or max(ends[0], 0) <= min(ends[1], 1)
    }


def _row_terms(stream: Stream) -> tuple[list[tuple[Token, Fraction]], Fraction]:
    """Return the nonzero terms up to a row's relation, and the sum of its bare numbers."""
    terms, constant, first = [], Fraction(), True
    while stream.next.kind != "relation":
        start = stream.next
        coefficient, has_number = Fraction(stream.sign()), stream.next.kind == "number"
        if has_number:
            coefficient *= _exact(stream, _number(stream), start)
            if stream.accept(":"):  # The row's name is a number.
                continue
            stream.accept("*")
        if stream.next.text in ("[", "*", "^") or (
            stream.next.kind == "relation" and not has_number
        ):
            raise stream.error(NOT_LINEAR)
        if not first and start.text not in ("+", "-"):
            raise stream.error(
                f"expected a relation, found {quoted(start.text)}: correct the row", start
            )
        if has_number and stream.next.kind != "name":
            constant, first = constant + coefficient, False
            continue
        token = stream.expect("name")
        if not (first and stream.accept(":")):
            terms += [(token, coefficient)] if coefficient else []
            first = False
    return terms, constant


def _number(stream: Stream) -> float:
    text = stream.expect("number").text
    return int(text) if is_count(text) else float(text)


def _exact(stream: Stream, number: float, at: Token) -> Fraction:
    if not abs(number) <= MAX_WEIGHT:
        raise stream.error(f"a number in a row {describe_bad_weight(number)}", at)
    return meant(number)
