"""``hu-quantum verify``."""

import argparse
from typing import TYPE_CHECKING

from hu_quantum.cli.console import tell
from hu_quantum.cli.inputs import add_problem_arguments, add_reading_arguments, load_problem
from hu_quantum.errors import InputError

if TYPE_CHECKING:
    from hu_quantum.problems.problem import Problem
    from hu_quantum.result import Result

SUMMARY = "Recompute a result's value and bounds from the witnesses in it."
USAGE = "(FILE | --example NAME) RESULT.json [options]"
EXAMPLE = """hu-quantum verify graph.txt result.json
  hu-quantum verify --example florentine result.json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_problem_arguments(parser)
    parser.add_argument(
        "result",
        metavar="RESULT.json",
        help="The file of --out, which records the kind of problem and the sense.",
    )
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Print each check, and return 1 if any failed."""
    from hu_quantum.io import documents
    from hu_quantum.io.formats.sdpa import read_sdp
    from hu_quantum.result import Result
    from hu_quantum.sdp_result import KIND, SdpResult
    from hu_quantum.verification import verify

    if args.file is None and args.example is None:
        raise InputError("give the problem and the result: verify FILE RESULT.json")
    try:
        result = Result.load(args.result)
    except InputError:
        if documents.kind_of(args.result) != KIND or not args.file:
            raise
        saved = SdpResult.load(args.result)
        sdp = read_sdp(args.file, trace=saved.trace if saved.trace_is_bound else None)
        report = verify(sdp, saved)
        print(report)
    else:
        problem = _problem_of(result, args)
        report = verify(problem, result)
        print(f"{problem.source}\n{report}")
    if not report.ok:
        tell("hu-quantum: the result does not hold for this problem")
    return 0 if report.ok else 1


def _problem_of(result: "Result", args: argparse.Namespace) -> "Problem":
    recorded = {"problem": args.problem or str(result.problem), "sense": args.sense or result.sense}
    try:
        return load_problem(argparse.Namespace(**{**vars(args), **recorded}))
    except InputError:
        if args.file == "-":
            raise
    # A file that reads only as another kind of problem is a mismatch, and not bad input.
    return load_problem(args)
