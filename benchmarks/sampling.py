"""Tapered sampling beside even sampling, and the price of a measured ground energy. All emulated.

python -m benchmarks.sampling INSTANCES [varied] [named]
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any
from unittest import mock

import networkx as nx
import numpy as np
from scipy.linalg import block_diag
from threadpoolctl import threadpool_limits

from hu_quantum import Estimate, Problem, estimate, example, families, read, solve
from hu_quantum.backends.simulators.tapered import Estimated, TaperedMeter
from hu_quantum.text import count

INSTANCES = 240
ACCURACIES = (0.1, 0.01, 0.003)
# Both samplings get the same circuits, so that only the shots differ.
DESIGN: dict[str, Any] = {"filter": "polynomial", "block_encoding": "colours"}


def varied(number: int) -> Problem:
    """Return one of eight kinds of problem, with 8 to 64 variables."""
    rng = np.random.default_rng([1, number])
    n = int(rng.integers(8, 65))

    def graph(size: int, degree: float) -> np.ndarray:
        upper = np.triu(rng.random((size, size)) < degree / size, 1).astype(float)
        upper[0, 1] = 1
        return upper

    match number % 8:
        case 0:  # a star, of which every second has further edges
            upper = graph(n, 0.7 * (number // 8 % 2))
            upper[0, 1:] = rng.uniform(0.5, 1.5, n - 1)
        case 1:
            sizes = rng.integers(2, max(4, n // 2), 4)
            parts = [graph(size, 3) * rng.uniform(0.3, 2) for size in sizes]
            upper = block_diag(*parts, np.zeros((2, 2)))
        case 2:
            fields = np.diag(rng.integers(-100, 101, n))
            return Problem.qubo(graph(n, 6) * rng.integers(-50, 51, (n, n)) + fields)
        case 3:
            upper = graph(n, 4) * 10 ** rng.uniform(-3, 3, (n, n))
        case 4:
            upper = graph(n, 3) * rng.standard_normal((n, n))
        case 5:
            upper = graph(n, n / 2)
        case 6:
            upper = np.triu(nx.to_numpy_array(nx.barabasi_albert_graph(n, 2, seed=number)))
        case _:
            upper = np.diag(rng.uniform(0.5, 1.5, n - 1), 1)
            upper[0, -1] = 1
    return Problem.maxcut(upper + upper.T)


def gates(cost: Estimate) -> int:
    """Return the two-qubit gates under qram."""
    return cost.gates["qram"]["two_qubit"]


def share(cost: Estimate, purpose: str) -> float:
    """Return the share of all queries that one kind of circuit takes."""
    return sum(cost.measurements[purpose]["queries"].values()) / sum(cost.queries.values())


def compared(number: int) -> dict[str, float]:
    """Run one problem under both samplings, with no measured gap, and on coin flips."""
    problem, options = varied(number), {"eps": ACCURACIES[number % 3], "seed": number}
    with threadpool_limits(1):
        even, tapered = (
            estimate(problem, sampling=sampling, **options, **DESIGN)
            for sampling in ("even", "tapered")
        )
        with mock.patch.object(TaperedMeter, "gap", lambda _: Estimated(0.0, 0.0)):
            blind = estimate(problem, **options, **DESIGN)
        fails = [
            solve(
                problem, backend="uniform", sampling=sampling, local_search=False, **options
            ).status
            == "limit"
            for sampling in ("even", "tapered")
        ]
    return {
        "gain": gates(even) / gates(tapered),
        "stop": share(tapered, "objective"),
        "even limit": even.status == "limit",
        "tapered limit": tapered.status == "limit",
        "even vetoed": "vetoed" in even.message,
        "tapered vetoed": "vetoed" in tapered.message,
        "blind vetoed": "vetoed" in blind.message,
        "even control fails": fails[0],
        "both controls fail": all(fails),
    }


def on_varied_problems() -> None:
    """Print the gains, and count the endings, at each ε."""
    with ProcessPoolExecutor() as pool:
        runs = list(pool.map(compared, range(INSTANCES)))
    for place, eps in enumerate(ACCURACIES):
        columns = {key: [run[key] for run in runs[place::3]] for key in runs[0]}
        gains, stops = columns.pop("gain"), columns.pop("stop")
        print(
            f"ε = {eps}: {len(gains)} problems; gain {median(gains):.1f}, "
            f"at least {min(gains):.2f}; "
            f"the stop takes {median(stops):.0%}, at most {max(stops):.0%}; "
            + ", ".join(f"{key} {sum(values)}" for key, values in columns.items())
        )


def on_named_problems(folder: Path) -> None:
    """Print the median of five seeds, for each setting with its cheapest polynomial filter."""
    named = {
        "mcp250-1": read(folder / "sdplib" / "mcp250-1.dat-s"),
        "mcp100": read(folder / "sdplib" / "mcp100.dat-s"),
        "football": read(folder / "gml" / "football.gml"),
        "karate": example("karate"),
        "bqp50-1": read(folder / "biqmac" / "bqp50-1.sparse", problem="qubo"),
        "chain, k = 8": Problem.pauli(families.pauli_chain(8, seed=1)),
    }
    print("| Instance | Even, unmerged | Tapered, unmerged | Default | Gain | Measured ground |")
    for name, problem in named.items():

        def typical(problem: Problem = problem, **options: Any) -> float:
            runs = (estimate(problem, eps=0.01, seed=seed, **options) for seed in range(5))
            return median(map(gates, runs))

        encodings = [None] if "chain" in name else ["colours", "rows"]
        even, tapered = (
            min(
                typical(sampling=sampling, filter="polynomial", block_encoding=x) for x in encodings
            )
            for sampling in ("even", "tapered")
        )
        default, measured = typical(filter="polynomial"), typical(ground_energy="measured")
        cells = [*(count(int(x)) for x in (even, tapered, default)), f"{even / default:.0f}"]
        print(f"| {name} | " + " | ".join(cells) + f" | {count(int(measured))} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", type=Path, help="the folder that holds sdplib/")
    parser.add_argument("parts", nargs="*", default=["varied", "named"])
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    if "varied" in args.parts:
        on_varied_problems()
    if "named" in args.parts:
        on_named_problems(args.instances)
