"""GML and GraphML, parsed by networkx.

Both are declared directed multigraphs first. networkx then keeps every edge as it is listed. Where
the file's graph is undirected, (u, v) and (v, u) are parallel edges, and add up.
"""

import re
from dataclasses import replace
from typing import Any

from hu_quantum.io.formats.numeric import is_number
from hu_quantum.io.formats.source import Source, quoted
from hu_quantum.problems.attributes import WeightChoice, from_graph, with_named_terms
from hu_quantum.problems.entries import Entries
from hu_quantum.problems.limits import MAX_WEIGHT

_GML_START = re.compile(r"^[ \t]*graph\s*\[", re.MULTILINE)

_GML_FLAG = re.compile(r'("[^"]*")|\b(directed|multigraph)[ \t]+([01])\b')
_DIRECTED = re.compile(r"""\s(edgedefault\s*=\s*["']directed|directed\s*=\s*["'](true|1))["']""")
_PREFIXED_ROOT = re.compile(r"<(\w+):graphml[^>]*>")
_DIRECTION = re.compile(r"""\s(edgedefault|directed)\s*=\s*["']\w*["']""")
_TYPE = re.compile(r"""\sattr\.type\s*=\s*["']\w*["']""")
# networkx takes 2e-05 for the number 2 and then an attribute e.
_GML_NUMERAL = re.compile(r'("[^"]*"|#.*)|(?<![\w.])(\d++\.?+\d*+|\.\d++)([A-Za-z][-+]?\w*)')
_GML_SUSPECT = re.compile(r"[\d.][A-Za-z]")
_EXPONENT = re.compile(r"[eEdD][-+]?\d+")
_COMMENT = re.compile(r"<!--.*?(-->|\Z)", re.DOTALL)
_GRAPH_TAG = re.compile(r"<graph(?=[\s>/])[^<>]*>|</graph\s*>")
_KEY_TAG = re.compile(r"<key\s[^<>]*>")
_SCOPE = re.compile(r"""\sfor\s*=\s*["'](\w*)["']""")


def read_gml(source: Source) -> Entries:
    """Vertices are named by ``label`` if those are distinct, and by ``id`` otherwise."""
    import networkx as nx

    text = _GML_FLAG.sub(lambda match: match[1] or "", source.text)
    if _GML_SUSPECT.search(text):
        text = _GML_NUMERAL.sub(lambda match: _with_decimal_point(match, source), text)
    text = _GML_START.sub(r"\g<0> directed 1 multigraph 1 ", text, count=1)
    with source.parsed_as("GML"):
        graph = nx.parse_gml(text.split("\n"), label=None)
        if any(isinstance(x, dict) for _, x in graph.nodes(data="graph")) or "graph" in graph.graph:
            raise source.error("a graph is nested in the graph: move its contents to the top")
        entries = _entries(graph, source, r"\bedge\s*\[[^\]]*?\b{name}\s+\"?{value}")
    if ("", "directed", "1") not in _GML_FLAG.findall(source.text):
        entries = entries.undirected()
    labels = tuple(label for _, label in graph.nodes(data="label") if isinstance(label, str | int))
    return replace(entries, labels=labels) if len(set(labels)) == len(graph) else entries


def _with_decimal_point(match: re.Match[str], source: Source) -> str:
    if match[1]:
        return match[1]
    if not _EXPONENT.fullmatch(match[3]):
        line = match.string.count("\n", 0, match.start()) + 1
        raise source.error(
            f"{quoted(match[0])} is no number: correct it, or put it in quotes", line
        )
    return f"{match[2] if '.' in match[2] else match[2] + '.0'}e{match[3][1:]}"


