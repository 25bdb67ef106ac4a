"""Which columns or attributes of a graph hold its ends, its weights and its linear terms."""

import itertools
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hu_quantum.errors import InputError, Option
from hu_quantum.problems.conversion import Term, collect_terms, from_terms
from hu_quantum.problems.entries import MODEL_KINDS, Entries, count_of

_AFFIX = r"(node|vertex)?(id|name|label)?"
_NUMBERED = r"(node|vertex|id|name|label|end|var|variable)"
_ENDS = [
    (re.compile(first), re.compile(second))
    for first, second in (
        (
            rf"(source|src|from|start|origin|tail){_AFFIX}",
            rf"(target|tgt|dst|dest|destination|to|end|head){_AFFIX}",
        ),
        (rf"{_NUMBERED}[1aiu]", rf"{_NUMBERED}[2bjv]"),
        (r"[a-z]{3,}1", r"[a-z]{3,}2"),
        ("row", "col(umn)?"),
        ("u", "v"),
        ("i", "j"),
    )
]
# The surer names first.
WEIGHTS = [
    re.compile(r"(edge)?weights?|w|wt|wij"),
    re.compile(r"val(ue)?|cost|strength|coupling|coeff(icient)?|bias|gewicht|poids|peso"),
]
NEVER_WEIGHTS = re.compile(r"|unnamed\d+|(edge|row)?(id|index|key|label|no)|year|date|time(stamp)?")
FIELDS = re.compile(r"bias|h|field|linear")


@dataclass(frozen=True)
class WeightChoice:
    """What the user said about the weights of a graph.

    Attributes:
        wanted: The attribute, or None to look for it.
        unweighted: Whether every edge weighs 1.
        in_file: Whether the graph is from a file, where ``value`` is a usual name too.
        strict: Whether to refuse numeric attributes with unknown names, or only to mention them.
    """

    wanted: str | None = None
    unweighted: bool = False
    in_file: bool = False
    strict: bool = False

    @classmethod
    def of_keyword(cls, weight: str | None) -> "WeightChoice":
        """From the ``weight`` of a method of ``Problem``."""
        return cls(None if weight == "weight" else weight, weight is None)

    @classmethod
    def of_option(cls, weight: str | None, *, strict: bool = True) -> "WeightChoice":
        """From the ``weight`` of ``read``."""
        return cls(weight, weight == "none", True, strict)

    def attribute(self, payloads: Iterable[Mapping[Any, Any]], notices: list[str]) -> Any:
        """The name of the weights among the edges' attributes, or None if they have none."""
        if self.unweighted:
            return None
        samples: dict[Any, Any] = {}
        for payload in payloads:
            if (self.wanted or "weight") in payload:
                return self.wanted or "weight"
            samples.update(payload)
        usual = ("weight", "value") if self.in_file else ("weight",)
        for name in usual if self.wanted is None else (self.wanted,):
            alike = [other for other in samples if str(other).lower() == str(name).lower()]
            if alike:
                return name if name in alike else alike[0]
        return self._by_synonym([k for k, v in samples.items() if _is_numeric(v)], notices)

    def _by_synonym(self, numeric: list[Any], notices: list[str]) -> Any:
        unweighted = Option("weight", "none") if self.in_file else "weight=None"
        cure = f"{Option('weight', 'NAME')} or {unweighted}"
        known = next(filter(None, (matching(numeric, pattern) for pattern in WEIGHTS)), [])
        known = known or [k for k, name in enumerate(numeric) if name == "J"]
        if self.wanted is None and len(known) == 1:
            name = numeric[known[0]]
            notices.append(f"the attribute {name!r} is read as the weights: if not, set {cure}")
            return name
        skipped = matching(numeric, NEVER_WEIGHTS)
        listed = ", ".join(repr(x) for k, x in enumerate(numeric[:12]) if k not in skipped)
        cause = (
            f"no edge has the attribute {self.wanted or 'weight'!r} (numeric ones: "
            f"{listed or 'none'})"
        )
        if self.wanted is not None or (listed and self.strict):
            raise InputError(f"{cause}: set {cure}")
        if listed:
            notices.append(f"{cause}, so every edge weighs 1: set {cure}")
        return None


def from_graph(
    nodes: Mapping[Hashable, Any], edges: Iterable[Term], choice: WeightChoice, kind: str | None
) -> Entries:
    """Convert edges whose payload is a number, a dictionary of attributes, or None.

    ``nodes`` gives the vertices' payloads, which may hold the linear terms of a problem's ``kind``.
    """
    notices: list[str] = []
    tails, heads, weights = [], [], []
    for u, v, payload in edges:
        tails.append(u)
        heads.append(v)
        weights.append(payload)
    mappings = {cls for cls in set(map(type, weights)) if issubclass(cls, Mapping)}
    name = choice.attribute((x for x in weights if type(x) in mappings and x), notices)
    if mappings:
        weights = [x.get(name) if type(x) in mappings else x for x in weights]
    missing = sum(w is None for w in weights)
    if not choice.unweighted and 0 < missing < len(weights):
        notices.append(
            f"{count_of(missing, 'edge')} with no {name or 'weight'!r}, where others have one: "
            "1 is used"
        )
    if missing or choice.unweighted:
        weights = [1.0 if w is None or choice.unweighted else w for w in weights]
    linear = _linear_terms(nodes, notices) if kind in MODEL_KINDS else []
    terms = itertools.chain(zip(tails, heads, weights, strict=True), linear)
    entries = from_terms(terms, nodes, edges=True).with_notices(*notices)
    if name == "bias" and kind in MODEL_KINDS:  # dimod's graph of a model
        return collect_terms(entries, kind)
    return replace(entries, kind="maxcut")


def _linear_terms(nodes: Mapping[Hashable, Any], notices: list[str]) -> list[Term]:
    payloads = {node: x for node, x in nodes.items() if isinstance(x, Mapping)}
    names = list({k: 0 for x in payloads.values() for k, v in x.items() if _is_numeric(v)})
    fields = [names[k] for k in matching(names, FIELDS)]
    if len(fields) == 1:
        notices.append(f"the vertices' attribute {fields[0]!r} is read as the linear terms")
        return [(node, node, x[fields[0]]) for node, x in payloads.items() if fields[0] in x]
    if unused := fields or [names[k] for pattern in WEIGHTS for k in matching(names, pattern)]:
        notices.append(
            f"the vertices' {', '.join(map(repr, unused))} is ignored: for linear terms, give the "
            "vertices one attribute named 'field'"
        )
    return []


def _is_numeric(value: Any) -> bool:
    try:
        return not isinstance(value, bool | complex) and float(value) is not None
    except (TypeError, ValueError, OverflowError):
        return False


def named_ends(names: Sequence[object]) -> tuple[int, int] | None:
    """The columns whose names say that they hold the two ends of an edge."""
    words = {
        k: plain_name(name) for k, name in enumerate(names) if str(name).strip("0123456789+-.eE")
    }
    for patterns in _ENDS:
        first, second = ([k for k, x in words.items() if end.fullmatch(x)] for end in patterns)
        if first and second:
            return first[0], second[0]
    return None


def plain_name(name: object) -> str:
    """A name without its case, punctuation and unit."""
    return re.sub(r"\(.*\)|[\W_]", "", str(name)[:200]).casefold()


def matching(names: Sequence[object], pattern: re.Pattern[str]) -> list[int]:
    """The positions of the names that fit a pattern."""
    return [k for k, name in enumerate(names) if pattern.fullmatch(plain_name(name))]
