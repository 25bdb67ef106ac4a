"""JSON and JSON Lines: graphs, matrices, models and Pauli terms in their usual layouts."""

import itertools
import json
import math
import re
from collections.abc import Collection, Hashable
from dataclasses import replace
from typing import Any

from hu_quantum.errors import InputError, Option
from hu_quantum.io.formats.edge_list import note_lookalikes
from hu_quantum.io.formats.guess_by_layout import as_terms_or_edges
from hu_quantum.io.formats.pauli import kind_in_file
from hu_quantum.io.formats.source import Source, format_advice, quoted
from hu_quantum.problems.attributes import (
    WeightChoice,
    from_graph,
    matching,
    named_ends,
    plain_name,
    with_named_terms,
)
from hu_quantum.problems.conversion import (
    Monomial,
    Term,
    from_matrix,
    from_monomials,
    from_terms,
    real_number,
    with_axis_labels,
)
from hu_quantum.problems.entries import MATRIX_KINDS, NORMS, Entries
from hu_quantum.problems.limits import check_size
from hu_quantum.problems.models import VARTYPES
from hu_quantum.problems.objects import could_be_terms, looks_like_a_matrix
from hu_quantum.problems.pauli_terms import from_pauli_list

JSON_START = re.compile(
    r'\s*+(\{\s*+["}]|\[\s*+[\[{\]]|\[["\d][^\[\]\n,]*+,[^\[\]\n]*+\][ \t]*+(\n|\Z))'
)

_BLANKS = re.compile(r"\s*")

_EDGE_KEYS = ("edges", "links", "edgelist", "arcs", "adjacency")
_NODE_KEYS = ("nodes", "vertices")
_KNOWN_KEYS = (*_EDGE_KEYS, "weights", "directed", "multigraph", "graph", "attrs")
_NESTING_KEYS = ("data", "attributes", "attrs", "attr", "metadata", "properties")

_DESCRIPTIONS = re.compile(r"name|title|description|comment|version|metadata")
_MODEL_KEYS = re.compile(
    r"variable_(type|labels|domain|ids)|(linear|quadratic)_(biases|head|tail|terms)|offset|scale|"
    r"(index_|bias_)?type|num_(variables|interactions)"
)
_SPARSE_KEYS = {"shape", "row", "col", "data"}
_PAIR_KEY = re.compile(r"nodes|vertices|ends|endpoints|pair|edge")

_DOMAINS = {"spin": "ising", "boolean": "qubo"}


def read_json(source: Source) -> Entries:
    """Read a model, a graph, a matrix or Pauli terms, whichever the document holds."""
    with source.parsed_as("JSON"):
        documents = _documents(source)
        document = documents[0] if len(documents) == 1 else documents
        if isinstance(document, dict):
            return _from_object(document, source)
        if not (document and any(isinstance(x, list | dict) for x in documents)):
            raise InputError(f"it holds no list of edges and no model: {format_advice()}")
        is_one_row = not any(isinstance(item, list | dict) for item in document)
        return _from_array([document] if is_one_row else document, source)


def _documents(source: Source) -> list[Any]:
    decoder, text = json.JSONDecoder(object_pairs_hook=_without_repeats), source.text.rstrip()
    documents, offset = [], 0
    while offset < len(text):
        blanks = _BLANKS.match(text, offset)
        try:
            document, offset = decoder.raw_decode(text, blanks.end() if blanks else offset)
        except json.JSONDecodeError as error:
            raise source.error(
                f"not valid JSON ({error.msg}, column {error.colno}): correct it; the file may be "
                "truncated",
                error.lineno,
            ) from None
        documents.append(document)
    return documents


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        keys = sorted(key for key, _ in pairs)
        repeated = next(key for key, other in itertools.pairwise(keys) if key == other)
        raise InputError(f"an object has the key {repeated!r:.40} twice: keep one")
    return mapping


