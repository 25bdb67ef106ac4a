"""Reading a problem from a file."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from hu_quantum.errors import InputError, check_choice, check_count
from hu_quantum.io.files import PathLike
from hu_quantum.io.formats import binary, graph_markup, rudy
from hu_quantum.io.formats.coo import read_coo
from hu_quantum.io.formats.dimacs import read_dimacs
from hu_quantum.io.formats.json.layouts import read_json
from hu_quantum.io.formats.lp import read_lp
from hu_quantum.io.formats.matrix_market import read_matrix_market
from hu_quantum.io.formats.metis import read_metis
from hu_quantum.io.formats.pauli import read_pauli
from hu_quantum.io.formats.qbsolv import read_qbsolv
from hu_quantum.io.formats.recognition.detection import detect
from hu_quantum.io.formats.recognition.evidence import note_header, read_presumed_edges
from hu_quantum.io.formats.remarks import with_remarks
from hu_quantum.io.formats.sdpa import read_sdpa
from hu_quantum.io.formats.tables import edge_list, workbook
from hu_quantum.io.formats.tables.dense import read_dense
from hu_quantum.io.formats.text.opening import open_source
from hu_quantum.io.formats.text.source import Options, Source
from hu_quantum.keywords import flag
from hu_quantum.problems.conversion import has_vast_weights, with_lost_digits
from hu_quantum.problems.entries import Entries, Sense
from hu_quantum.problems.kinds import MODEL_KINDS
from hu_quantum.problems.problem import Problem, announced, build
from hu_quantum.problems.reductions import REDUCTIONS

READERS: dict[str, Callable[[Source], Entries]] = {
    "rudy": rudy.read_rudy,
    "biqmac-sparse": rudy.read_biqmac,
    "orlib": rudy.read_orlib,
    "qbsolv": read_qbsolv,
    "sdpa": read_sdpa,
    "mtx": read_matrix_market,
    "dimacs": read_dimacs,
    "edgelist": edge_list.read_edge_list,
    "triplets": edge_list.read_triplets,
    "matrix": read_dense,
    "lp": read_lp,
    "gml": graph_markup.read_gml,
    "graphml": graph_markup.read_graphml,
    "npy": binary.read_npy,
    "npz": binary.read_npz,
    "mat": binary.read_mat,
    "json": read_json,
    "coo": read_coo,
    "qs": rudy.read_qs,
    "pauli": read_pauli,
    "metis": read_metis,
}
# These readers take more care over a file that only its shape identifies.
_PRESUMED = {"rudy": rudy.read_presumed_rudy, "edgelist": read_presumed_edges}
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
    return announced(_problem(open_source(path, options), format, sense))


def _problem(source: Source, stated: str | None, sense: Sense | None) -> Problem:
    with source.blamed():
        if workbook.is_workbook(source):
            workbook.open_sheet(source)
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
    readers = READERS | _PRESUMED if source.presumed else READERS
    entries, asked = readers[format](source), source.options.problem
    if format in _TYPED and {entries.kind, asked} == set(MODEL_KINDS):
        variables = "spins" if entries.kind == "ising" else "binary"
        raise source.error(
            f"its variables are {variables}: leave out {flag('problem', str(asked))}"
        )
    if format not in (*_BINARY, "json", "lp") and has_vast_weights(entries):
        entries = with_lost_digits(entries, map(int, _LONG_INTEGER.findall(source.text)))
    if format in _WITH_OWN_SYNTAX:
        return entries
    return with_remarks(entries, source, own_offset=format == "qs")


def _pair(columns: str | Sequence[str | int]) -> tuple[str, str]:
    names = [str(x).strip() for x in (columns.split(",") if isinstance(columns, str) else columns)]
    if len(names) != 2 or names[0] == names[1]:
        raise InputError(f"columns is {columns!r}: name two, such as 'source,target'")
    return names[0], names[1]
