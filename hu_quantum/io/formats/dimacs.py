"""DIMACS graphs: ``p edge n m``, then ``e i j`` with an optional weight."""

import re
from dataclasses import replace

import numpy as np

from hu_quantum.io.formats.text import numbered
from hu_quantum.io.formats.text.source import Source
from hu_quantum.problems.entries import Entries, counted

# Vertex weights, geometry and solutions, which some files carry beside their edges.
_OTHER_RECORD = re.compile(r"^[ \t]*[ndvxsl][ \t;,].*", re.MULTILINE)
_EDGE_TAG = re.compile(r"^[ \t]*[eEa][ \t;,]", re.MULTILINE)


def read_dimacs(source: Source) -> Entries:
    """A graph. Its header may count the ``e`` lines, or the edges if each is listed both ways."""
    line, cells = numbered.problem_line(source, "p edge n m")
    n, m = numbered.counts(source, (line, cells[1:]), "n m")
    numbered.check_header(source, line, n, m)
    text, others = _OTHER_RECORD.subn("", source.text)
    if others:
        source.notices.append(f"{counted(others, 'line')} with no edge (n, s and the like) ignored")
    untagged = replace(source)
    untagged.text = _EDGE_TAG.sub("", text)
    _, first = next(numbered.content(untagged, untagged.offset_after(line)), (0, ""))
    weighted = len(numbered.split_numbers(first)) > 2
    table = numbered.Table(untagged, line, "i j weight" if weighted else "i j")
    rows, columns = table.indices(0, n), table.indices(1, n)
    if len(rows) != 2 * m or np.count_nonzero(rows < columns) != m:
        table.check_length(m)
    weights = table.values[:, 2] if weighted else np.ones(len(rows))
    return Entries(rows, columns, weights, range(1, n + 1), edges=True, kind="maxcut")
