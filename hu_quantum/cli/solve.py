"""``hu-quantum solve``."""

import argparse
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from hu_quantum.cli.console import show_progress, tell
from hu_quantum.cli.flags import add_options, given
from hu_quantum.cli.inputs import add_problem_arguments, add_reading_arguments, load_problem
from hu_quantum.options import OPTIONS, Section

if TYPE_CHECKING:
    from hu_quantum.backends.devices.forecast import Forecast
    from hu_quantum.classical.exact.branching import Progress
    from hu_quantum.problems.problem import Problem
    from hu_quantum.problems.sdp import Sdp
    from hu_quantum.result import Result

SUMMARY = "Find a good solution, and a bound on the best one."
USAGE = "(FILE | --example NAME) [options]"
EXAMPLE = """hu-quantum solve --example florentine --eps 0.05
  hu-quantum solve graph.csv --backend classical --out result.json
  hu-quantum solve model.qubo --exact --time-limit 600
  hu-quantum solve --example paw --backend fake_marrakesh --dry-run"""

EXIT_STATUS = {"converged": 0, "infeasible": 4, "limit": 3, "interrupted": 130}


def dry_run(problem: "Problem | Sdp", heading: str, settings: dict[str, Any], as_json: bool) -> int:
    """Print the forecast, and return the exit status."""
    from hu_quantum.io.documents import dumps
    from hu_quantum.solver import forecast

    expected = forecast(problem, **settings)
    print(dumps(vars(expected)) if as_json else f"{heading}\n{expected}\n", end="")
    return 0


def confirmed(forecast: "Forecast", yes: bool) -> bool:
    """Show the forecast, and ask before anything is billed."""
    for line in str(forecast).splitlines():
        tell(line)
    if yes or not forecast.billed:
        return True
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    print("Send these jobs? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_problem_arguments(parser)
    sections = add_options(parser, OPTIONS)
    add_run_arguments(sections)
    sections[Section.COMMON]("--plot", metavar="FILE", help="Draw the run as a .png, .svg or .pdf.")
    add_reading_arguments(parser)


def add_run_arguments(sections: dict[Section, Callable[..., object]]) -> None:
    """Declare the flags for a run's output and for consent, which ``sdp`` has too."""
    add = sections[Section.COMMON]
    add("--out", metavar="RESULT.json", help="Write the result, for 'verify' and for Python.")
    add("--json", action="store_true", help="Print the result as JSON.")
    add = sections[Section.DEVICES]
    add("--dry-run", action="store_true", help="Print the forecast, and send no job.")
    add("--yes", action="store_true", help="Use a real device without asking.")


def run(args: argparse.Namespace) -> int:
    """Check the destinations, solve, and report."""
    from hu_quantum.io.files import check_destinations
    from hu_quantum.plots.figures import check_picture
    from hu_quantum.solver import solve

    check_destinations(args.file, args.out, args.plot, args.checkpoint)
    check_picture(args.plot)
    problem = load_problem(args)
    if args.dry_run:
        return dry_run(problem, problem.source, given(args, *OPTIONS), args.json)
    result = solve(
        problem,
        confirm=lambda forecast: confirmed(forecast, args.yes),
        progress=_show_proof,
        **given(args, *OPTIONS),
    )
    show_progress("writing the result")
    try:
        _write_files(problem, result, args)
    finally:  # a full disk must not cost the user the answer
        print(result.to_json() if args.json else _summary(problem, result), end="")
    if result.message:
        tell(f"hu-quantum: {result.message}")
    return EXIT_STATUS[result.status]


def _show_proof(progress: "Progress") -> None:
    show_progress(
        f"proof: {progress.nodes:,} nodes, {progress.open_nodes:,} open; "
        f"best {progress.value:.9g}, bound {progress.bound:.9g}, "
        f"gap {abs(progress.bound - progress.value):.3g}"
    )


def _summary(problem: "Problem", result: "Result") -> str:
    from hu_quantum.problems.planted import planted_test
    from hu_quantum.summary import result_rows
    from hu_quantum.text import as_text

    rows = result_rows(result)
    if (problem.kind, problem.sense) == ("communities", "max"):
        rows.append(("test", str(planted_test(problem, result.sdp_lower, result.sdp_upper))))
    return f"{problem.source}\n{as_text(rows)}\n"


def _write_files(problem: "Problem", result: "Result", args: argparse.Namespace) -> None:
    if args.out:
        result.save(args.out)
    if args.plot:
        from hu_quantum.plots.drawing import plot

        plot(result, problem, path=args.plot)
