"""Reading a problem from a file."""

from dataclasses import replace

from hu_quantum.formats import rudy, sdpa
from hu_quantum.formats.atomic import PathLike
from hu_quantum.formats.source import Options, open_source
from hu_quantum.problems.entries import Sense
from hu_quantum.problems.problem import Problem, announced, build


def read(path: PathLike, *, problem: str | None = None, sense: Sense | None = None) -> Problem:
    """Read a rudy, ``.sparse`` or SDPA file."""
    source = open_source(path, Options(problem))
    readers = {"sparse": rudy.read_biqmac, "dat-s": sdpa.read_sdpa}
    with source.blamed():
        entries = readers.get(source.name.rpartition(".")[2], rudy.read_rudy)(source)
        entries = replace(entries, notices=tuple(source.notices))
        return announced(build(entries, problem, sense, f"{source.name}: "))
