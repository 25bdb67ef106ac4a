"""The arguments that name a problem, shared by the commands that take one."""

import argparse
from typing import TYPE_CHECKING

from hu_quantum.errors import InputError

if TYPE_CHECKING:
    from hu_quantum.problems.problem import Problem


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the optional positional FILE, ``--example`` and the flags that say how to read."""
    parser.add_argument("file", nargs="?", metavar="FILE")
    parser.add_argument("--example", metavar="NAME")


def load_problem(args: argparse.Namespace) -> "Problem":
    """Return the problem that the arguments name, and print its notices to stderr."""
    from hu_quantum import example, read

    if (args.file is None) == (args.example is None):
        raise InputError("give either FILE or --example NAME")
    return example(args.example) if args.example else read(args.file)
