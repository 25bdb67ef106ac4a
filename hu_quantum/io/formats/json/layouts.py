"""JSON and JSON Lines: which layout a document has."""

import itertools
import json
import re
from dataclasses import replace
from typing import Any

from hu_quantum.errors import InputError
from hu_quantum.io.formats.json import graphs, models
from hu_quantum.io.formats.pauli import kind_in_file
from hu_quantum.io.formats.text.source import Source
from hu_quantum.problems.conversion import from_matrix, with_axes
from hu_quantum.problems.entries import Entries
from hu_quantum.problems.kinds import MATRIX_KINDS, NORMS
from hu_quantum.problems.names import named_ends
from hu_quantum.problems.objects import could_be_terms, looks_like_a_matrix
from hu_quantum.problems.pauli_terms import from_pauli_list

JSON_START = re.compile(
    r'\s*+(\{\s*+["}]|\[\s*+[\[{\]]|\[["\d][^\[\]\n,]*+,[^\[\]\n]*+\][ \t]*+(\n|\Z))'
)

_BLANKS = re.compile(r"\s*")


def read_json(source: Source) -> Entries:
    """A model, a graph, a matrix or Pauli terms, whichever the document holds."""
    with source.parsed_as("JSON"):
        documents = _documents(source)
        document = documents[0] if len(documents) == 1 else documents
        if isinstance(document, dict):
            return _from_object(document, source)
        if not (isinstance(document, list) and document):
            raise InputError("it holds no list of edges and no model: check the file")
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
    if "variable_type" in document and "variable_labels" in document:
        source.details.append("dimod")
        return models.from_dimod(document)
    if "variable_domain" in document:
        source.details.append("bqpjson")
        return models.from_bqpjson(document)
    if entries := graphs.from_document(document, source):
        return entries
    if rows := graphs.table_rows(document):
        return graphs.from_rows(rows, source)
    if entries := _matrix(document):
        return entries
    if document and (entries := _pauli_terms(list(document.items()), source)):
        return entries
    if named_ends(list(document)):  # JSON Lines with one line
        return graphs.from_rows([document], source)
    raise InputError(
        f"JSON with the keys {', '.join(list(document)[:6]) or 'none':.100} is no known layout: "
        'give {"edges": [[u, v, weight], …]}, {"matrix": […]}, node-link data, a dimod model or '
        "bqpjson"
    )


def _pauli_terms(items: list[Any], source: Source) -> Entries | None:
    kind = source.options.problem
    entries = from_pauli_list(items, kind)
    if entries is None or kind != "pauli":
        return entries
    labels = (cell for item in items for cell in item if isinstance(cell, str))
    return entries if kind_in_file(labels, source) == kind else from_pauli_list(items, "ising")


def _matrix(document: dict[str, Any]) -> Entries | None:
    """A matrix under that name, or a data frame as pandas writes it: split, or by columns."""
    if list(document) == ["matrix"]:
        return from_matrix(document["matrix"])
    if document.keys() == {"columns", "index", "data"}:
        return with_axes(from_matrix(document["data"]), document["index"], document["columns"])
    columns = list(document.values())
    if not (columns and all(isinstance(x, dict) and x.keys() == document.keys() for x in columns)):
        return None
    rows = [[column[name] for column in columns] for name in document]
    return with_axes(from_matrix(rows), list(document), None)


def _from_array(rows: list[Any], source: Source) -> Entries:
    kind = source.options.problem
    if not all(isinstance(row, list) for row in rows):
        return graphs.from_rows(rows, source)
    if entries := _pauli_terms(rows, source):
        return entries
    if graphs.are_items(rows):
        return _from_listing(rows, source, weighted=True)
    labelled = [[models.label(cell) for cell in row] for row in rows]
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
    entries = graphs.from_rows(rows, source)
    is_terms = weighted and source.options.problem in MATRIX_KINDS
    return replace(entries, edges=False, kind=None) if is_terms else entries
