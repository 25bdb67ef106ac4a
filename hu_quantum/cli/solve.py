"""``hu-quantum solve``."""

import argparse

from hu_quantum.cli.inputs import add_problem_arguments, load_problem

SUMMARY = "bound the SDP relaxation of a problem, and round it to a solution"
EXAMPLE = "hu-quantum solve --example florentine --eps 0.05"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_problem_arguments(parser)
    parser.add_argument("--backend", default="classical")
    parser.add_argument("--oracle", default="auto")
    parser.add_argument("--eps", type=float)
    parser.add_argument("--gap", type=float)
    parser.add_argument("--seed", type=int)
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--out")


def run(args: argparse.Namespace) -> int:
    """Solve and print."""
    from hu_quantum import solve

    problem = load_problem(args)
    names = ("backend", "oracle", "eps", "gap", "seed", "time_limit")
    result = solve(problem, **{name: getattr(args, name) for name in names})
    if args.out:
        result.save(args.out)
    print(result.to_json() if args.json else f"{problem.source}\n{result!r}")
    return {"converged": 0, "limit": 3, "interrupted": 130}[result.status]
