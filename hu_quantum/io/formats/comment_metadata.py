"""The offset and the scale that a file states in its comments."""

import re

from hu_quantum.io.formats.numeric import is_number, parse_numbers, whole_number
from hu_quantum.io.formats.source import Source, quoted
from hu_quantum.problems.entries import MODEL_KINDS, Entries

_METADATA = re.compile(
    r'\n[ \t"]*+(?:[#%*]++|//|c(?=[\s,;]))[\s,;]{0,9}?(?:(?:objective|energy|qubo|ising)[ _]?)?'
    r"(?P<name>offset|constant|scale)(?:[ _]?(?:term|factor))?\b[ \t,;]*+[:=]?[ \t,;]*+"
    r'(?P<value>[^\s;"]*+)(?P<rest>.*)',
    re.IGNORECASE,
)
# Remarks stand above the data or below it.
_SEARCHED_CHARACTERS = 2**14
_NEUTRAL = {"offset": 0, "scale": 1}


def apply_comment_metadata(entries: Entries, source: Source, *, own_offset: bool) -> Entries:
    """Read a QUBO or Ising model as scale × (offset + terms). Any other problem only mentions them.

    An offset that is part of the file's format (``own_offset``) needs no notice.
    """
    stated = _stated_values(source)
    stated = {name: value for name, value in stated.items() if value != _NEUTRAL[name]}
    if not stated:
        return entries
    told = " and ".join(f"{name} {value:.12g}" for name, value in stated.items())
    if (kind := source.options.problem or entries.kind or "maxqp") not in MODEL_KINDS:
        return entries.with_notices(
            f"the comments state {told}, which {kind} has no place for: ignored"
        )
    entries = entries.with_offset(stated.get("offset", 0)).scaled(stated.get("scale", 1))
    if own_offset and "scale" not in stated:
        return entries
    return entries.with_notices(
        f"the comments state {told}, so values are scale × (offset + terms): programs that skip "
        "comments report the terms alone"
    )


def _stated_values(source: Source) -> dict[str, float]:
    text, stated = source.text, dict[str, float]()
    head = text.find("\n", _SEARCHED_CHARACTERS) + 1 or len(text)
    tail = max(head, text.rfind("\n", 0, max(0, len(text) - _SEARCHED_CHARACTERS)) + 1)
    for start, stop in ((0, head), (tail, len(text))):
        for match in _METADATA.finditer("\n" + text[start:stop]):
            cell, line = match["value"].rstrip(","), source.line_at(start + match.start())
            if not is_number(cell) or match["rest"].strip(' \t,;"'):
                if re.search(r"\d", match[0]):
                    source.notices.append(
                        f"line {line} ({quoted(match[0].strip())}) is not applied"
                    )
                continue
            name = "scale" if match["name"].lower() == "scale" else "offset"
            value = _number(cell, line, source)
            if stated.setdefault(name, value) != value:
                raise source.error(f"a second {name} differs from the first: keep one", line)
    return stated


def _number(cell: str, line: int, source: Source) -> float:
    """A whole number keeps all its digits."""
    whole = whole_number(cell)
    if whole is not None:
        return whole
    return float(parse_numbers([cell], lambda _: line, source, semicolons=False)[0])
