"""Pauli terms as text: ``IZZ, 0.5``, ``0.5 * IZZ``, ``0.5 [Z0 Z1] +`` or ``ZZ 0 1 0.5``."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from hu_quantum.errors import Option
from hu_quantum.io.formats.numeric import data_lines, is_count, is_number, note_title, parse_numbers
from hu_quantum.io.formats.source import FileError, Source, quoted
from hu_quantum.problems.entries import TERM_KINDS, Entries
from hu_quantum.problems.pauli_terms import (
    check_places,
    from_pauli_terms,
    is_diagonal,
    labelled_term,
    spins_of,
)

_ANY_OPERATOR = re.compile(r"[IXYZ]|\[\]")
_NEXT_TERM = re.compile(r"(?<=\S)\s++(?=[-+]\s)")
_NO_IMAGINARY_PART = re.compile(r"(?<=[\d.]) ?[-+] ?0\.?0*(e\+0+)?j")
_WRAPPED_QUBIT = re.compile(r"(?<=[IXYZ])(?:_(\d+)|\((\d+)\))")
_PUNCTUATION = re.compile(r"""[\s'"()\[\]*@:;|]+""")
_OPERATOR = re.compile(r"([-+−]?)(?:([IXYZ]+)|((?:[IXYZ]\d{1,9})+))")
_FACTOR = re.compile(r"([IXYZ])(\d+)")
_NUMERAL = re.compile(r"[-+−]?([\d.]\S*|(?i:nan|inf))")
# Two such factors and then a number are also an edge between two named vertices.
_LIKE_AN_EDGE = re.compile(r"\W*[IXYZ]\d+[\s,;\"]+[IXYZ]\d+([\s,;\"]+[-+−\d.,eE]+)?\W*")
# A label and a number begin a term, whatever else is wrong with the row.
_LIKE_A_TERM = re.compile(r"\W*+[IXYZ]{2,}+[\s,;\"]++[-+−\d.]")
_BRACKETED_NUMBER = re.compile(r"(?<![IXYZ])\([\d.,]++\)")
_MOST_TITLE_LINES = 5


@dataclass(frozen=True)
class _Term:
    letters: str
    qubits: list[int]
    width: int  # of a label with a letter for every qubit; else 0
    sign: int
    coefficient: str


def is_pauli(source: Source) -> bool:
    """Return whether most of the first rows are Pauli terms, and not all could be edges."""
    lines = [line for _, line in itertools.islice(data_lines(source), 20)]
    if 2 * sum(bool(_LIKE_A_TERM.match(line)) for line in lines) > len(lines):
        return True
    found = [(x, terms) for x in lines if _ANY_OPERATOR.search(x) and (terms := _terms(x))]
    return 2 * len(found) >= len(lines) and not all(_is_edge(*row, source) for row in found)


def _is_edge(line: str, terms: list[_Term], source: Source) -> bool:
    """Return whether a row is also an edge: ``Z1 Z2 3``, or ``Z 3`` outside an Ising model."""
    lone = all(term.width == 1 and is_count(term.coefficient or "1") for term in terms)
    return bool(_LIKE_AN_EDGE.fullmatch(line)) or (
        lone and source.options.problem not in TERM_KINDS
    )


def read_pauli(source: Source) -> Entries:
    """Read an Ising model if every term is I, Z or ZZ, and a matrix if some have an X or a Y."""
    source.text = re.sub(r"(?m)^\*+(?=[IXYZ])", "", source.text)  # emphasis, and no comment
    title: list[int] = []
    terms: list[tuple[int, _Term]] = []
    for number, line in data_lines(source):
        if found := _terms(line):
            terms += [(number, term) for term in found]
        elif terms or len(title) == _MOST_TITLE_LINES or not _is_title(line):
            raise source.error(
                f"expected a Pauli term such as 'IZZ 0.5', found {quoted(line.strip())}: "
                "correct it",
                number,
            )
        else:
            title.append(number)
    note_title(source, title)
    width = next((term.width for _, term in terms if term.width), 0)
    kind = kind_in_file((term.letters for _, term in terms), source)
    for number, term in terms:
        _check(source, number, term, width, spins=kind not in (None, "pauli"))
    # A bare label has the coefficient 1, unless the rows around it have theirs.
    lines = [number for number, _ in terms]
    is_table = len(set(lines)) == len(lines) and any(
        x.coefficient not in ("", "1") for _, x in terms
    )
    cells = [term.coefficient or ("" if is_table else "1") for _, term in terms]
    values = parse_numbers(cells, lines.__getitem__, source, semicolons=False)
    listed = zip(terms, values.tolist(), strict=True)
    return from_pauli_terms(
        ((x.letters, x.qubits, x.sign * c) for (_, x), c in listed), width, kind
    )


def read_guessed_pauli(source: Source) -> Entries:
    """Read rows that only look like terms, as a vertex may be named ZZ too."""
    try:
        return read_pauli(source)
    except FileError as error:
        if source.options.problem == "pauli":
            raise
        advice = f"if the rows are edges, set {Option('format', 'edgelist')}"
        raise FileError(f"{error}; {advice}") from None


def kind_in_file(labels: Iterable[str], source: Source) -> str | None:
    """Return the problem that the terms are read for. I and Z alone always make an Ising model."""
    if not is_diagonal(labels):
        return source.options.problem
    if source.options.problem == "pauli":
        source.notices.append(
            "the terms have only I and Z, so they are read as an Ising model with a spin for each "
            "qubit: as a matrix they would give every x the same value"
        )
        source.options = replace(source.options, problem=None)
    return "ising"


def _check(source: Source, line: int, term: _Term, width: int, *, spins: bool) -> None:
    if term.width not in (0, width):
        raise source.error(
            f"this label has {term.width} letters, and the first has {width}: give each a letter "
            "for every qubit",
            line,
        )
    with source.naming_file(line):
        check_places(term.letters, term.qubits)
        if spins:
            spins_of(term.letters, term.qubits)


def _words(text: str) -> list[str]:
    text = _WRAPPED_QUBIT.sub(r"\1\2", _NO_IMAGINARY_PART.sub("", text.partition(" #")[0]))
    words = (word.strip(",") for word in _PUNCTUATION.split(text))
    return [x for word in words for x in ([word] if is_number(word) else word.split(",")) if x]


def _is_title(line: str) -> bool:
    """A line with an operator, or with words and then a number, is a damaged term."""
    words = _words(line)
    ends_in_number = len(words) > 1 and _NUMERAL.fullmatch(words[-1])
    return not (ends_in_number or any(map(_OPERATOR.fullmatch, words)))


def _terms(line: str) -> list[_Term]:
    """Return the terms on a line, or none if any of it is something else."""
    if _BRACKETED_NUMBER.search(line):  # an accountant's minus sign, perhaps
        return []
    parts = _NEXT_TERM.split(line.rstrip("+ \t"))
    if any(part.count("(") != part.count(")") for part in parts):  # a factor before a whole sum
        return []
    terms = [term for part in parts if (term := _term(part))]
    return terms if len(terms) == len(parts) else []


def _term(text: str) -> _Term | None:
    sign, labels, factors, numbers = 1, [], [], []
    words = _words(text)
    signed = text.lstrip().startswith(("+", "-", "−"))
    if words[:1] in (["+"], ["-"], ["−"]):
        sign = 1 if words.pop(0) == "+" else -1
    for word in words:
        if operator := _OPERATOR.fullmatch(word):
            sign *= 1 if operator[1] in ("", "+") else -1
            labels += [operator[2]] if operator[2] else []
            factors += _FACTOR.findall(operator[3] or "")
        elif _NUMERAL.fullmatch(word):
            numbers.append(word)
        else:
            return None
    *places, coefficient = numbers or ["1" if signed else ""]
    if len(labels) == 1 and not factors:
        return _labelled(labels[0], places, sign, coefficient)
    if labels or places or not (factors or (numbers and "[]" in text)):
        return None
    letters = "".join(letter for letter, _ in factors)
    return _Term(letters, [int(k) for _, k in factors], 0, sign, coefficient)


def _labelled(label: str, places: list[str], sign: int, coefficient: str) -> _Term | None:
    if not places:
        letters, qubits, _ = labelled_term(label, None)
        return _Term(letters, list(qubits), len(label), sign, coefficient)
    if len(places) == len(label) and all(is_count(x) and len(x) < 10 for x in places):
        return _Term(label, list(map(int, places)), 0, sign, coefficient)
    return None
