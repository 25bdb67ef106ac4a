"""Labelled rows, for a terminal or a notebook."""

import html
import unicodedata
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

_UNPRINTABLE = {"Cc", "Cf", "Cs", "Zl", "Zp"}
# No XML file may hold these.
_NONCHARACTERS = "\ufffe\uffff"
_BOUND_DIGITS = 9
_MOST_DIGITS = 21

Rows = list[tuple[str, str]]


def printable(text: object) -> str:
    """Return ``text`` on one line, with control and direction characters spelled as escapes."""
    return "".join(
        ascii(char)[1:-1]
        if unicodedata.category(char) in _UNPRINTABLE or char in _NONCHARACTERS
        else char
        for char in str(text)
    )


def count(value: float) -> str:
    """Format a count of any size: every digit below ten million, three digits above."""
    if value < 10**7:
        return f"{round(value):,}"
    return f"{Decimal(value):.2e}".replace("e+", "e")


def number(value: float) -> str:
    """Format an objective's value: an integer in full, and a float to 12 digits or to its units."""
    if isinstance(value, int):
        return str(value)
    return f"{value:.{_digits(value, 12)}g}"


def interval(lower: float, upper: float) -> str:
    """Format two bounds, rounded outwards so that the printed ones hold too."""
    return f"{outwards(lower, up=False)} to {outwards(upper, up=True)}"


def outwards(bound: float, *, up: bool) -> str:
    """Format a bound, rounded up or down."""
    if isinstance(bound, int):
        return str(bound)
    digits = _digits(bound, _BOUND_DIGITS)
    context = Context(prec=digits, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    rounded = context.create_decimal(bound).normalize(context)
    return f"{rounded:f}" if digits > _BOUND_DIGITS else f"{float(rounded):.{digits}g}"


def _digits(value: float, least: int) -> int:
    """Return enough significant digits to reach the units, unless the value is vast."""
    whole = Decimal(value).adjusted() + 1
    return whole if least < whole <= _MOST_DIGITS else least


def as_text(rows: Rows) -> str:
    """Format rows as two aligned columns."""
    width = max(len(name) for name, _ in rows)
    return "\n".join(f"{name:<{width}}  {printable(value)}" for name, value in rows)


def as_html(rows: Rows) -> str:
    """Format a table in which every cell is plain text, to a browser and to MathJax."""

    def cell(tag: str, text: str) -> str:
        escaped = html.escape(printable(text)).replace("$", "<span>$</span>")
        return f'<{tag} style="text-align:left">{escaped}</{tag}>'

    body = "".join(f"<tr>{cell('th', name)}{cell('td', value)}</tr>" for name, value in rows)
    return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'


def listing(counts: dict[str, int]) -> str:
    """Format ``{"two_qubit": 5, "toffoli": 1}`` as "5 two-qubit, 1 Toffoli"."""
    names = {"toffoli": "Toffoli", "two_qubit": "two-qubit", "t": "T", "lanczos": "Lanczos"}
    return ", ".join(f"{count(n)} {names.get(name, name)}" for name, n in counts.items())
