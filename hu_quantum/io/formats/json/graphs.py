"""Graphs as JSON: lists of edges, with or without a list of vertices, and tables of edges."""

import math
from collections.abc import Hashable
from typing import Any

from hu_quantum.errors import InputError
from hu_quantum.io.formats.json.models import label
from hu_quantum.io.formats.text.source import Source, quoted
from hu_quantum.keywords import flag
from hu_quantum.problems.attributes import WeightChoice, from_graph
from hu_quantum.problems.conversion import Term
from hu_quantum.problems.entries import Entries
from hu_quantum.problems.names import named_ends, plain_name

_EDGE_KEYS = ("edges", "links", "edgelist", "arcs", "adjacency")
_NODE_KEYS = ("nodes", "vertices")
_KNOWN_KEYS = (*_EDGE_KEYS, "weights", "directed", "multigraph", "graph", "attrs")
_OBJECTIVE_KEYS = ("offset", "constant", "scale", "sense", "objective", "vartype")
_NESTING_KEYS = ("data", "attributes", "attrs", "attr", "metadata", "properties")


def from_document(document: dict[str, Any], source: Source) -> Entries | None:
    """networkx's node-link, adjacency and Cytoscape data, and their kin; None for anything else."""
    for wrapper in ("elements", "graph"):
        inner = document.get(wrapper)
        if isinstance(inner, dict) and isinstance(inner.get("edges"), list):
            document = {k: v for k, v in document.items() if k != wrapper} | inner
    parts = {plain_name(key): value for key, value in document.items()}
    keys = [key for key in _EDGE_KEYS if isinstance(parts.get(key), list)]
    if not keys:
        return None
    if len(keys) > 1:
        raise InputError(f"it has both {keys[0]!r} and {keys[1]!r}: keep one")
    node_key = next((key for key in _NODE_KEYS if isinstance(parts.get(key), list | dict)), "")
    nodes = _nodes(parts[node_key] if node_key else [])
    edges = (
        _adjacent(nodes, parts[keys[0]])
        if keys == ["adjacency"]
        else _edges(parts[keys[0]], source)
    )
    if "weights" in parts:
        edges = _weighted(edges, parts["weights"])
    _note_unused(document, node_key, source)
    return _graph(nodes, _resolved(edges, nodes), source)


def from_rows(rows: list[Any], source: Source) -> Entries:
    """Edges as lists [u, v, weight], or as records with a source and a target."""
    return _graph({}, _edges(rows, source), source)


def are_items(rows: list[Any]) -> bool:
    """Whether the rows are [[u, v], weight], as a dictionary's items are saved."""
    return all(
        isinstance(row, list)
        and len(row) == 2
        and isinstance(row[0], list)
        and len(row[0]) == 2
        and isinstance(row[1], int | float | dict)
        for row in rows
    )


def table_rows(document: dict[str, Any]) -> list[Any] | None:
    """The records of a table of edges in any of pandas's orientations; None for anything else."""
    columns = list(document.values())
    if isinstance(document.get("data"), list) and "schema" in document:
        return list(document["data"])
    if isinstance(document.get("data"), list) and named_ends(document.get("columns", ())):
        return [dict(zip(document["columns"], row, strict=True)) for row in document["data"]]
    if named_ends(list(document)) and all(isinstance(x, list | dict) for x in columns):
        cells = (x if isinstance(x, list) else [x[k] for k in columns[0]] for x in columns)
        return [dict(zip(document, row, strict=True)) for row in zip(*cells, strict=True)]
    if columns and all(isinstance(x, dict) for x in columns) and named_ends(list(columns[0])):
        return columns if all(map(str.isdigit, document)) else None
    return None


def _graph(nodes: dict[Hashable, Any], edges: list[Term], source: Source) -> Entries:
    ends = [end for edge in edges for end in edge[:2]]
    for k, end in enumerate(ends):
        if end is None or (isinstance(end, float) and not math.isfinite(end)):
            raise InputError(f"an end of edge {k // 2 + 1} is missing: fill it in")
    words = [end for end in ends if isinstance(end, str)]
    if not nodes and 0 < 4 * len(words) <= len(ends):
        source.notices.append(f"{quoted(words[0])} is read as a vertex, though most are numbers")
    if not nodes and all(type(end) is int for end in ends):
        nodes = dict.fromkeys(sorted(ends))  # type: ignore[type-var]
    choice = WeightChoice.of_option(source.options.weight)
    return from_graph(nodes, edges, choice, source.options.problem)


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """Cytoscape, rustworkx, the JSON Graph Format and others keep attributes one level down."""
    for key in _NESTING_KEYS:
        if isinstance(record.get(key), dict):
            record = record[key] | record
    return record