def read_graphml(source: Source) -> Entries:
    """Vertices are named by ``id``."""
    import networkx as nx

    if (offset := source.text.find("<!ENTITY")) >= 0:
        raise source.error("XML entities are not expanded: remove them", source.line_at(offset))
    text = _COMMENT.sub(lambda match: "\n" * match[0].count("\n"), source.text)
    if root := _PREFIXED_ROOT.search(text):
        text = re.sub(rf"(</?){root[1]}:", r"\1", text)
        if "xmlns=" not in root[0]:
            text = text.replace(f"xmlns:{root[1]}=", "xmlns=", 1)
    _check_graphs(text, source)
    is_directed = _DIRECTED.search(text)
    # Without their types the weights stay text, so that a bad one can be traced to its edge.
    text = _TYPE.sub(' attr.type="string"', _DIRECTION.sub("", _KEY_TAG.sub(_completed_key, text)))
    text = re.sub(r"<graph(?=[\s>])", '<graph edgedefault="directed"', text)
    with source.parsed_as("GraphML"):
        graph = nx.parse_graphml(text.lstrip(), force_multigraph=True)
        if graph.number_of_edges() < len(re.findall(r"<edge[\s>]", text)):
            raise source.error("an edge is hidden by another with the same id: give each its own")
        for *_, attributes in graph.edges(data=True):
            attributes.update(graph.graph.get("edge_default", {}) | attributes)
        entries = _entries(graph, source, r"<(?:\w+:)?data[^<>]*>\s*{value}\s*</")
    return entries if is_directed else entries.undirected()


def _check_graphs(text: str, source: Source) -> None:
    """Refuse what networkx would drop: a second graph, and nested ones but for yEd's groups."""
    depth, tops, groups = 0, 0, text.count('yfiles.foldertype="group"')
    for tag in _GRAPH_TAG.finditer(text):
        if tag[0].startswith("</"):
            depth -= 1
            continue
        tops, groups = tops + (depth == 0), groups - (depth > 0)
        if tops > 1 or groups < 0:
            fault = "a second graph begins: save each in a file of its own"
            if groups < 0:
                fault = "a graph is nested in another: move its nodes and edges to the top"
            raise source.error(fault, text.count("\n", 0, tag.start()) + 1)
        depth += not tag[0].endswith("/>")


def _completed_key(key: re.Match[str]) -> str:
    """A key for all, as one is by default, has its default on edges too. Its id may be its name."""
    tag, scope = key[0], _SCOPE.search(key[0])
    if scope is None or scope[1] == "all":
        tag = '<key for="edge"' + _SCOPE.sub("", tag).removeprefix("<key")
    if "attr.name" not in tag and "yfiles.type" not in tag:
        tag = re.sub(r"""\sid\s*=\s*("[^"]*"|'[^']*')""", r"\g<0> attr.name=\1", tag, count=1)
    return tag if "attr.type" in tag else '<key attr.type="string"' + tag.removeprefix("<key")


def _entries(graph: Any, source: Source, pattern: str) -> Entries:
    """``pattern`` finds the text of an edge's attribute ``name`` with a given ``value``."""
    choice = WeightChoice.of_option(source.options.weight)
    name = choice.attribute((edge[2] for edge in graph.edges(data=True)), source.notices)
    source.details += [f"weights from {name!r}"] if name else []
    for u, v, value in graph.edges(data=name) if name else ():
        if value is not None and not _is_weight(value):
            shown = re.escape(str(value).strip())
            match = re.search(
                pattern.format(name=re.escape(name or ""), value=shown), source.text, re.I
            )
            raise source.error(
                f"the weight of ({u}, {v}) is {value!r:.40}: give a number within ±{MAX_WEIGHT:g}",
                source.line_at(match.end()) if match else None,
            )
    nodes, edges = dict(graph.nodes(data=True)), graph.edges(data=True)
    chosen, kind = WeightChoice(name, name is None, in_file=True), source.options.problem
    numbers = {key: value for key, value in graph.graph.items() if is_number(str(value))}
    return with_named_terms(from_graph(nodes, edges, chosen, kind), numbers, kind, "attribute")


def _is_weight(value: Any) -> bool:
    try:
        return abs(float(value)) <= MAX_WEIGHT
    except (TypeError, ValueError, OverflowError):
        return False
