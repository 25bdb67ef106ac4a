"""Which columns or attributes of a graph hold its ends, its weights and its linear terms."""

import itertools
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hu_quantum.errors import InputError, Option
from hu_quantum.problems.conversion import Term, collect_terms, exact_number, from_terms
from hu_quantum.problems.entries import MODEL_KINDS, Entries, count_of, listed_names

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
FIELDS = re.compile(r"bias(es)?|h|fields?|linear")
CONSTANTS = re.compile(r"offset|const(ant)?")
# These only tell the rows apart, so nothing is lost with them.
_IDENTIFIERS = re.compile(r"|unnamed\d+|(edge|row)?(id|index|key|no)")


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
        """Make the choice from the ``weight`` of a method of ``Problem``."""
        return cls(None if weight == "weight" else weight, weight is None)

    @classmethod
    def of_option(cls, weight: str | None, *, strict: bool = True) -> "WeightChoice":
        """Make the choice from the ``weight`` of ``read``."""
        return cls(weight, weight == "none", True, strict)

    def attribute(self, payloads: Iterable[Mapping[Any, Any]], notices: list[str]) -> Any:
        """Return the name of the weights among the edges' attributes, or None if they have none."""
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
    if mappings and choice.in_file:
        attributes = {k: v for x in weights if type(x) in mappings for k, v in x.items()}
        others = (k for k, v in attributes.items() if k != name and not isinstance(v, Mapping))
        notices += unused("edge attribute", others)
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
    is_model = kind in MODEL_KINDS
    linear = _linear_terms(nodes, notices, is_model=is_model, in_file=choice.in_file)
    terms = itertools.chain(zip(tails, heads, weights, strict=True), linear)
    entries = from_terms(terms, nodes, edges=True).with_notices(*notices)
    if name == "bias" and kind is not None and is_model:  # dimod's graph of a model
        return collect_terms(entries, kind)
    return replace(entries, kind="maxcut")


def _linear_terms(
    nodes: Mapping[Hashable, Any], notices: list[str], *, is_model: bool, in_file: bool
) -> list[Term]:
    if not (is_model or in_file):
        return []
    payloads = {node: x for node, x in nodes.items() if isinstance(x, Mapping)}
    names = list({k: 0 for x in payloads.values() for k, v in x.items() if _is_numeric(v)})
    fields = [names[k] for k in matching(names, FIELDS)]
    # A graph in Python has attributes for many purposes, so only likely ones are mentioned.
    others = fields or [names[k] for pattern in WEIGHTS for k in matching(names, pattern)]
    if in_file:
        others = [k for k in names if any(x.get(k, node) != node for node, x in payloads.items())]
        others = [k for k in others if k not in ("label", "name")]
    if not (is_model and len(fields) == 1):
        cure = "for linear terms, give the vertices one attribute named 'field'" if is_model else ""
        notices += unused("vertex attribute", others, cure)
        return []
    notices.append(f"the vertices' attribute {fields[0]!r} is read as the linear terms")
    notices += unused("vertex attribute", (name for name in others if name != fields[0]))
    return [(node, node, x[fields[0]]) for node, x in payloads.items() if fields[0] in x]


def unused(noun: str, names: Iterable[object], cure: str = "") -> list[str]:
    """Return the notice, if one is due, for the parts of a file or table that are left out."""
    names = [name for name in names if not _IDENTIFIERS.fullmatch(plain_name(name))]
    if not names:
        return []
    subject = f"{noun}s {listed_names(names)} are" if names[1:] else f"{noun} {names[0]!r:.40} is"
    return [f"the {subject} not used" + (f": {cure}" if cure else "")]