def _nodes(listed: list[Any] | dict[str, Any]) -> dict[Hashable, Any]:
    if isinstance(listed, dict):
        return {name: _flat(x) if isinstance(x, dict) else {} for name, x in listed.items()}
    nodes: dict[Hashable, Any] = {}
    for position, node in enumerate(listed):
        record = _flat(node) if isinstance(node, dict) else {"id": node}
        name = next((record[key] for key in ("id", "key", "name") if key in record), position)
        nodes[label(name)] = record
    if len(nodes) < len(listed):
        raise InputError("a vertex is listed twice: give each an id of its own")
    return nodes


def _edges(rows: list[Any], source: Source) -> list[Term]:
    if rows and all(isinstance(row, dict) for row in rows):
        records = list(map(_flat, rows))
        u, v = _end_keys(list(records[0]), source)
        return [(label(x.pop(u, None)), label(x.pop(v, None)), x) for x in records]
    if are_items(rows):
        return [(label(u), label(v), weight) for (u, v), weight in rows]
    for number, row in enumerate(rows, 1):
        if not (isinstance(row, list) and len(row) in (2, 3)):
            raise InputError(f"edge {number} is {row!r:.40}: give [u, v] or [u, v, weight]")
    return [(label(u), label(v), rest[0] if rest else None) for u, v, *rest in rows]


def _end_keys(keys: list[str], source: Source) -> tuple[str, str]:
    if source.options.columns:
        return source.options.columns
    if ends := named_ends(keys):
        return keys[ends[0]], keys[ends[1]]
    raise InputError(
        f"no two of the keys {', '.join(keys[:8]):.100} name the ends of an edge: if the records "
        f"are edges, set {flag('columns', 'A,B')}"
    )


def _adjacent(nodes: dict[Hashable, Any], rows: list[Any]) -> list[Term]:
    if len(rows) != len(nodes) or not all(isinstance(x, dict) for row in rows for x in row):
        raise InputError("'adjacency' is not networkx's: give a matrix under the key 'matrix'")
    return [(u, label(x["id"]), x) for u, row in zip(nodes, rows, strict=True) for x in row]


def _weighted(edges: list[Term], weights: Any) -> list[Term]:
    fits = isinstance(weights, list) and len(weights) == len(edges)
    if not fits or any(payload is not None for *_, payload in edges):
        raise InputError("'weights' does not fit the edges: give one weight for each pair [u, v]")
    return [(u, v, weight) for (u, v, _), weight in zip(edges, weights, strict=True)]


def _resolved(edges: list[Term], nodes: dict[Hashable, Any]) -> list[Term]:
    """Ends as ids. D3 gives positions in the list of vertices instead."""
    ends = dict.fromkeys(end for edge in edges for end in edge[:2] if end is not None)
    if not nodes or ends.keys() <= nodes.keys():
        return edges
    spelled = {str(node): node for node in nodes}
    ids: dict[Any, Hashable] = {end: spelled[str(end)] for end in ends if str(end) in spelled}
    ids = ids or dict(enumerate(nodes))
    for end in (end for end in ends if end not in ids):
        raise InputError(f"an edge ends at {end!r:.40}, which is not among the vertices: list it")
    return [(ids.get(u), ids.get(v), payload) for u, v, payload in edges]


def _note_unused(document: dict[str, Any], node_key: str, source: Source) -> None:
    unused = [
        key
        for key, value in document.items()
        if value
        and plain_name(key) not in (*_KNOWN_KEYS, node_key)
        and (plain_name(key) in _OBJECTIVE_KEYS or not isinstance(value, str | bool))
    ]
    if isinstance(attributes := document.get("graph"), dict):
        unused += [key for key in _OBJECTIVE_KEYS if attributes.get(key)]
    if unused:
        names = ", ".join(f"{key!r:.40}" for key in unused[:8])
        source.notices.append(f"only the vertices and edges are read, and not {names}")
