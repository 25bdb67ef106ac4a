"""Entries from whatever Python object holds a graph, a matrix, terms, or Ising fields."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Number, Real
from typing import Any

import numpy as np
from scipy import sparse

from hu_quantum.errors import InputError, Option
from hu_quantum.problems.attributes import (
    WEIGHTS,
    WeightChoice,
    from_graph,
    matching,
    named_ends,
    unused,
    with_linear_terms,
)
from hu_quantum.problems.conversion import (
    collect_terms,
    exact_number,
    from_matrix,
    from_polynomial,
    from_terms,
    is_frame,
    real_array,
    with_labels,
)
from hu_quantum.problems.entries import MATRIX_KINDS, MODEL_KINDS, NORMS, Entries
from hu_quantum.problems.models import from_model, unknown_object
from hu_quantum.problems.pauli_form import NO_TERMS
from hu_quantum.problems.pauli_terms import from_pauli_list

Rows = Sequence[Sequence[Any]]


def to_entries(data: Any, kind: str, weight: str | None = "weight") -> Entries:
    """Convert any supported object, as the input of a problem of that ``kind``."""
    choice = WeightChoice.of_keyword(weight)
    if (model := from_model(data, kind)) is not None:
        return _of_kind(model, kind)
    if kind == "pauli":
        return _from_pauli_terms(data)
    if hasattr(data, "adj") and hasattr(data, "is_multigraph"):
        return from_graph(dict(data.nodes(data=True)), data.edges(data=True), choice, kind)
    if hasattr(data, "weighted_edge_list"):
        nodes = dict(zip(data.node_indices(), data.nodes(), strict=True))
        return from_graph(nodes, data.weighted_edge_list(), choice, kind)
    if is_frame(data):
        return _from_frame(data, kind, choice)
    if sparse.issparse(data) or isinstance(data, np.ndarray | str | bytes):
        return _from_array(data, kind)
    if hasattr(data, "items") and callable(getattr(data, "data", None)):  # networkx's G.edges
        return from_graph({}, data.data(), choice, kind)
    if hasattr(data, "items"):
        return _from_mapping(dict(data.items()), kind, choice)
    if isinstance(data, Iterable) and not hasattr(data, "shape"):
        return _from_rows(data, kind, choice)
    return _from_array(data, kind)


def could_be_terms(rows: Rows) -> bool:
    """Return whether every row has two labels, which are no fractions, and perhaps a weight."""
    return all(len(row) in (2, 3) and all(map(_is_label, row[:2])) for row in rows)


def looks_like_a_matrix(rows: Rows) -> bool:
    """Return whether square rows are symmetric or triangular, as a list of terms hardly ever is."""
    pairs = [(rows[i][j], rows[j][i]) for i in range(len(rows)) for j in range(i)]
    below, above = ([pair[side] for pair in pairs] for side in (0, 1))
    return below == above or not any(below) or not any(above)


def from_listing(rows: Rows, kind: str | None, choice: WeightChoice) -> Entries:
    """Rows (u, v) or (u, v, payload): edges for a graph, and for a matrix its entries."""
    terms = ((row[0], row[1], row[-1] if len(row) > 2 else None) for row in rows)
    bare = not any(issubclass(cls, Mapping) for cls in {type(row[-1]) for row in rows})
    # A bare weight is no attribute, so the keyword that names one does not apply.
    entries = from_graph({}, terms, replace(choice, wanted=None) if bare else choice, kind)
    if bare and kind in MATRIX_KINDS:
        return replace(entries, edges=False, kind=None)
    return entries


def _from_pauli_terms(data: Any) -> Entries:
    listed = data.items() if isinstance(data, Mapping) else data
    rows = list(listed) if isinstance(listed, Iterable) else []
    is_table = rows and all(isinstance(row, tuple | list) for row in rows)
    if not (entries := from_pauli_list(rows, "pauli") if is_table else None):
        raise InputError(NO_TERMS)
    return entries


def _of_kind(model: Entries, kind: str) -> Entries:
    if model.kind != kind:
        variables = "spins" if model.kind == "ising" else "binary"
        raise InputError(f"the model's variables are {variables}: use Problem.{model.kind}")
    return model


def _from_mapping(data: dict[Any, Any], kind: str, choice: WeightChoice) -> Entries:
    if all(isinstance(key, tuple) and len(key) == 2 for key in data):
        if any(isinstance(payload, Mapping) for payload in data.values()):
            return from_listing([(*pair, x) for pair, x in data.items()], kind, choice)
        terms = ((u, v, w) for (u, v), w in data.items())
        return from_terms(terms, edges=kind not in MATRIX_KINDS)
    if model := from_pauli_list(list(data.items()), kind):
        return _of_kind(model, kind)
    if kind in MODEL_KINDS and all(isinstance(key, tuple | frozenset) for key in data):
        return from_polynomial(data, kind)
    raise InputError("a key of the dictionary is not a pair: give {(u, v): weight}")


def _from_array(data: Any, kind: str) -> Entries:
    if not (hasattr(data, "shape") or hasattr(data, "__array__")):
        raise unknown_object(data)
    if isinstance(data, np.ndarray) and kind not in NORMS and _is_shaped_like_edges(data.shape):
        raise InputError(
            "the matrix is {} × {}, not square: if its rows are edges or terms, give them as "
            "tuples, with map(tuple, array)".format(*data.shape)
        )
    return from_matrix(data)


def _from_rows(data: Iterable[Any], kind: str, choice: WeightChoice) -> Entries:
    rows = list(data)
    types = set(map(type, rows))
    if not rows or not all(issubclass(cls, tuple | list) for cls in types):
        return from_matrix(rows)
    if model := from_pauli_list(rows, kind):
        return _of_kind(model, kind)
    if all(len(row) == 2 and _is_item(*row) for row in rows):  # as from a dictionary's items()
        return from_listing([(*pair, x) for pair, x in rows], kind, choice)
    if all(len(row) in (3, 4) and isinstance(row[-1], Mapping) for row in rows):
        return from_listing(rows, kind, choice)
    if kind in NORMS or not set(map(len, rows)) <= {2, 3}:
        return from_matrix(rows)
    tuples = all(issubclass(cls, tuple) for cls in types)
    listing = tuples and not isinstance(data, tuple)  # a tuple of tuples is often a matrix
    if listing and kind not in MATRIX_KINDS:
        return _with_weights(rows, kind, choice)
    if not could_be_terms(rows) or (kind in MATRIX_KINDS and min(map(len, rows)) < 3):
        return from_matrix(rows)
    if all(len(row) == len(rows) and isinstance(x, Number) for row in rows for x in row):
        return _from_square(rows, kind, listing)
    notices = [] if tuples else ["the lists are read as rows (u, v, weight), and not as a matrix"]
    return _with_weights(rows, kind, choice).with_notices(*notices)


def _with_weights(rows: Rows, kind: str, choice: WeightChoice) -> Entries:
    entries = from_listing(rows, kind, choice)
    for label in (x for x in entries.labels if isinstance(x, float) and not x.is_integer()):
        return entries.with_notices(
            f"{label} is read as a vertex: rows are (u, v) or (u, v, weight)"
        )
    if not choice.unweighted and all(len(row) == 3 and row[2] is None for row in rows):
        return entries.with_notices(
            "every weight is None, so 1 is used: check the attribute's name"
        )
    if not choice.unweighted and _end_in_multigraph_keys(rows):
        return entries.with_notices(
            "the third entries are read as weights, though they look like a multigraph's keys: "
            "if they are, give the graph itself"
        )
    if all(len(x) == 2 and isinstance(x[1], float) and isinstance(x[0], str) for x in rows):
        return entries.with_notices(
            "the numbers beside the names are read as vertices, not weights"
        )
    return entries


def _end_in_multigraph_keys(rows: Rows) -> bool:
    """Return whether each row's third entry counts the rows before it that have the same ends."""
    seen: Counter[tuple[Any, ...]] = Counter()
    for row in rows:
        if len(row) < 3 or type(row[2]) is not int or row[2] != seen[ends := tuple(row[:2])]:
            return False
        seen[ends] += 1
    return True


