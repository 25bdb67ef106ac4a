"""``hu-quantum scaling``."""

import argparse
import itertools
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from hu_quantum import machine
from hu_quantum.cli.console import show_progress, tell
from hu_quantum.errors import InputError, check_count, check_fraction
from hu_quantum.options import BLOCK_ENCODINGS, EVOLUTIONS, FILTERS, OPTIONS, Settings

if TYPE_CHECKING:
    from hu_quantum.resources.sweep import Fit, Point

SUMMARY = "Sweep the estimator over n, s and eps, and fit exponents."
USAGE = "[--n N ...] [--s S ...] [--eps E ...] [options]"
EXAMPLE = """hu-quantum scaling --n 64 128 256 512 --weights gaussian --spread 0.5 --out n.csv
  hu-quantum scaling --n 1e6 1e7 1e8 1e9 --out model.csv --latex model.tex"""

_WEIGHTS = ("signed", "unit", "gaussian", "heavy-tailed", "heavy-matching")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument_group("the sweep, over every combination").add_argument
    add("--n", type=_whole, nargs="+", default=[64, 128, 256], help="Try these sizes (64 128 256).")
    add("--s", type=_whole, nargs="+", default=[16], help="Try these degrees (16).")
    add("--eps", type=float, nargs="+", default=[0.05], help="Try these accuracies (0.05).")
    add("--evolution", choices=EVOLUTIONS, nargs="+", default=["walk"], help="Try these (walk).")
    add("--repeats", type=int, default=3, help="Draw this many instances for each point (3).")
    add("--seed", type=int, default=0, help="Seed the first instance (0). The rest count up.")
    add = parser.add_argument_group("output").add_argument
    add(
        "--out",
        default="scaling.csv",
        metavar="FILE",
        help="Keep the runs in this CSV file, and resume from it.",
    )
    add("--plot", metavar="FILE", help="Draw log–log plots as a .png, .svg or .pdf.")
    add("--latex", metavar="FILE", help="Write the exponents as a LaTeX table.")
    add("--json", action="store_true", help="Print the exponents as JSON.")
    add = parser.add_argument_group("the instances").add_argument
    graphs = ("regular", "erdos-renyi")
    add("--family", choices=graphs, default="regular", help="Draw these graphs (regular).")
    add("--weights", choices=_WEIGHTS, default="signed", help="Give them these weights (signed).")
    add("--mean", type=float, default=0.0, help="Give gaussian weights this mean (0).")
    add(
        "--spread", type=float, default=0.0, help="Scale each row and column by up to 1 ± this (0)."
    )
    add("--modelled", action="store_true", help="Model every size, not only those past 50,000.")
    add = parser.add_argument_group("the circuits, by default the cheapest").add_argument
    add("--filter", choices=FILTERS, help="Apply the walk's Gibbs weights in this way.")
    add("--block-encoding", choices=BLOCK_ENCODINGS, help="Let the walk read A in this way.")
    stops = OPTIONS["stop"].choices
    add("--stop", choices=stops, default="measured", help="End the runs in this way (measured).")
    samplings = OPTIONS["sampling"].choices
    add("--sampling", choices=samplings, help="Take shots in this way (as estimate does).")
    add = parser.add_argument_group("where to run").add_argument
    add("--workers", type=int, help="Use this many local processes, and not one for each core.")
    add("--scheduler", metavar="ADDRESS", help="Use this Dask cluster instead.")


def run(args: argparse.Namespace) -> int:
    """Sweep, fit and report."""
    from hu_quantum.io.documents import dumps
    from hu_quantum.io.files import check_destinations, write_text
    from hu_quantum.plots.figures import check_picture
    from hu_quantum.resources.sweep import (
        BASES,
        control_summary,
        description,
        fit_exponents,
        latex_table,
        sweep,
        workers,
    )

    check_destinations(None, args.out, args.plot, args.latex)
    check_picture(args.plot)
    points, cores = _points(args), machine.cores()
    count = cores if args.workers is None else args.workers
    check_count("workers", count)
    show_progress(f"counting {len(points)} runs")
    with workers(count, args.scheduler) as executor:
        threads = 1 if args.scheduler else max(1, cores // count)
        table = sweep(points, Path(args.out), executor, threads, _show_point)
    fits, control = fit_exponents(table), control_summary(table)
    bases = Counter(point.basis for point in table)
    if args.json:
        basis = next(iter(bases)) if len(bases) == 1 else "mixed"
        exponents = [vars(fit) for fit in fits]
        print(dumps({"basis": basis, "exponents": exponents, "control": control}), end="")
    else:
        runs = " and ".join(f"{n} {BASES[basis]}" for basis, n in sorted(bases.items()))
        print(description(table))
        print(f"{runs} runs, circuits counted; exponents with 95% intervals")
        print("\n".join(map(_line, fits)) or "none: give two or more values of --n, --s or --eps")
        if control["runs"]:
            print(
                f"the control fails on {control['failed']} of the {control['runs']} that it ran on"
            )
    if short := sum(counts["status"] == "limit" for counts in table.values()):
        tell(f"hu-quantum: {short} runs fell short of eps, and are fitted too: see {args.out}")
    if args.latex:
        write_text(args.latex, latex_table(fits, description(table)))
    if args.plot:
        from hu_quantum.plots.sweeps import plot_sweep

        plot_sweep(table, fits, args.plot)
    return 0


def _points(args: argparse.Namespace) -> list["Point"]:
    from hu_quantum.resources.crossover import LARGEST_N
    from hu_quantum.resources.emulator import can_emulate
    from hu_quantum.resources.sweep import Point

    check_count("repeats", args.repeats)
    check_count("seed", args.seed, least=0)
    for eps in args.eps:
        check_fraction("eps", eps)
    if not 1 <= min(args.s) <= max(args.s) < min(args.n) <= max(args.n) <= LARGEST_N:
        raise InputError("the sizes are impossible: give 1 ≤ s < n ≤ 2^40")
    if not 0 <= args.spread < 1:
        raise InputError(f"--spread is {args.spread:g}: give a number from 0 to below 1")
    if "walk" not in args.evolution:
        Settings(evolution="trotter", filter=args.filter, block_encoding=args.block_encoding)
    design = (args.spread, args.stop, args.filter or "cheapest", args.block_encoding or "cheapest")
    sampling = args.sampling or ("tapered" if args.stop == "measured" else "even")
    points = []
    for evolution, n, s, eps in itertools.product(args.evolution, args.n, args.s, args.eps):
        point = Point(args.family, args.weights, args.mean, evolution, n, s, eps, 0, *design)
        point = replace(point, sampling=sampling)
        if not args.modelled and can_emulate(n, s, eps):
            seeds = range(args.seed, args.seed + args.repeats)
            points += [replace(point, seed=seed) for seed in seeds]
        elif (args.family, args.weights, args.mean, args.spread) == ("regular", "signed", 0, 0):
            points.append(replace(point, basis="model"))
        else:
            raise InputError(
                f"n = {n:,} has to be modelled, and the model is of signed regular graphs: "
                "leave out --family, --weights, --mean and --spread, or give smaller sizes"
            )
    return points


def _whole(text: str) -> int:
    """Parse a whole number, which may be written as 1e6."""
    try:
        if float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is no whole number")


def _show_point(done: int, total: int) -> None:
    show_progress(f"{done} of {total} runs counted")


def _line(fit: "Fit") -> str:
    from hu_quantum.resources.sweep import FITTED

    line = f"{fit.evolution:<8} {FITTED[fit.quantity]:<33} in {fit.axis:<3} {fit.figures}"
    return f"{line}  modelled" if fit.basis == "model" else line
