"""What networkx's ``write_edgelist`` adds to an edge list: dictionaries and tuples."""

import re
from dataclasses import replace

from hu_quantum.io.formats.text.source import Source
from hu_quantum.problems.attributes import WeightChoice
from hu_quantum.problems.entries import counted

_TUPLE = r"\((?:[^()\n\"]|\([^()\n\"]*+\))*+\)"
_DICTIONARY = re.compile(r"(?<=\S)([ ,;\t|])\{((?:'.*)?)\}[ \t]*$", re.MULTILINE)
_TUPLES = re.compile(rf"^({_TUPLE})([ ,;\t|])({_TUPLE})(?![^\s,;|])", re.MULTILINE)
_VALUE = r"(?:np\.\w+\()?'?([^,)}']*)"
_ITEM = re.compile(rf"'([^'\n]*)': {_VALUE}")
_NESTED = re.compile(r"\{[^{}\n]*\}")
_HEAD = 2000


def has_networkx_rows(source: Source) -> bool:
    """Whether the first rows end in a dictionary, or begin with two tuples."""
    return _has_dictionaries(source) or bool(_TUPLES.search(source.text, 0, _HEAD))


def make_plain(source: Source) -> None:
    """Put tuples in quotes, and replace each dictionary with the weight in it."""
    if _has_dictionaries(source):
        _replace_dictionaries(source)
    if _TUPLES.search(source.text, 0, _HEAD):
        source.text = _TUPLES.sub(r'"\1"\2"\3"', source.text)


def _has_dictionaries(source: Source) -> bool:
    head = source.text[:_HEAD]
    rows = (row for row in head.split("\n") if row.strip() and not row.startswith(("#", "%")))
    first = next(rows, "")
    return any(map(_DICTIONARY.search, (first, next(rows, "")))) or " {'" in first


def _replace_dictionaries(source: Source) -> None:
    choice = WeightChoice.of_option(source.options.weight, strict=False)
    if choice.wanted is None and "'weight': " in source.text:
        name = "weight"
    else:
        name = choice.attribute([dict(_ITEM.findall(source.text))], source.notices)
    source.options = replace(source.options, weight=None)
    text, opening = source.text, f"{{{name!r}: " if name else "{}"
    # Where each dictionary holds just one plain number or nothing, no pattern is needed.
    rows = text.count("{")
    is_plain = rows == text.count(opening) == text.count("}\n") == text.count("}")
    if is_plain and text.count("'") == rows * opening.count("'") and "(" not in text:
        source.text = text.replace(opening, "" if name else "1").replace("}", "")
        return
    weight = re.compile(rf"'{re.escape(name or '')}': {_VALUE}")
    missing = 0

    def plain(match: re.Match[str]) -> str:
        nonlocal missing
        items = _NESTED.sub("", match[2]) if "{" in match[2] else match[2]
        if name is not None and (found := weight.search(items)):
            return match[1] + found[1]
        missing += 1
        return match[1] + "1"

    source.text = _DICTIONARY.sub(plain, source.text)
    if name is not None and missing:
        source.notices.append(
            f"{counted(missing, 'edge')} with no {name!r}, where others have one: 1 is used"
        )
