"""dimod's COO text: ``i j bias``, under a comment that says whether the variables are spins."""

import re

from hu_quantum.io.formats.tables.edge_list import read_edge_list
from hu_quantum.io.formats.text.source import Source
from hu_quantum.keywords import flag
from hu_quantum.problems.entries import Entries
from hu_quantum.problems.kinds import MODEL_KINDS
from hu_quantum.problems.models import VARTYPES
from hu_quantum.problems.polynomials import collected

VARTYPE = re.compile(
    r'^[ \t"]*#.{0,40}?vartype[ \t,;]*[:=][ \t,;]*(?:Vartype\.)?(\w+)', re.I | re.M
)


def read_coo(source: Source) -> Entries:
    """A QUBO or an Ising model. Every row counts once, and (i, i) is linear."""
    kind = source.options.problem
    if stated := VARTYPE.search(source.text, 0, 2**14):
        kind = VARTYPES.get(stated[1].upper())
        if kind is None:
            line = source.line_at(stated.start())
            raise source.error(f"the vartype is {stated[1]:.40}: give SPIN or BINARY", line)
    if kind not in MODEL_KINDS:
        raise source.error(
            "no line '# vartype=' says whether the variables are bits or spins: set "
            f"{flag('problem', 'qubo', 'ising')}, or for a graph {flag('format', 'edgelist')}"
        )
    return collected(read_edge_list(source), kind)
