"""Formats that are recognised in order to be refused by name, and never taken for edges."""

import re

from hu_quantum.io.formats.source import Source

_AS_LP = "state it as an unconstrained binary LP file"
_BY_NETWORKX = "load it with networkx.{}, and save it with write_graphml"
_BINARY = {
    b"DIMODBQM": ("dimod's binary format", "save json.dumps(bqm.to_serializable())"),
    b"\x89HDF": ("HDF5", "save the matrix with numpy.save"),
    b"PAR1\x15": ("Parquet", "save it as CSV"),
    b"\xd0\xcf\x11\xe0": ("an old or encrypted Office file", "save it as .xlsx or CSV"),
    b"\x28\xb5\x2f\xfd": ("compressed with Zstandard", "unpack it"),
    b"\x80\x04\x95": ("a pickle", "load it yourself if you trust it, and pass it to Problem"),
    b"\x80\x05\x95": ("a pickle", "load it yourself if you trust it, and pass it to Problem"),
}
# The name, the suffixes, a line near the start, and the cure.
_TEXT = (
    ("DIMACS CNF", ".cnf .wcnf", r"p[ \t;,]+w?cnf[ \t;,]+\d", "turn the clauses into a QUBO"),
    ("OPB", ".opb", r"\*\s*#variable=|m(in|ax):\s*[-+]?\d+\s+~?x\d.*;", _AS_LP),
    ("MPS", ".mps .qps", r"ROWS\s*\n(\*.*\n)*\s*[NELG]\s", "have your solver write an LP file"),
    ("QPLIB", ".qplib", r"[LDCQ][CBMIG][NBLDCQ]\b.*\n\s*m(in|ax)imize\b", _AS_LP),
    ("Pajek", ".paj", r"\*(?i:vertices)\s+\d", _BY_NETWORKX.format("read_pajek")),
    ("GEXF", ".gexf", r"(<\?xml[^>]*>\s*)?<gexf[\s>]", _BY_NETWORKX.format("read_gexf")),
    ("Graphviz DOT", ".dot .gv", r"(strict )?(di)?graph\b[^\[\n{]*\s?\{(?!['}])", "save GraphML"),
    ("graph6", ".g6 .s6", r">>(graph|sparse)6<<", _BY_NETWORKX.format("read_graph6")),
    ("LEDA", "", r"LEDA\.GRAPH", _BY_NETWORKX.format("read_leda")),
    ("an adjacency list", ".adjlist", r"# GMT \w{3} \w{3} ", _BY_NETWORKX.format("read_adjlist")),
    ("Trivial Graph Format", ".tgf", r"(?!)", "keep only the rows below its #"),
    ("UCINET DL", "", r"(?i:dl[\s,]+n\s*=)", "save a list of edges as CSV"),
    ("TSPLIB", ".tsp", r"EDGE_WEIGHT_TYPE\s*:", "state the tour as a QUBO"),
    ("OpenQASM", ".qasm", r"OPENQASM \d", "give the problem, and not a circuit"),
    ("a Git LFS pointer", "", r"oid sha256:\w{64}", "fetch the file itself with git lfs pull"),
)
_ANY_TEXT = re.compile(
    r"^[ \t]*+(?:" + "|".join(f"(?P<_{k}>{row[2]})" for k, row in enumerate(_TEXT)) + ")", re.M
)
_LITERAL = re.compile(r"\s*(\w+ ?= ?)?(\[\s*\(|\{\s*(\([^()\n]*\)|'[^'\n]*'|\d+)\s*:)")
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html)", re.IGNORECASE)
_HEAD = 2**12


def refuse_binary(source: Source) -> None:
    """Refuse a binary file that is known by its first bytes."""
    for magic, (name, cure) in _BINARY.items():
        if source.data.startswith(magic):
            raise source.error(f"it is {name}, which is not read: {cure}")


def refuse_text(source: Source, suffix: str) -> None:
    """Refuse a text file that is known by its first lines or by its suffix."""
    match = _ANY_TEXT.search(source.text, 0, _HEAD)
    for k, (name, suffixes, _, cure) in enumerate(_TEXT):
        if match.lastgroup == f"_{k}" if match else suffix in suffixes.split():
            raise source.error(f"it is {name}, which is not read: {cure}")
    if _LITERAL.match(source.text, 0, _HEAD):
        raise source.error(
            "it is a Python literal, which is not read: load it with ast.literal_eval, and pass "
            "it to Problem.maxcut, Problem.qubo or Problem.ising"
        )
    if _MARKUP.match(source.text) and "<graphml" not in source.text:
        raise source.error(
            "it is HTML or XML, but not GraphML: check the download, or save GraphML"
        )
