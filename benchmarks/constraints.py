"""Set constrained problems beside SCIP, and plain QUBOs with penalties beside dwave-samplers.

python -m benchmarks.constraints INSTANCES [--parts scip penalties] [--seconds 60]
"""

import argparse
import lzma
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import hu_quantum as hq

_FILES = {"C125-9.lp.xz": 34, "jeu_100_25_1.lp": 18558, "kcluster80_025_20_1.lp": 94}
_SIZES = {"tour": (16, 30), "assignment": (12, 20), "colouring": (60, 150)}
_COLOURS, _SEEDS = 5, 3


def by_scip(path: Path, seconds: float) -> str:
    """SCIP's defaults on the same file, on one core."""
    from pyscipopt import Model

    model = Model()
    model.hideOutput()
    with tempfile.TemporaryDirectory() as folder:
        plain, contents = Path(folder, "model.lp"), path.read_bytes()
        plain.write_bytes(lzma.decompress(contents) if path.suffix == ".xz" else contents)
        model.readProblem(str(plain))
    model.setParam("limits/time", seconds)
    model.optimize()
    ends = f"{model.getPrimalbound():g} to {model.getDualbound():g}"
    return f"SCIP {model.version()} {ends} in {model.getSolvingTime():.1f} s"


def beside_scip(path: Path, seconds: float) -> str:
    """Our value and bound by default, with a longer search and with a proof."""
    problem, parts = hq.read(path), []
    for options in ({}, {"search_time": 5}, {"exact": True, "time_limit": seconds}):
        started = time.monotonic()
        result = hq.solve(problem, seed=1, **options)
        taken = time.monotonic() - started
        right = result.value <= _FILES[path.name] <= result.bound and hq.verify(problem, result)
        parts.append(f"{options} {result.value} to {result.bound} in {taken:.1f} s")
        parts[-1] += "" if right else " WRONG"
    return "; ".join([*parts, by_scip(path, seconds)])


def penalty_qubo(kind: str, n: int, seed: int) -> np.ndarray:
    """Return Q for n one-hot groups, with the penalties that textbooks give."""
    rng = np.random.default_rng(seed)
    if kind == "colouring":
        edges = np.triu(rng.random((n, n)) < 14 / n, 1)
        return np.kron(edges, np.eye(_COLOURS)) + 2 * np.kron(np.eye(n), 1 - 2 * np.eye(_COLOURS))
    places = rng.uniform(0, 100, (n, 2))
    distances = np.rint(np.linalg.norm(places[:, None] - places, axis=2))
    flows = np.roll(np.eye(n), 1, axis=1)
    if kind == "assignment":
        flows = np.triu(rng.integers(0, 10, (n, n)), 1)
    one_hot = 1 - 2 * np.eye(n)
    weight = distances.max() * (flows + flows.T).sum(axis=1).max() / 2
    groups = np.kron(np.eye(n), one_hot) + np.kron(one_hot, np.eye(n))
    return np.kron(flows, distances) + weight * groups


def by_dwave(matrix: np.ndarray, seconds: float) -> tuple[float, float]:
    """The best of tabu search and of the annealer, each in two runs of that length."""
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler, TabuSampler

    model = dimod.BQM(matrix, "BINARY")

    def tabu(seed: int) -> float:
        return TabuSampler().sample(model, timeout=int(1000 * seconds), seed=seed).first.energy

    def anneal(seed: int) -> float:
        end = time.monotonic() + seconds
        options = {"num_reads": 10_000, "interrupt_function": lambda: time.monotonic() > end}
        return SimulatedAnnealingSampler().sample(model, seed=seed, **options).first.energy

    with ThreadPoolExecutor(2) as pool:
        return min(pool.map(tabu, (1, 2))), min(pool.map(anneal, (1, 2)))


def beside_dwave(kind: str, n: int, seed: int) -> str:
    """Values above the constant that the penalties leave out. The least is best."""
    matrix = penalty_qubo(kind, n, seed)
    problem, constant = hq.Problem.qubo(matrix), -n * matrix[0, 0]
    started = time.monotonic()
    ours = hq.solve(problem, backend="classical", seed=seed).value
    seconds = time.monotonic() - started
    values = np.array([ours, *by_dwave(matrix, seconds)]) + constant
    return "ours {:g}, tabu {:g}, annealer {:g}".format(*values) + f" in {seconds:.1f} s"


def main() -> None:
    """Print a line for each instance."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("instances", type=Path, help="the folder that holds constrained/")
    parts = ["scip", "penalties"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--seconds", type=float, default=60, help="for each proof")
    args = parser.parse_args()
    hq.solve(hq.Problem.qubo(penalty_qubo("tour", 17, 0)))  # loads the kernels
    for name in _FILES if "scip" in args.parts else ():
        print(f"{name}: {beside_scip(args.instances / 'constrained' / name, args.seconds)}")
    for kind, sizes in _SIZES.items() if "penalties" in args.parts else ():
        for n, seed in ((n, seed) for n in sizes for seed in range(_SEEDS)):
            print(f"{kind} {n}, seed {seed}: {beside_dwave(kind, n, seed)}", flush=True)


if __name__ == "__main__":
    main()
