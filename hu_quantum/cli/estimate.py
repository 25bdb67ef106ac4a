"""``hu-quantum estimate``."""

import argparse

from hu_quantum.cli.console import tell
from hu_quantum.cli.flags import add_options, given
from hu_quantum.cli.inputs import add_problem_arguments, add_reading_arguments, load_problem
from hu_quantum.errors import InputError
from hu_quantum.options import ESTIMATE_OPTIONS

SUMMARY = "Count the qubits, shots, queries and gates that a run on circuits would take."
USAGE = "(FILE | --example NAME | --n N --s S) [options]"
EXAMPLE = """hu-quantum estimate --example karate --eps 0.05
  hu-quantum estimate --n 1e9 --s 100
  hu-quantum estimate graph.txt --physical"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_problem_arguments(parser)
    add = parser.add_argument_group("estimating, by default for the cheapest circuits").add_argument
    add("--n", type=float, help="Model a signed regular graph of this size, in place of a file.")
    add("--s", type=float, help="Give that graph this degree.")
    add("--physical", action="store_true", help="Add a surface code, and the classical time.")
    add("--schedule", metavar="RESULT.json", help="Count exactly this run on a simulator.")
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="Print the estimate as JSON.")
    add("--plot", metavar="FILE", help="Draw the cost by stage as a .png, .svg or .pdf.")
    add_options(parser, ESTIMATE_OPTIONS)
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Estimate and print."""
    from hu_quantum.io.files import check_destinations
    from hu_quantum.plots.figures import check_picture
    from hu_quantum.resources.estimator import estimate
    from hu_quantum.result import Result

    if not given(args, "file", "example") and None in (args.n, args.s):
        raise InputError("give FILE, --example NAME, or both --n and --s")
    check_destinations(args.file, args.plot)
    check_picture(args.plot)
    problem = load_problem(args) if given(args, "file", "example") else None
    names = ("n", "s", "physical", *ESTIMATE_OPTIONS)
    schedule = Result.load(args.schedule) if args.schedule else None
    found = estimate(problem, schedule=schedule, **given(args, *names))
    heading = f"{problem.source}\n" if problem else ""
    print(found.to_json() if args.json else f"{heading}{found}\n", end="")
    if found.message:
        tell(f"hu-quantum: {found.message}")
    if args.plot:
        from hu_quantum.plots.drawing import plot

        plot(found, path=args.plot)
    return 0
