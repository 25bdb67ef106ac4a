"""Measure the classical solver against its targets for accuracy, speed, cuts and scale.

python -m benchmarks.classical INSTANCES [--parts accuracy speed cuts scale] [--threads 2]
"""

import argparse
import sys
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.measure import OUTPUT, measure, measure_call
from benchmarks.timing import index, timed_solve

Rows = dict[str, dict[str, str]]
Findings = Iterator[tuple[str, bool]]


def _solve(source: str | int, gap: float | None, threads: int, repeats: int = 1) -> dict[str, Any]:
    run = measure_call(timed_solve, threads=threads, source=source, gap=gap, repeats=repeats)
    return run.answer | {"megabytes": run.megabytes, "done": run.answer["status"] == "converged"}


def _described(name: str, gap: float, run: dict[str, Any]) -> str:
    return (
        f"{name} to {gap:g}: {run['seconds']:.2f} s, {run['megabytes']:.0f} MB, "
        f"{run['iterations']} states, {run['oracle']}, {run['bound_kind']}"
    )


def _accuracy(rows: Rows, threads: int) -> Findings:
    """Every published SDP value lies within the bounds, at the gap that its size should reach."""
    for name, row in rows.items():
        if row["sdp_value"]:
            gap = 1e-6 if int(row["n"]) <= 250 else 1e-4 if int(row["n"]) <= 1000 else 1e-3
            run, value = _solve(row["path"], gap, threads), float(row["sdp_value"])
            last_digit = 10.0 ** int(Decimal(row["sdp_value"]).as_tuple().exponent)
            # The Gset values are other solvers' output, good to 1e-6 whatever their digits.
            room = max(last_digit / 2, 1e-6 * value if row["format"] == "rudy" else 0)
            inside = run["sdp_lower"] - room <= value <= run["sdp_upper"] + room
            bounds = f"{run['sdp_lower']:.9g} ≤ {value} ≤ {run['sdp_upper']:.9g}"
            yield f"{_described(name, gap, run)}; {bounds}", inside and run["done"]


def _speed(rows: Rows, threads: int) -> Findings:
    for name, gap, most in (("G22", 1e-2, 0.3), ("G81", 1e-2, 1.5), ("G81", 1e-3, 30)):
        run = _solve(rows[name]["path"], gap, threads, repeats=3)
        yield f"{_described(name, gap, run)}; aim {most} s", run["done"] and run["seconds"] <= most
    command = [sys.executable, "-m", "hu_quantum", "solve", rows["G1"]["path"]]
    processes = [measure(command, threads=threads) for _ in range(3)]
    seconds = median(process.seconds for process in processes)
    done = not any(process.status for process in processes)
    yield f"solve G1 as a whole process: {seconds:.2f} s; aim 2 s", done and seconds < 2


def _cuts(rows: Rows, threads: int) -> Findings:
    """The worst of five seeds at the default gap, and the time after the loop's last state."""
    proved = [n for n, row in rows.items() if row["kind"] == "maxcut" and row["best_is_proven"]]
    shares = dict.fromkeys(proved, 1.0) | dict.fromkeys(("G1", "G14", "G22", "G43", "G55"), 0.99)
    for name, least in shares.items():
        run = _solve(rows[name]["path"], None, threads, repeats=5)
        share, after = run["worst_value"] / float(rows[name]["best_known"]), run["after_loop"]
        yield (
            f"{name}: cut {run['worst_value']}, {share:.2%} of the best known; "
            f"{after:.2f} s of {run['seconds']:.2f} s after the loop",
            share >= least and after <= max(1.0, run["seconds"] - after),
        )


def _scale(rows: Rows, threads: int) -> Findings:
    small, large = (_solve(n, 2e-2, threads) for n in (100_000, 1_000_000))
    yield _described("n = 100,000", 2e-2, small), small["done"]
    within = large["done"] and large["seconds"] <= 240 and large["megabytes"] <= 3000
    yield f"{_described('n = 1,000,000', 2e-2, large)}; aim 240 s, 3000 MB", within
    for field, most in (("megabytes", 11), ("seconds", 15)):
        growth = large[field] / small[field]
        yield f"growth in {field}: {growth:.1f}×; aim {most}×", growth <= most


_PARTS = {"accuracy": _accuracy, "speed": _speed, "cuts": _cuts, "scale": _scale}


def main() -> int:
    """Print each finding, keep them in benchmarks/output, and return 1 if a target was missed."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("instances", type=Path, help="the folder that holds index.csv")
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=list(_PARTS))
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args()
    rows, missed = index(args.instances), False
    OUTPUT.mkdir(exist_ok=True)
    for part in args.parts:
        with (OUTPUT / f"classical-{part}.txt").open("w", encoding="utf-8") as record:
            for text, met in _PARTS[part](rows, args.threads):
                for stream in (sys.stdout, record):
                    print(f"{'met' if met else 'MISSED':<8}{text}", file=stream, flush=True)
                missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
