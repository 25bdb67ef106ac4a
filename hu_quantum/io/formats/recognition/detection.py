"""Which format a file is in: by its first bytes, its keywords, its suffix or its grammar."""

import re
from pathlib import PurePath

from hu_quantum.io.formats.coo import VARTYPE
from hu_quantum.io.formats.graph_markup import GML_START
from hu_quantum.io.formats.json.layouts import JSON_START
from hu_quantum.io.formats.pauli import is_pauli
from hu_quantum.io.formats.recognition import foreign
from hu_quantum.io.formats.recognition.evidence import check_cells
from hu_quantum.io.formats.recognition.shapes import by_shape
from hu_quantum.io.formats.tables.networkx_rows import has_networkx_rows
from hu_quantum.io.formats.text.cells import Sheet
from hu_quantum.io.formats.text.source import Source
from hu_quantum.problems.kinds import MODEL_KINDS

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


def suffix_format(name: str) -> str | None:
    """The format that a file's name implies, looking past .gz, .bz2 and .xz."""
    return next((kind for kind, suffixes in _SUFFIXES.items() if _suffix(name) in suffixes), None)


def detect(source: Source) -> str:
    """Name the format, or refuse a file that has none or that two would read differently."""
    named = suffix_format(source.name)
    if kind := _by_first_bytes(source) or (named in _MAGIC.values() and named):
        return kind
    foreign.refuse_text(source, _suffix(source.name))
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
    source.presumed = True
    return by_shape(source)


def _suffix(name: str) -> str:
    return PurePath(re.sub(r"\.(gz|bz2|xz)$", "", name.lower())).suffix


def _by_first_bytes(source: Source) -> str | None:
    foreign.refuse_binary(source)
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