def _from_object(document: dict[str, Any], source: Source) -> Entries:
    if entries := _model(document, source):
        return _with_other_keys(
            entries, document, [*filter(_MODEL_KEYS.fullmatch, document)], source
        )
    if entries := from_document(document, source):
        return entries
    if entries := _sparse_matrix(document, source):
        return entries
    if rows := table_rows(document):
        used = ("schema", "columns", "data") if isinstance(document.get("data"), list) else document
        return _with_other_keys(from_rows(rows, source), document, used, source)
    if entries := _matrix(document, source):
        return entries
    if document and (entries := _pauli_terms(list(document.items()), source)):
        return entries
    if named_ends(list(document)):  # JSON Lines with one line
        return from_rows([document], source)
    raise InputError(
        f"JSON with the keys {', '.join(list(document)[:6]) or 'none':.100} is no known layout: "
        'give {"edges": [[u, v, weight], …]}, {"matrix": […]}, node-link data, a dimod model or '
        "bqpjson"
    )


def _model(document: dict[str, Any], source: Source) -> Entries | None:
    if "variable_type" in document and "variable_labels" in document:
        source.details.append("dimod")
        return from_dimod(document)
    if "variable_domain" in document:
        source.details.append("bqpjson")
        return from_bqpjson(document)
    return None


def _pauli_terms(items: list[Any], source: Source) -> Entries | None:
    kind = source.options.problem
    entries = from_pauli_list(items, kind)
    if entries is None or kind != "pauli":
        return entries
    labels = (cell for item in items for cell in item if isinstance(cell, str))
    return entries if kind_in_file(labels, source) == kind else from_pauli_list(items, "ising")


def _sparse_matrix(document: dict[str, Any], source: Source) -> Entries | None:
    """Read SciPy's shape, row, col and data, at the top or under one key."""
    holders = {"": document} | {key: x for key, x in document.items() if isinstance(x, dict)}
    keys = [key for key, x in holders.items() if x.keys() >= _SPARSE_KEYS]
    if len(keys) != 1:
        return None
    parts, (height, width) = holders[keys[0]], holders[keys[0]]["shape"]
    check_size(max(height, width))
    for axis, size in (("row", height), ("col", width)):
        if not all(type(k) is int and 0 <= k < size for k in parts[axis]):
            raise InputError(f"an index in {axis!r} is outside the shape: count them from 0")
    terms = zip(parts["row"], parts["col"], parts["data"], strict=True)
    entries = replace(
        from_terms(terms, range(max(height, width)), edges=False),
        labels=range(height),
        column_labels=range(width),
        kind="qubo" if keys == ["qubo"] else None,
    )
    return _with_other_keys(entries, document | parts, (*keys, *_SPARSE_KEYS, "nnz"), source)


def _matrix(document: dict[str, Any], source: Source) -> Entries | None:
    """Read a matrix under that name, or a data frame as pandas writes it: split, or by columns."""
    if isinstance(document.get("matrix"), list):
        return _with_other_keys(from_matrix(document["matrix"]), document, ["matrix"], source)
    if document.keys() == {"columns", "index", "data"}:
        return with_axis_labels(
            from_matrix(document["data"]), document["index"], document["columns"]
        )
    columns = list(document.values())
    if not (columns and all(isinstance(x, dict) and x.keys() == document.keys() for x in columns)):
        return None
    rows = [[column[name] for column in columns] for name in document]
    return with_axis_labels(from_matrix(rows), list(document), None)


def _from_array(rows: list[Any], source: Source) -> Entries:
    kind = source.options.problem
    if not all(isinstance(row, list) for row in rows):
        return from_rows(rows, source)
    if entries := _pauli_terms(rows, source):
        return entries
    if are_items(rows):
        return _from_listing(rows, source, weighted=True)
    labelled = [[_as_label(cell) for cell in row] for row in rows]
    if kind in NORMS or not could_be_terms(labelled):
        return from_matrix(rows)
    if all(len(row) == len(rows) and isinstance(x, int | float) for row in rows for x in row):
        distinct = len({frozenset(row[:2]) for row in rows}) == len(rows)
        if not distinct and looks_like_a_matrix(rows):
            return from_matrix(rows)
        raise InputError(
            f"ambiguous: these {len(rows)} rows may be edges or a matrix; write "
            '{"edges": […]} or {"matrix": […]}'
        )
    return _from_listing(rows, source, weighted=all(len(row) == 3 for row in rows))