def _from_square(rows: Rows, kind: str, listing: bool) -> Entries:
    """Read two pairs or three triples, which could be a matrix as well as a list."""
    cause = f"these {len(rows)} rows may be a matrix or a list of (u, v, weight)"
    cure = "give a NumPy array for a matrix, and {(u, v): weight} for a list"
    if listing and not looks_like_a_matrix(rows):
        raise InputError(f"ambiguous: {cause}; {cure}")
    distinct = len({frozenset(row[:2]) for row in rows}) == len(rows) == 3
    doubtful = listing if kind in MATRIX_KINDS else not looks_like_a_matrix(rows)
    notices = [f"{cause}, and are read as a matrix: {cure}"] if distinct and doubtful else []
    return from_matrix(rows).with_notices(*notices)


def _from_frame(frame: Any, kind: str, choice: WeightChoice) -> Entries:
    """Read a matrix with labels, or a table of edges."""
    names = list(frame.columns)
    if _is_labelled_matrix(frame):
        return from_matrix(frame)
    ends = named_ends(names) or _ends_beside_weights(names)
    if ends is None and (kind in NORMS or not _is_shaped_like_edges(frame.shape)):
        return from_matrix(frame)
    columns = [frame.iloc[:, k].tolist() for k in range(len(names))]
    u, v = (columns[k] for k in ends or (0, 1))
    if frame.iloc[:, list(ends or (0, 1))].isna().to_numpy().any():
        raise InputError("an end of an edge is missing in the frame: fill it in, or drop the row")
    if ends is None:
        if not could_be_terms(rows := list(zip(*columns, strict=True))):
            return from_matrix(frame)
        notice = "the frame's columns are read as (u, v, weight): name them source, target, weight"
        return from_listing(rows, kind, choice).with_notices(notice)
    others = {name: columns[k] for k, name in enumerate(names) if k not in ends and columns[k]}
    notices: list[str] = []
    name = choice.attribute([{k: column[0] for k, column in others.items()}], notices)
    notices += unused("column", (other for other in others if other != name))
    rows = list(zip(u, v, others.get(name, [1] * len(u)), strict=True))
    return from_listing(rows, kind, choice).with_notices(*notices)


