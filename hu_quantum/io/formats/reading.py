"""Reading a problem from a file: finding its format, and running that format's reader."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PurePath

from hu_quantum.errors import InputError, check_choice, check_count
from hu_quantum.io.files import PathLike
from hu_quantum.io.formats.binary import read_mat, read_npy, read_npz
from hu_quantum.io.formats.comment_metadata import apply_comment_metadata
from hu_quantum.io.formats.dense import read_dense
from hu_quantum.io.formats.dimacs import read_dimacs, read_metis
from hu_quantum.io.formats.edge_list import (
    VARTYPE,
    has_networkx_rows,
    read_coo,
    read_edge_list,
    read_triplets,
)
from hu_quantum.io.formats.graph_markup import GML_START, read_gml, read_graphml
from hu_quantum.io.formats.guess_by_layout import (
    check_cells,
    guess_format,
    note_header,
    read_guessed_edges,
)
from hu_quantum.io.formats.json_layouts import JSON_START, read_json
from hu_quantum.io.formats.lp import read_lp
from hu_quantum.io.formats.pauli import is_pauli, read_pauli
from hu_quantum.io.formats.registry import refuse_binary, refuse_text
from hu_quantum.io.formats.rudy import (
    read_biqmac,
    read_guessed_rudy,
    read_orlib,
    read_qbsolv,
    read_qs,
    read_rudy,
)
from hu_quantum.io.formats.sheet import Sheet, is_workbook, open_sheet
from hu_quantum.io.formats.source import Options, Source, open_source
from hu_quantum.io.formats.sparse_matrices import read_matrix_market, read_sdpa
from hu_quantum.keywords import flag
from hu_quantum.problems.conversion import has_huge_weights, with_conversion_error
from hu_quantum.problems.entries import MODEL_KINDS, Entries, Sense
from hu_quantum.problems.problem import Problem, build, emit_warnings
from hu_quantum.problems.reductions import REDUCTIONS

READERS: dict[str, Callable[[Source], Entries]] = {
    "rudy": read_rudy,
    "biqmac-sparse": read_biqmac,
    "orlib": read_orlib,
    "qbsolv": read_qbsolv,
    "sdpa": read_sdpa,
    "mtx": read_matrix_market,
    "dimacs": read_dimacs,
    "edgelist": read_edge_list,
    "triplets": read_triplets,
    "matrix": read_dense,
    "lp": read_lp,
    "gml": read_gml,
    "graphml": read_graphml,
    "npy": read_npy,
    "npz": read_npz,
    "mat": read_mat,
    "json": read_json,
    "coo": read_coo,
    "qs": read_qs,
    "pauli": read_pauli,
    "metis": read_metis,
}
# These readers take more care over a file that only its shape identifies.
_PRESUMED = {"rudy": read_guessed_rudy, "edgelist": read_guessed_edges}
_BINARY = ("npy", "npz", "mat")
_WITH_OWN_SYNTAX = (*_BINARY, "json", "lp", "gml", "graphml")
# These say whether their variables are bits or spins.
_TYPED = ("json", "coo", "pauli")
_LONG_INTEGER = re.compile(r"(?<![\w.])\d{16,100}(?![\w.])")
# An option given for any other format would be ignored in silence.
_APPLIES_TO = {
    "index": ("orlib",),
    "weight": ("edgelist", "triplets", "gml", "graphml", "json"),
    "columns": ("edgelist", "triplets", "json"),
    "header": ("edgelist", "triplets", "matrix", "coo"),
    "variable": ("npz", "mat"),
}

_MAGIC = {b"\x93NUMPY": "npy", b"PK\x03\x04": "npz", b"MATLAB ": "mat"}
_SUFFIXES = {
    "rudy": (".rudy", ".rud", ".mc", ".gset"),
    "biqmac-sparse": (".sparse",),
    "qbsolv": (".qubo",),
    "sdpa": (".dat-s", ".sdpa"),
    "mtx": (".mtx",),
    "dimacs": (".col", ".clq", ".gph", ".dimacs"),
    "edgelist": (".edgelist", ".edges"),
    "lp": (".lp",),
    "qs": (".qs",),
    "coo": (".coo",),
    "json": (".json", ".jsonl", ".ndjson"),
    "metis": (".metis",),
    "pauli": (".pauli",),
    "gml": (".gml",),
    "graphml": (".graphml",),
    "npy": (".npy",),
    "npz": (".npz",),
    "mat": (".mat",),
}
# For each format, a word that is quick to look for, and the pattern that it must be part of.
_SIGNATURES = {
    kind: (word, re.compile(pattern, re.IGNORECASE | re.MULTILINE))
    for kind, word, pattern in (
        ("mtx", "matrixmarket", r"^\s?%+MatrixMarket"),
        ("graphml", "<graphml", r"<graphml[\s>]"),
        ("gml", "graph", f"(?-i:{GML_START.pattern})"),
        ("qbsolv", "qubo", r"^[ \t]*p[ \t;,]+qubo[ \t;,]+\w+[ \t;,]+\d"),
        ("dimacs", "p", r"^[ \t]*p[ \t;,]+(edges?|col|sp)[ \t;,]+\d+[ \t;,]+\d"),
        ("sdpa", "mdim", r"^[ \t]*\d+[ \t]*=[ \t]*mDIM"),
        ("coo", "vartype", VARTYPE.pattern),
        ("qs", "o", r'^[ \t"]*[#c][ \t,;]*(ObjectiveOffset|Vars[ \t,;]+Non-zeros)'),
        (
            "lp",
            "m",
            r"^[ \t]*(max|min)(imi[sz]e[ \t]*($|\w+:)|(imum)?\s+obj\w* ?:|(imum)? *\n.*[-+:])",
        ),
    )
}


def read(
    path: PathLike,
    *,
    problem: str | None = None,
    format: str | None = None,
    sense: Sense | None = None,
    index: int | None = None,
    weight: str | int | None = None,
    columns: str | Sequence[str | int] | None = None,
    header: bool | str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    variable: str | None = None,
) -> Problem:
    """Read a problem from a file, which may be compressed, or from standard input for ``-``.

    The result's ``source`` says how the file was read, and its notices are raised as warnings.

    Args:
        path: The file.
        problem: By default MaxCut for a graph, MaxQP for a matrix, and QUBO for a QUBO format.
        format: By default found from the file's suffix and contents.
        sense: By default the file's own, else ``min`` for QUBO and Ising, else ``max``.
        index: Which problem of an OR-Library file, from 1.
        weight: The column (name, or number from 1) or attribute of the weights, or ``"none"``.
        columns: The two columns that hold the ends of the edges.
        header: Whether the first row names the columns: True or ``"yes"``, False or ``"no"``.
        decimal: ``comma`` or ``point``.
        encoding: Needed only for text that is not Unicode or Windows-1252.
        variable: Which matrix of an ``.npz`` or ``.mat`` file, or which sheet of a workbook.

    Returns:
        The problem, with the file's own labels.

    Raises:
        InputError: If the file cannot be read, or could mean two things. The message names the
            argument that settles it.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("routes.csv").write_text("Oslo,Rome,3\\nRome,Bern,2\\n")
        >>> hq.read("routes.csv").labels
        ('Oslo', 'Rome', 'Bern')
    """
    for name, value, choices in (
        ("problem", problem, REDUCTIONS),
        ("format", format, READERS),
        ("sense", sense, ("min", "max")),
        ("header", header, ("yes", "no", True, False)),
        ("decimal", decimal, ("comma", "point")),
    ):
        if value is not None:
            check_choice(name, value, choices)
    if index is not None:
        check_count("index", index)
    options = Options(
        problem=problem,
        index=index,
        weight=None if weight is None else str(weight),
        columns=None if columns is None else _pair(columns),
        header=None if header is None else header in ("yes", True),
        decimal=decimal,
        encoding=encoding,
        variable=variable,
    )
    return emit_warnings(_problem(open_source(path, options), format, sense))


def _problem(source: Source, stated: str | None, sense: Sense | None) -> Problem:
    with source.naming_file():
        if is_workbook(source):
            open_sheet(source)
            source.options = replace(source.options, variable=None, encoding=None)
        format = stated or detect(source)
        for name, formats in _APPLIES_TO.items():
            if getattr(source.options, name) is not None and format not in formats:
                raise source.error(f"{name} does not apply to the {format} format: leave it out")
        entries = _entries(source, format)
        if format == "edgelist" and not stated:
            note_header(entries, source)
        entries = replace(entries, notices=(*source.notices, *entries.notices))
        origin = f"{source.name}, read as {', '.join([format, *source.details])}: "
        problem = build(entries, source.options.problem, sense, origin)
        if format in ("rudy", "edgelist") and entries.edges and problem.kind == "qubo":
            advice = f"if each row is a term that counts once, set {flag('format', 'triplets')}"
            return replace(problem, notices=(*problem.notices, advice))
        return problem


def _entries(source: Source, format: str) -> Entries:
    readers = READERS | _PRESUMED if source.guessed else READERS
    entries, asked = readers[format](source), source.options.problem
    if format in _TYPED and {entries.kind, asked} == set(MODEL_KINDS):
        variables = "spins" if entries.kind == "ising" else "binary"
        raise source.error(
            f"its variables are {variables}: leave out {flag('problem', str(asked))}"
        )
    if format not in (*_BINARY, "json", "lp") and has_huge_weights(entries):
        entries = with_conversion_error(entries, map(int, _LONG_INTEGER.findall(source.text)))
    if format in _WITH_OWN_SYNTAX:
        return entries
    return apply_comment_metadata(entries, source, own_offset=format == "qs")


def _pair(columns: str | Sequence[str | int]) -> tuple[str, str]:
    names = [str(x).strip() for x in (columns.split(",") if isinstance(columns, str) else columns)]
    if len(names) != 2 or names[0] == names[1]:
        raise InputError(f"columns is {columns!r}: name two, such as 'source,target'")
    return names[0], names[1]


def suffix_format(name: str) -> str | None:
    """The format that a file's name implies, looking past .gz, .bz2 and .xz."""
    return next((kind for kind, suffixes in _SUFFIXES.items() if _suffix(name) in suffixes), None)


