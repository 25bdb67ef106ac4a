"""Reading a problem from a file: finding its format, and running that format's reader."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hu_quantum.errors import InputError, Option, check_choice, check_count
from hu_quantum.io.files import PathLike
from hu_quantum.io.formats.comment_metadata import apply_comment_metadata
from hu_quantum.io.formats.guess_by_layout import guess_format, note_header
from hu_quantum.io.formats.json_layouts import JSON_START
from hu_quantum.io.formats.numeric import data_lines
from hu_quantum.io.formats.registry import (
    FORMATS,
    REFUSED_BINARY,
    REFUSED_TEXT,
    Format,
    suffix_format,
    suffix_of,
)
from hu_quantum.io.formats.sheet import is_workbook, open_sheet
from hu_quantum.io.formats.source import Options, Source, open_source
from hu_quantum.problems.conversion import has_huge_weights, with_conversion_error
from hu_quantum.problems.entries import MODEL_KINDS, QUADRATIC_FORMS, Entries, Sense
from hu_quantum.problems.problem import Problem, build, emit_warnings
from hu_quantum.problems.reductions import REDUCTIONS

_LONG_INTEGER = re.compile(r"(?<![\w.])\d{16,100}(?![\w.])")
_REFUSED_LINE = re.compile(
    r"^[ \t]*+(?:" + "|".join(f"(?P<_{k}>{row[2]})" for k, row in enumerate(REFUSED_TEXT)) + ")",
    re.M,
)
_PYTHON_LITERAL = re.compile(r"\s*(\w+ ?= ?)?(\[\s*\(|\{\s*(\([^()\n]*\)|'[^'\n]*'|\d+)\s*:)")
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html)", re.IGNORECASE)
_HEAD = 2**12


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
        ("format", format, FORMATS),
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
        format=format,
        index=index,
        weight=None if weight is None else str(weight),
        columns=None if columns is None else _pair(columns),
        header=None if header is None else header in ("yes", True),
        decimal=decimal,
        encoding=encoding,
        variable=variable,
    )
    return emit_warnings(_read_source(open_source(path, options), sense))


def _read_source(source: Source, sense: Sense | None) -> Problem:
    with source.naming_file():
        if is_workbook(source):
            open_sheet(source)
            source.options = replace(source.options, variable=None, encoding=None)
        format = FORMATS[source.options.format or _detect(source)]
        _check_options(format, source)
        entries = _read_entries(format, source)
        if format.name == "edgelist" and not source.options.format:
            note_header(entries, source)
        entries = replace(entries, notices=(*source.notices, *entries.notices))
        origin = f"{source.name}, read as {', '.join([format.name, *source.details])}: "
        problem = build(entries, source.options.problem, sense, origin)
        counts_twice = entries.edges and problem.kind in QUADRATIC_FORMS
        if counts_twice and format.name in ("rudy", "edgelist"):
            advice = f"if each row is a term that counts once, set {Option('format', 'triplets')}"
            return replace(problem, notices=(*problem.notices, advice))
        return problem


def _check_options(format: Format, source: Source) -> None:
    """Refuse an option that only other formats take, as it would be ignored in silence."""
    for name in (name for other in FORMATS.values() for name in other.options):
        if getattr(source.options, name) is not None and name not in format.options:
            raise source.error(
                f"{Option(name)} does not apply to the {format.name} format: leave it out"
            )


def _read_entries(format: Format, source: Source) -> Entries:
    entries: Entries = format.load_reader(guessed=source.guessed)(source)
    asked = source.options.problem
    if format.states_vartype and {entries.kind, asked} == set(MODEL_KINDS):
        variables = "spins" if entries.kind == "ising" else "binary"
        raise source.error(f"its variables are {variables}: leave out {Option('problem', asked)}")
    if entries.constraints and asked not in (None, entries.kind):
        raise source.error(f"its constraints are on bits: leave out {Option('problem', asked)}")
    if not format.checks_digits and has_huge_weights(entries):
        entries = with_conversion_error(entries, map(int, _LONG_INTEGER.findall(source.text)))
    return (
        apply_comment_metadata(entries, source, own_offset=format.name == "qs")
        if format.has_metadata
        else entries
    )


def _pair(columns: str | Sequence[str | int]) -> tuple[str, str]:
    names = [str(x).strip() for x in (columns.split(",") if isinstance(columns, str) else columns)]
    if len(names) != 2 or names[0] == names[1]:
        raise InputError(f"columns is {columns!r}: name two, such as 'source,target'")
    return names[0], names[1]


def _detect(source: Source) -> str:
    """Name the format by the file's first bytes, signature, suffix or layout, in that order."""
    named = suffix_format(source.name)
    if name := _by_first_bytes(source) or (named and FORMATS[named].magic and named):
        return name
    if suffix_of(source.name) == ".adjlist" and _has_only_pairs(source):
        return "edgelist"
    _refuse_other_text(source)
    if JSON_START.match(source.text):
        return "json"
    if named == "coo" and source.options.problem not in (None, *MODEL_KINDS):
        named = "edgelist"
    if named and not FORMATS[named].shares_suffix:
        # QOBLIB's files may end in qbsolv's suffix.
        return "qs" if named == "qbsolv" and _by_signature(source) == "qs" else named
    return _by_signature(source) or named or guess_format(source)


def _has_only_pairs(source: Source) -> bool:
    """Return whether each row has two cells, so that an adjacency list is an edge list too."""
    return all(len(line.split()) == 2 for _, line in data_lines(source))


def _by_first_bytes(source: Source) -> str | None:
    data = source.data
    for magic, (name, cure) in REFUSED_BINARY.items():
        if data.startswith(magic):
            raise source.error(f"it is {name}, which is not read: {cure}")
    found = next((x.name for x in FORMATS.values() if x.magic and data.startswith(x.magic)), None)
    if found == "npz" and b".npy" not in data[:300]:
        raise source.error(
            "it is a zip archive, but no .npz or .xlsx: extract it, or save it as CSV"
        )
    return None if found == "mat" and b"MAT-file" not in data[:30] else found


def _by_signature(source: Source) -> str | None:
    return next((x.name for x in FORMATS.values() if x.find_signature(source.text)), None)


def _refuse_other_text(source: Source) -> None:
    """Refuse a text file that is known by its first lines or by its suffix."""
    match = _REFUSED_LINE.search(source.text, 0, _HEAD)
    for k, (name, suffixes, _, cure) in enumerate(REFUSED_TEXT):
        if match and match.lastgroup == f"_{k}":
            raise source.error(f"it is {name}, which is not read: {cure}")
        if not match and suffix_of(source.name) in suffixes.split():
            raise source.error(
                f"by its name it is {name}, which is not read: {cure}; if it holds something else, "
                f"name the format, such as {Option('format', 'edgelist')}"
            )
    if _PYTHON_LITERAL.match(source.text, 0, _HEAD):
        raise source.error(
            "it is a Python literal, which is not read: load it with ast.literal_eval, and pass "
            "it to Problem.maxcut, Problem.qubo or Problem.ising"
        )
    if _MARKUP.match(source.text) and not re.search(r"<(\w+:)?graphml", source.text):
        raise source.error(
            "it is HTML or XML, but not GraphML: check the download, or save GraphML"
        )
