"""The arguments that name a problem, shared by the commands that take one."""

import argparse
import warnings
from typing import TYPE_CHECKING

from hu_quantum.cli.console import show_progress, tell
from hu_quantum.cli.flags import given
from hu_quantum.errors import InputError, InputWarning
from hu_quantum.io.formats.registry import FORMATS

if TYPE_CHECKING:
    from hu_quantum.problems.problem import Problem

_FORMATS = [f"{x.name} ({x.help})" if x.help else x.name for x in FORMATS.values()]
# Each is a keyword of hu_quantum.read, which checks its value: (placeholder, help).
_FILE_OPTIONS = {
    "format": ("F", f"Read the file as {', '.join(_FORMATS[:-1])} or {_FORMATS[-1]}."),
    "weight": ("COLUMN", "Take the weights from this column or attribute; none makes them all 1."),
    "columns": ("A,B", "Take the ends of the edges from these two columns."),
    "header": ("yes|no", "Say whether the first row names the columns."),
    "decimal": ("comma|point", "Name the decimal mark, where a number like 1,500 leaves it open."),
    "encoding": ("NAME", "Decode text that is neither Unicode nor Windows-1252."),
    "index": ("K", "Take problem K of an OR-Library file, counted from 1."),
    "variable": ("NAME", "Take this matrix of an .npz or .mat file, or this sheet of a workbook."),
}


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the optional positional FILE, ``--example`` and the kind of problem."""
    add = parser.add_argument_group("the problem").add_argument
    add(
        "file", nargs="?", metavar="FILE", help="A graph, matrix or QUBO file; - is standard input."
    )
    add("--example", metavar="NAME", help="Use florentine, karate or paw in place of a file.")
    add(
        "--problem",
        metavar="KIND",
        help="Pose maxcut, qubo, ising, maxqp, inf1-norm, cut-norm, communities, centred-maxcut or "
        "pauli. By default a graph is maxcut, a matrix maxqp, and a QUBO file qubo.",
    )
    add(
        "--sense",
        metavar="min|max",
        help="Minimise or maximise. Unless the file says, qubo and ising minimise.",
    )


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say how to read FILE. Few users need them, so they come last."""
    group = parser.add_argument_group("reading the file, where its contents leave something open")
    for name, (placeholder, text) in _FILE_OPTIONS.items():
        kind = int if name == "index" else str
        group.add_argument(f"--{name}", metavar=placeholder, type=kind, help=text)


def load_problem(args: argparse.Namespace) -> "Problem":
    """Return the problem that the arguments name, and print its notices to stderr."""
    if (args.file is None) == (args.example is None):
        raise InputError("give either FILE or --example NAME, such as --example florentine")
    options = given(args, *_FILE_OPTIONS)
    if args.example is not None and options:
        raise InputError(f"--{next(iter(options))} applies to a file: leave it out with --example")

    show_progress(f"reading {args.file or args.example}")
    import hu_quantum

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        if args.file is None:
            problem = hu_quantum.example(args.example, problem=args.problem, sense=args.sense)
        else:
            problem = hu_quantum.read(args.file, problem=args.problem, sense=args.sense, **options)
    for notice in problem.notices:
        tell(f"hu-quantum: notice: {notice}")
    show_progress(f"setting up for {problem.n:,} variables")
    return problem