def detect(source: Source) -> str:
    """Name the format, or refuse a file that has none or that two would read differently."""
    named = suffix_format(source.name)
    if kind := _by_first_bytes(source) or (named in _MAGIC.values() and named):
        return kind
    refuse_text(source, _suffix(source.name))
    if JSON_START.match(source.text):
        return "json"
    if named == "coo" and source.options.problem not in (None, *MODEL_KINDS):
        named = "edgelist"
    # Files with these suffixes come in several formats, so a keyword in them counts for more.
    if named not in (None, "edgelist", "coo", "biqmac-sparse", "rudy"):
        return "qs" if named == "qbsolv" and _by_keywords(source) == "qs" else named
    if kind := _by_keywords(source) or named:
        return kind
    if has_networkx_rows(source) or source.options.columns:
        return "edgelist"
    if source.options.problem == "pauli" or is_pauli(source):
        return "pauli"
    if source.options.weight:
        check_cells(Sheet(source))
        return "edgelist"
    source.guessed = True
    return guess_format(source)


def _suffix(name: str) -> str:
    return PurePath(re.sub(r"\.(gz|bz2|xz)$", "", name.lower())).suffix


def _by_first_bytes(source: Source) -> str | None:
    refuse_binary(source)
    for magic, kind in _MAGIC.items():
        if source.data.startswith(magic) and (kind != "mat" or b"MAT-file" in source.data[:30]):
            if kind == "npz" and b".npy" not in source.data[:300]:
                raise source.error(
                    "it is a zip archive, but no .npz or .xlsx: extract it, or save it as CSV"
                )
            return kind
    return None


def _by_keywords(source: Source) -> str | None:
    head = source.text[: 2**16]
    lowered = head.lower()
    for kind, (word, signature) in _SIGNATURES.items():
        if word in lowered and signature.search(head):
            return kind
    return None