def _from_listing(rows: list[Any], source: Source, *, weighted: bool) -> Entries:
    """Edges, or for a matrix its entries, each of which counts once."""
    if weighted and source.options.problem in MATRIX_KINDS:
        return replace(_graph({}, _edges(rows, source), source), edges=False, kind=None)
    return from_rows(rows, source)


def from_document(document: dict[str, Any], source: Source) -> Entries | None:
    """Read networkx's node-link, adjacency and Cytoscape data and their kin, or return None."""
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
    entries = _graph(nodes, _resolved(edges, nodes), source)
    if parts.get("multigraph") and parts.get("directed") is False and keys != ["adjacency"]:
        entries = entries.undirected()
    if isinstance(attributes := document.get("graph"), dict):
        document = attributes | document
    used = [key for key in document if plain_name(key) in (*_KNOWN_KEYS, node_key)]
    return _with_other_keys(entries, document, used, source)


def from_rows(rows: list[Any], source: Source) -> Entries:
    """Edges as lists [u, v, weight], or as records with a source and a target."""
    return as_terms_or_edges(_graph({}, _edges(rows, source), source), source)


def are_items(rows: list[Any]) -> bool:
    """Return whether the rows are [[u, v], weight], as a dictionary's items are saved."""
    return all(
        isinstance(row, list)
        and len(row) == 2
        and isinstance(row[0], list)
        and len(row[0]) == 2
        and isinstance(row[1], int | float | dict)
        for row in rows
    )


def table_rows(document: dict[str, Any]) -> list[Any] | None:
    """Return the records of a table of edges in any of pandas's orientations, or else None."""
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
        if end in (None, "") or (isinstance(end, float) and not math.isfinite(end)):
            raise InputError(f"an end of edge {k // 2 + 1} is missing: fill it in")
    words = [end for end in ends if isinstance(end, str)]
    if not nodes and 0 < 4 * len(words) <= len(ends):
        source.notices.append(f"{quoted(words[0])} is read as a vertex, though most are numbers")
    if not nodes:
        note_lookalikes(dict.fromkeys(words), source)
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
        nodes[_as_label(name)] = record
    if len(nodes) < len(listed):
        raise InputError("a vertex is listed twice: give each an id of its own")
    return nodes


def _edges(rows: list[Any], source: Source) -> list[Term]:
    if rows and all(isinstance(row, dict) for row in rows):
        records = list(map(_flat, rows))
        if pairs := _ends_under_one_key(records, source):
            return [(u, v, x) for (u, v), x in zip(pairs, records, strict=True)]
        u, v = _end_keys(list(records[0]), source)
        return [(_as_label(x.pop(u, None)), _as_label(x.pop(v, None)), x) for x in records]
    if are_items(rows):
        return [(_as_label(u), _as_label(v), weight) for (u, v), weight in rows]
    for number, row in enumerate(rows, 1):
        if not (isinstance(row, list) and len(row) in (2, 3)):
            raise InputError(f"edge {number} is {row!r:.40}: give [u, v] or [u, v, weight]")
    return [(_as_label(u), _as_label(v), rest[0] if rest else None) for u, v, *rest in rows]


def _ends_under_one_key(records: list[dict[str, Any]], source: Source) -> list[Any]:
    """Take the pairs out of records such as {"nodes": [u, v], "weight": 2}, if they are such."""
    keys = [key for key, value in records[0].items() if isinstance(value, list)]
    found = matching(keys, _PAIR_KEY)
    if source.options.columns or named_ends(list(records[0])) or len(found) != 1:
        return []
    pairs = [_as_label(record.pop(keys[found[0]], None)) for record in records]
    for number, pair in enumerate(pairs, 1):
        if not (isinstance(pair, tuple) and len(pair) == 2):
            raise InputError(f"edge {number} has the ends {pair!r:.40}: give two")
    return pairs


