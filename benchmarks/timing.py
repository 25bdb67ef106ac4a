"""One timed classical solve, for the benchmarks to call in a fresh process."""

import csv
import time
from pathlib import Path
from typing import Any


def index(folder: Path) -> dict[str, dict[str, str]]:
    """The rows of the instance folder's index.csv, by the file's name without its suffix."""
    with (folder / "index.csv").open() as stream:
        rows = [{**row, "path": str(folder / row["path"])} for row in csv.DictReader(stream)]
    return {Path(row["path"]).name.removesuffix(".dat-s"): row for row in rows}


def timed_solve(source: str | int, gap: float | None, repeats: int = 1) -> dict[str, Any]:
    """Solve a file, or a signed random graph of mean degree 6 on ``source`` vertices.

    The time is the median over seeds 0, 1, … of all of ``solve``: bounds, rounding and local
    search. Reading and loading the compiled kernels come before the clock starts.
    """
    import hu_quantum
    from hu_quantum.problems.families import erdos_renyi

    def problem(source: str | int) -> "hu_quantum.Problem":
        if isinstance(source, str):
            return hu_quantum.read(source)
        return hu_quantum.Problem.maxcut(erdos_renyi(source, 6, weights="signed", seed=0))

    def run(seed: int) -> dict[str, Any]:
        instance, stamps = problem(source), []
        start = time.perf_counter()
        result = hu_quantum.solve(
            instance,
            backend="classical",
            gap=gap,
            seed=seed,
            callback=lambda step: stamps.append(time.perf_counter()),
        )
        end = time.perf_counter()
        fields = ("status", "oracle", "bound_kind", "iterations", "sdp_lower", "sdp_upper", "value")
        times = {"seconds": end - start, "after_loop": end - stamps[-1]}
        return {"n": instance.n, **times, **{name: getattr(result, name) for name in fields}}

    hu_quantum.solve(problem(400), backend="classical", oracle="matrix-free", seed=0)
    runs = sorted(map(run, range(repeats)), key=lambda run: run["seconds"])
    return runs[len(runs) // 2] | {"worst_value": min(run["value"] for run in runs)}