def with_named_terms(
    entries: Entries, parts: Mapping[str, Any], kind: str | None, noun: str, matrix: str = ""
) -> Entries:
    """Add the linear and the constant term among the ``parts`` that are stored beside a matrix.

    They are known by their names and sizes, and all other parts get a notice. Beside a ``matrix``
    named Q, the c and d of xᵀQx + cᵀx + d are such names too.
    """
    names, kind = list(parts), kind or entries.kind
    c, d = (["c"], ["d"]) if matrix == "Q" and "c" in parts else ([], [])
    linear = [names[k] for k in matching(names, FIELDS)] + c
    constant = [names[k] for k in matching(names, CONSTANTS)] + (d if "d" in parts else [])
    vector = _by_label(parts[linear[0]], entries) if len(linear) == 1 else {}
    scalar = _numbers(parts[constant[0]], 1) if len(constant) == 1 else []
    if kind not in MODEL_KINDS:
        choice = f"{Option('problem', 'qubo')} or {Option('problem', 'ising')}"
        cure = f"for linear and constant terms, set {choice}" if vector or scalar else ""
        return entries.with_notices(*unused(noun, names, cure))
    if vector:
        entries = with_linear_terms(entries, vector)
        if kind == "qubo" and not entries.edges:  # so that they are not reported as repeats
            entries = collect_terms(entries, kind)
        entries = entries.with_notices(f"the {noun} {linear[0]!r} is read as the linear terms")
        names.remove(linear[0])
    if scalar:
        entries = entries.with_offset(exact_number(scalar[0], constant[0]))
        entries = entries.with_notices(f"the {noun} {constant[0]!r} is read as the constant term")
        names.remove(constant[0])
    return entries.with_notices(*unused(noun, names))


def _by_label(value: Any, entries: Entries) -> dict[Hashable, Any]:
    """Return {label: coefficient} if it is plain whose each number is, and nothing otherwise."""
    labels, n = entries.labels, len(entries.labels)
    if isinstance(value, Mapping):
        spelled = {str(label): label for label in labels}
        fits = value.keys() <= spelled.keys() and all(map(_is_numeric, value.values()))
        return {spelled[key]: x for key, x in value.items()} if fits else {}
    in_order = list(labels) == list(range(n)) if entries.edges else entries.shape == (n, n)
    return dict(zip(labels, _numbers(value, n), strict=False)) if in_order else {}


def _numbers(value: Any, count: int) -> list[Any]:
    """Return a row or column of just ``count`` numbers as a list, and no numbers otherwise."""
    array = np.asarray(value, object)
    fits = array.size == count == max(array.shape, default=1)
    return array.ravel().tolist() if fits and all(map(_is_numeric, array.flat)) else []


def with_linear_terms(entries: Entries, terms: Mapping[Hashable, Any]) -> Entries:
    """Put {label: coefficient} on the diagonal. Labels that are new become variables."""
    added = from_terms(((x, x, h) for x, h in terms.items()), entries.labels, edges=True)
    variables = added.rows[added.values != 0]
    return replace(
        entries.with_notices(*added.notices),
        rows=np.append(entries.rows, variables),
        columns=np.append(entries.columns, variables),
        values=np.append(entries.values, added.values[added.values != 0]),
        labels=added.labels,
        column_labels=None,
        rounding=entries.rounding + added.rounding,
    )


def _is_numeric(value: Any) -> bool:
    try:
        return not isinstance(value, bool | complex) and float(value) is not None
    except (TypeError, ValueError, OverflowError):
        return False


def named_ends(names: Sequence[object]) -> tuple[int, int] | None:
    """Return the columns whose names say that they hold the two ends of an edge."""
    words = {
        k: plain_name(name) for k, name in enumerate(names) if str(name).strip("0123456789+-.eE")
    }
    for patterns in _ENDS:
        first, second = ([k for k, x in words.items() if end.fullmatch(x)] for end in patterns)
        if first and second:
            return first[0], second[0]
    return None


def plain_name(name: object) -> str:
    """Return a name without its case, punctuation and unit."""
    return re.sub(r"\(.*\)|[\W_]", "", str(name)[:200]).casefold()


def matching(names: Sequence[object], pattern: re.Pattern[str]) -> list[int]:
    """Return the positions of the names that fit a pattern."""
    return [k for k, name in enumerate(names) if pattern.fullmatch(plain_name(name))]