def _is_labelled_matrix(frame: Any) -> bool:
    """Return whether a frame's two axes share their labels, or are named as a pivot table's are."""
    rows, columns = set(frame.index), set(frame.columns)
    is_pivot = all(getattr(axis, "name", None) is not None for axis in (frame.index, frame.columns))
    return rows == columns or is_pivot or any(isinstance(x, str) for x in rows & columns)


def _ends_beside_weights(names: list[Any]) -> tuple[int, int] | None:
    """Of three columns, the two beside one that is named as the weights."""
    weights = [k for pattern in WEIGHTS for k in matching(names, pattern)]
    others = [k for k in range(len(names)) if k not in weights]
    return (others[0], others[1]) if len(names) == 3 and len(others) == 2 else None


def _is_shaped_like_edges(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and shape[1] in (2, 3) and shape[0] > shape[1]


def _is_item(key: Any, value: Any) -> bool:
    return isinstance(key, tuple) and len(key) == 2 and isinstance(value, Number | Mapping)


def _is_label(value: Any) -> bool:
    if isinstance(value, float):
        return value.is_integer() and value >= 0
    return int(value) >= 0 if isinstance(value, Integral) else isinstance(value, str | tuple)


def ising_entries(
    couplings: Any, fields: Any, weight: str | None, labels: Iterable[Hashable] | None
) -> Entries:
    """Return the couplings with the fields on their diagonal, and the spins named by ``labels``."""
    couplings, fields = _from_series(couplings), _from_series(fields)
    swapped = _is_h_before_j(couplings, fields)
    if swapped:
        couplings, fields = fields, couplings
    if _is_empty(couplings) and fields is not None:
        spins = fields if isinstance(fields, Mapping) else range(np.size(fields))
        entries = from_terms((), spins, edges=True)
    else:
        entries = to_entries(couplings, "ising", weight).squared()
    if isinstance(fields, Number):
        if entries.kind != "ising":
            raise InputError(
                f"the fields are one number: give one for each spin, or {Option('offset', fields)}"
            )
        # An operator holds its own fields, and Qiskit's converters return it with its offset.
        entries, fields = entries.with_offset(exact_number(fields, "the offset")), None
    if swapped and isinstance(couplings, Mapping):
        entries = collect_terms(entries, "ising")
    elif swapped and not entries.edges and _has_both_triangles(entries):
        entries = entries.with_notices(
            "each pair counts once, where dimod adds J[i, j] and J[j, i]: for its energies, give "
            "numpy.triu(J + J.T, 1)"
        )
    if fields is not None and not isinstance(fields, Mapping) and not _is_empty(fields):
        entries = _with_vector(entries, fields)
    if labels is not None:
        entries = with_labels(entries, labels)
    return _with_mapping(entries, fields) if isinstance(fields, Mapping) else entries


def _has_both_triangles(entries: Entries) -> bool:
    return bool((entries.rows < entries.columns).any() and (entries.rows > entries.columns).any())


def _from_series(data: Any) -> Any:
    """A pandas series is a dictionary, unless its index only counts."""
    if hasattr(data, "to_dict") and getattr(data, "ndim", 0) == 1:
        return data.tolist() if list(data.index) == list(range(len(data))) else data.to_dict()
    return data


def _is_empty(data: Any) -> bool:
    return isinstance(data, Mapping | list | tuple) and not sparse.issparse(data) and not data


def _is_h_before_j(first: Any, second: Any) -> bool:
    """Return whether the first argument is shaped like fields, and the second like couplings."""
    if second is None:
        return False
    if _is_dictionary(first) and _is_dictionary(second) and first and second:
        # Spins may be named by pairs themselves. The keys of J then hold the keys of h.
        return all(map(_is_pair, second)) and max(map(_depth, second)) > min(map(_depth, first))
    if _is_empty(second):
        return not _is_empty(first) and _could_be_fields(first)
    return _could_be_fields(first) and not _could_be_fields(second)


def _could_be_fields(data: Any) -> bool:
    if _is_dictionary(data):
        return not data or not all(map(_is_pair, data))
    if isinstance(data, list | tuple):
        return all(isinstance(x, Number) for x in data)
    return getattr(data, "ndim", None) == 1 or isinstance(data, range | Number | str)


def _is_dictionary(data: Any) -> bool:
    return isinstance(data, Mapping) and not sparse.issparse(data)


def _is_pair(key: object) -> bool:
    return isinstance(key, tuple) and len(key) == 2


def _depth(key: object) -> int:
    return 1 + max(map(_depth, key), default=0) if isinstance(key, tuple) else 0


def _with_vector(entries: Entries, fields: Any) -> Entries:
    """h[k] belongs to spin k where the spins are numbered so, and else to the kth label."""
    vector, labels = real_array(fields, "the fields"), entries.labels
    numbers: Sequence[Any] = (
        labels if all(isinstance(x, Real) and not x % 1 for x in labels) else ()
    )
    listed = entries.edges or entries.kind is not None
    given = np.asarray(fields, object).tolist()  # with the digits that floats would lose
    if listed and vector.ndim == 1 and numbers and 0 <= min(numbers) <= max(numbers) < len(vector):
        return _with_mapping(entries, dict(enumerate(given)))
    if vector.shape != (len(labels),):
        raise InputError(
            f"the fields have shape {vector.shape}: give {len(labels)}, one a spin, or "
            "{label: field}"
        )
    if listed and list(numbers) != sorted(numbers):
        raise InputError(
            f"the spins are not numbered from 0 to {len(labels) - 1}, so a vector of fields is "
            "ambiguous: give {label: field}"
        )
    entries = _with_mapping(entries, dict(zip(labels, given, strict=True)))
    if not listed or entries.kind == "ising":
        return entries
    shown = ", ".join(map(str, labels[:4]))
    return entries.with_notices(
        f"the fields go to the spins in the order {shown}, …: give {{label: field}} to be sure"
    )


def _with_mapping(entries: Entries, fields: Mapping[Hashable, Any]) -> Entries:
    known = set(entries.labels)
    for key in fields:
        if isinstance(key, tuple) and len(key) == 2 and key not in known and known >= set(key):
            raise InputError(f"the fields hold the pair {key!r}: put it among the couplings")
    if strangers := [key for key in fields if key not in known]:
        spelled = {str(label): label for label in known}
        for key in [key for key in strangers if str(key) in spelled][:1]:
            entries = entries.with_notices(
                f"the field's {key!r} and the couplings' {spelled[str(key)]!r} are read as two "
                "spins: if they are one, spell them alike"
            )
    return with_linear_terms(entries, fields)
