"""The measured stop beside the certificate's, and circuits beside coin flips, on Aer.

python -m benchmarks.stops
"""

import math
from itertools import product

from hu_quantum import Problem, example, families, solve

SEEDS = range(20)
PROBLEMS = {
    "florentine": example("florentine"),
    "karate": example("karate"),
    "Gaussian 3-regular, n = 64": Problem.maxcut(
        families.regular(64, 3, weights="gaussian", seed=0)
    ),
}


def stops() -> None:
    """Count the seeds by how many more states the measured stop takes."""
    print("| Instance | Converged | Same states | One more | Later | Vetoed | Control |")
    print("| --- " * 7 + "|")
    for name, problem in PROBLEMS.items():
        measured, certified = (
            [solve(problem, seed=seed, stop=stop, local_search=False) for seed in SEEDS]
            for stop in ("measured", "certificate")
        )
        more = [a.iterations - b.iterations for a, b in zip(measured, certified, strict=True)]
        cells = [
            name,
            sum(run.status == "converged" for run in measured),
            sum(states <= 0 for states in more),
            more.count(1),
            sum(states > 1 for states in more),
            sum((run.resources or {})["vetoes"] > 0 for run in measured),
            solve(problem, backend="uniform", seed=0).status,
        ]
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def beside_coin_flips() -> None:
    """Count the graphs on which the circuits give a better solution, and a better bound."""
    sizes, same, tighter, failed = range(12, 56, 4), 0, 0, 0
    cases = list(product(sizes, (3, 5), ("signed", "gaussian")))
    for n, degree, weights in cases:
        problem = Problem.maxcut(families.erdos_renyi(n, degree, weights=weights, seed=n))
        shots, coins = (solve(problem, backend=x, eps=0.05, seed=1) for x in ("aer", "uniform"))
        same += math.isclose(shots.value, coins.value)
        tighter += shots.sdp_upper < coins.sdp_upper
        failed += (shots.status, coins.status) == ("converged", "limit")
    print(f"of {len(cases)}: same value {same}, tighter bound {tighter}, only coins fail {failed}")


if __name__ == "__main__":
    stops()
    beside_coin_flips()
