"""``hu-quantum sdp``."""

import argparse

from hu_quantum.cli.console import tell
from hu_quantum.cli.flags import add_options, given
from hu_quantum.cli.solve import EXIT_STATUS, add_run_arguments, confirmed, dry_run
from hu_quantum.errors import InputError, Option
from hu_quantum.options import ESTIMATE_OPTIONS, SDP_OPTIONS, Section

SUMMARY = "Bound any SDP of an SDPA file whose trace is fixed or bounded."
USAGE = "FILE [options]"
EXAMPLE = """hu-quantum sdp theta1.dat-s --backend classical --out result.json
  hu-quantum sdp control.dat-s --trace 100
  hu-quantum sdp small.dat-s --eps 0.05 --estimate"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument_group("the problem").add_argument
    add("file", metavar="FILE", help="A file in SDPA's sparse format; - is standard input.")
    add("--trace", metavar="T", type=float, help="Bound tr X, if the constraints do not fix it.")
    sections = add_options(parser, SDP_OPTIONS)
    add_run_arguments(sections)
    help = "Count the circuits of a run, and simulate none."
    sections[Section.COMMON]("--estimate", action="store_true", help=help)


def run(args: argparse.Namespace) -> int:
    """Check the destinations, solve, and report."""
    import hu_quantum
    from hu_quantum.io.files import check_destinations
    from hu_quantum.summary import sdp_rows
    from hu_quantum.text import as_text, printable

    check_destinations(args.file, args.out, args.checkpoint)
    sdp, options = hu_quantum.read_sdp(args.file, trace=args.trace), given(args, *SDP_OPTIONS)
    heading = f"{printable(args.file)}: {sdp}"
    if args.dry_run:
        return dry_run(sdp, heading, options, args.json)
    if args.estimate:
        for name in given(args, "out", *options).keys() - ESTIMATE_OPTIONS:
            if getattr(args, name):
                raise InputError(f"{Option(name)} has no meaning with --estimate: drop it")
        cost = hu_quantum.estimate(sdp, **given(args, *ESTIMATE_OPTIONS))
        print(cost.to_json() if args.json else f"{heading}\n{cost}\n", end="")
        return EXIT_STATUS[cost.status]
    result = hu_quantum.solve_sdp(sdp, confirm=lambda told: confirmed(told, args.yes), **options)
    try:
        if args.out:
            result.save(args.out)
    finally:  # a full disk must not cost the user the answer
        summary = f"{heading}\n{as_text(sdp_rows(result))}\n"
        print(result.to_json() if args.json else summary, end="")
    if result.message:
        tell(f"hu-quantum: {result.message}")
    return EXIT_STATUS[result.status]