def _end_keys(keys: list[str], source: Source) -> tuple[str, str]:
    if source.options.columns:
        return source.options.columns
    if ends := named_ends(keys):
        return keys[ends[0]], keys[ends[1]]
    raise InputError(
        f"no two of the keys {', '.join(keys[:8]):.100} name the ends of an edge: if two keys "
        f"hold them, set {Option('columns', 'A,B')}; if one key holds both, name it 'nodes'"
    )


def _adjacent(nodes: dict[Hashable, Any], rows: list[Any]) -> list[Term]:
    if len(rows) != len(nodes) or not all(isinstance(x, dict) for row in rows for x in row):
        raise InputError("'adjacency' is not networkx's: give a matrix under the key 'matrix'")
    return [(u, _as_label(x["id"]), x) for u, row in zip(nodes, rows, strict=True) for x in row]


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


def _with_other_keys(
    entries: Entries, document: dict[str, Any], used: Collection[str], source: Source
) -> Entries:
    """Apply or mention the keys beyond those ``used``, unless they only describe the file."""
    keys = (key for key in document if key not in used and not _DESCRIPTIONS.fullmatch(key.lower()))
    others = {key: document[key] for key in keys if document[key]}
    return with_named_terms(entries, others, source.options.problem, "key")


def _as_label(value: Any) -> Hashable:
    """JSON has lists where Python had tuples."""
    return tuple(map(_as_label, value)) if isinstance(value, list) else value


def from_dimod(document: dict[str, Any]) -> Entries:
    """Read a serialised ``BinaryQuadraticModel``."""
    if "linear_biases" not in document or document.get("use_bytes"):
        raise InputError("this schema of dimod's is not read: save the model with a current dimod")
    labels = _distinct(document["variable_labels"])
    linear = zip(range(len(labels)), document["linear_biases"], strict=True)
    quadratic = (document[f"quadratic_{part}"] for part in ("head", "tail", "biases"))
    positions = {k: k for k in range(len(labels))}
    monomials: list[Monomial] = [((), document["offset"]), *(((k,), bias) for k, bias in linear)]
    monomials += [(_places(positions, i, j), bias) for i, j, bias in zip(*quadratic, strict=True)]
    return from_monomials(monomials, labels, _kind(VARTYPES, document["variable_type"]))


def from_bqpjson(document: dict[str, Any]) -> Entries:
    """Read a model whose objective, to be minimised, is scale × (offset + the terms)."""
    labels = _distinct(document["variable_ids"])
    positions = {name: k for k, name in enumerate(labels)}
    monomials: list[Monomial] = [((), document.get("offset", 0))]
    monomials += [(_places(positions, x["id"]), x["coeff"]) for x in document["linear_terms"]]
    monomials += [
        (_places(positions, x["id_tail"], x["id_head"]), x["coeff"])
        for x in document["quadratic_terms"]
    ]
    entries = from_monomials(monomials, labels, _kind(_DOMAINS, document["variable_domain"]))
    return entries.scaled(real_number(document.get("scale", 1), "the scale"))


def _distinct(values: list[Any]) -> tuple[Hashable, ...]:
    labels = tuple(map(_as_label, values))
    if len(set(labels)) < len(labels):
        raise InputError("a variable is declared twice: give each a label of its own")
    return labels


def _places(positions: dict[Any, int], *names: Any) -> list[int]:
    for name in (name for name in names if name not in positions):
        raise InputError(f"a term has the variable {name!r:.40}, which is not declared: declare it")
    return [positions[name] for name in names]


def _kind(kinds: dict[str, str], name: Any) -> str:
    if name not in kinds:
        raise InputError(f"the variables are {name!r:.40}: give {' or '.join(kinds)} ones")
    return kinds[name]
