"""This module has one record for each file format, and lists the formats that are refused.

To add a format, write a function from a ``Source`` to ``Entries`` in a module of this package, and
enter it in ``FORMATS``. Readers are imported on first use, so the command's help needs no NumPy.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import PurePath
from typing import Any


@dataclass(frozen=True)
class Format:
    """A format has a reader, and the marks by which its files are recognised.

    Attributes:
        name: The value of the ``format`` option.
        reader: The function that reads it, as ``module.function`` within this package.
        suffixes: The endings of its files' names, with blanks between them.
        help: A few words for the command's help, where the name does not say enough.
        signature: A regular expression for a line near the start that only this format has.
        magic: The first bytes of a binary format.
        options: The options of ``read`` that it takes, beyond those that every format takes.
        guessed_reader: A more careful reader, for a file that only its layout identifies.
        shares_suffix: Whether other formats use its suffixes, so that a signature counts for more.
        has_metadata: Whether its comments may state an offset and a scale.
        states_vartype: Whether a model in it says if its variables are bits or spins.
        checks_digits: Whether its reader itself reports whole numbers that no float equals.
    """

    name: str
    reader: str
    suffixes: str = ""
    help: str = ""
    signature: str = ""
    magic: bytes = b""
    options: tuple[str, ...] = ()
    guessed_reader: str = ""
    shares_suffix: bool = False
    has_metadata: bool = True
    states_vartype: bool = False
    checks_digits: bool = False

    def load_reader(self, *, guessed: bool) -> Callable[..., Any]:
        """Import and return the reader."""
        module, function = ((guessed and self.guessed_reader) or self.reader).split(".")
        return getattr(import_module(f"{__package__}.{module}"), function)

    def find_signature(self, text: str) -> re.Match[str] | None:
        """Search the start of a text for the signature, in either case."""
        return re.search(self.signature, text[: 2**16], re.I | re.M) if self.signature else None


def _binary(name: str, magic: bytes, *options: str) -> Format:
    reader, suffix = f"binary.read_{name}", f".{name}"
    return Format(
        name, reader, suffix, magic=magic, options=options, has_metadata=False, checks_digits=True
    )


_TABLE_OPTIONS = ("weight", "columns", "header")
# Signatures are tried in this order, so the least distinctive ones come last.
FORMATS = {
    format.name: format
    for format in (
        Format(
            "rudy",
            "rudy.read_rudy",
            ".rudy .rud .mc .gset",
            "Gset",
            guessed_reader="rudy.read_guessed_rudy",
            shares_suffix=True,
        ),
        Format("biqmac-sparse", "rudy.read_biqmac", ".sparse", shares_suffix=True),
        Format("orlib", "rudy.read_orlib", options=("index",)),
        Format(
            "mtx",
            "matrix_market.read_matrix_market",
            ".mtx",
            "Matrix Market",
            r"^\s?%+MatrixMarket",
        ),
        Format(
            "graphml",
            "graph_markup.read_graphml",
            ".graphml",
            signature=r"<(\w+:)?graphml[\s>]",
            options=("weight",),
            has_metadata=False,
        ),
        Format(
            "gml",
            "graph_markup.read_gml",
            ".gml",
            signature=r"^[ \t]*(?-i:graph)\s*\[",
            options=("weight",),
            has_metadata=False,
        ),
        Format(
            "qbsolv",
            "rudy.read_qbsolv",
            ".qubo",
            signature=r"^[ \t]*p[ \t;,]+qubo[ \t;,]+\w+[ \t;,]+\d",
        ),
        Format(
            "dimacs",
            "dimacs.read_dimacs",
            ".col .clq .gph .dimacs",
            signature=r"^[ \t]*p[ \t;,]+(edges?|col|sp)[ \t;,]+\d+[ \t;,]+\d",
        ),
        Format(
            "sdpa",
            "sdpa.read_sdpa",
            ".dat-s .sdpa",
            signature=r"^[ \t]*\d+[ \t]*=[ \t]*mDIM",
        ),
        Format(
            "coo",
            "edge_list.read_coo",
            ".coo",
            "dimod",
            r'^[ \t"]*#.{0,40}?vartype[ \t,;]*[:=][ \t,;]*(?:Vartype\.)?(\w+)',
            options=("header",),
            shares_suffix=True,
            states_vartype=True,
        ),
        Format(
            "qs",
            "rudy.read_qs",
            ".qs",
            "QOBLIB",
            r'^[ \t"]*[#c][ \t,;]*(ObjectiveOffset|Vars[ \t,;]+Non-zeros)',
        ),
        Format(
            "lp",
            "lp.read_lp",
            ".lp",
            signature=r"^[ \t]*(max|min)"
            r"(imi[sz]e[ \t]*($|\w+:)|(imum)?\s+obj\w* ?:|(imum)? *\n.*[-+:])",
            has_metadata=False,
            checks_digits=True,
        ),
        Format("metis", "dimacs.read_metis", ".metis"),
        Format(
            "edgelist",
            "edge_list.read_edge_list",
            ".edgelist .edges",
            options=_TABLE_OPTIONS,
            guessed_reader="guess_by_layout.read_guessed_edges",
            shares_suffix=True,
        ),
        Format(
            "triplets", "edge_list.read_triplets", help="a matrix's entries", options=_TABLE_OPTIONS
        ),
        Format("matrix", "dense.read_dense", help="dense", options=("header",)),
        Format(
            "json",
            "json_layouts.read_json",
            ".json .jsonl .ndjson",
            options=("weight", "columns"),
            has_metadata=False,
            states_vartype=True,
            checks_digits=True,
        ),
        Format(
            "pauli",
            "pauli.read_pauli",
            ".pauli",
            guessed_reader="pauli.read_guessed_pauli",
            states_vartype=True,
        ),
        _binary("npy", b"\x93NUMPY"),
        _binary("npz", b"PK\x03\x04", "variable"),
        _binary("mat", b"MATLAB ", "variable"),
    )
}

_AS_LP = "state it as an unconstrained binary LP file"
_BY_NETWORKX = "load it with networkx.{}, and save it with write_graphml"
# These are recognised in order to be refused by name. Each has its first bytes, name and cure.
REFUSED_BINARY = {
    b"DIMODBQM": ("dimod's binary format", "save json.dumps(bqm.to_serializable())"),
    b"\x89HDF": (
        "HDF5",
        "load it with h5py, and save a matrix with numpy.save, or text as a .pauli file",
    ),
    b"PAR1\x15": ("Parquet", "save it as CSV"),
    b"\xd0\xcf\x11\xe0": ("an old or encrypted Office file", "save it as .xlsx or CSV"),
    b"\x28\xb5\x2f\xfd": ("compressed with Zstandard", "unpack it"),
    b"\x80\x04\x95": ("a pickle", "load it yourself if you trust it, and pass it to Problem"),
    b"\x80\x05\x95": ("a pickle", "load it yourself if you trust it, and pass it to Problem"),
}
# Each of these has its name, its suffixes, a line near the start, and the cure.
REFUSED_TEXT = (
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


def suffix_of(name: str) -> str:
    """Return the suffix of a file's name, looking past .gz, .bz2 and .xz."""
    return PurePath(re.sub(r"\.(gz|bz2|xz)$", "", name.lower())).suffix


def suffix_format(name: str) -> str | None:
    """Return the name of the format that a file's suffix implies, if any."""
    suffix = suffix_of(name)
    return next((x.name for x in FORMATS.values() if suffix in x.suffixes.split()), None)
