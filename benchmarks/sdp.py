"""General SDPs: on Aer and on a fake device with their controls, and classically beside peers.

python -m benchmarks.sdp INSTANCES [--parts aer device classical]

The peers are CSDP (the program ``csdp``), SCS through CVXPY, and qbmkit. A missing one is skipped.
"""

import argparse
import re
import shutil
import subprocess
import time
from importlib.util import find_spec
from pathlib import Path

import networkx as nx
import numpy as np

import hu_quantum as hq
from benchmarks.measure import measure_call
from tests.sdp.problems import DIMER, PAIR, lovasz, magnetised_chain, optimum

PUBLISHED = {"theta1": 23.0, "theta2": 32.87917, "gpp100": -44.9435, "qap5": -436.0}
GAP, PEER_SECONDS = 1e-3, 60


def on_circuits(problems: dict[str, hq.Sdp], backend: str, eps: float, seeds: int) -> None:
    """Print the worst of several seeds. The bound's distance from CVXPY's optimum is in ε·norm."""
    print("| Instance | Converged | States | Seconds | Bound from the optimum | Control |")
    for name, sdp in problems.items():
        best, runs, seconds = optimum(sdp), [], []
        for seed in range(seeds):
            started = time.perf_counter()
            runs.append(hq.solve_sdp(sdp, backend=backend, eps=eps, seed=seed))
            seconds.append(time.perf_counter() - started)
        rooms = [sdp.sign * (best - run.bound) / (eps * sdp.norms[0]) for run in runs]
        controls = {
            hq.solve_sdp(sdp, backend="uniform", eps=eps, seed=s).status for s in range(seeds)
        }
        states = [run.iterations for run in runs]
        print(
            f"| {name} | {sum(run.status == 'converged' for run in runs)} of {seeds} "
            f"| {min(states)} to {max(states)} | {max(seconds):.0f} "
            f"| {min(rooms):.2f} to {max(rooms):.2f} | {', '.join(controls)} |",
            flush=True,
        )


def by_us(path: str) -> tuple[float, float]:
    """Return the proved bound and the seconds, reading the file included."""
    solve, read = hq.solve_sdp, hq.read_sdp  # This loads the modules.
    started = time.perf_counter()
    return solve(read(path), backend="classical", gap=GAP).bound, time.perf_counter() - started


def by_csdp(path: str) -> tuple[float, float]:
    """Run the whole program, to its own default accuracy of 1e-8."""
    started = time.perf_counter()
    printed = subprocess.run(["csdp", path], capture_output=True, text=True).stdout
    (value,) = re.findall(r"Dual objective value: (\S+)", printed)
    return float(value), time.perf_counter() - started


def by_scs(path: str) -> tuple[float, float]:
    """Return the first answer within the gap as SCS's tolerance falls, and that solve's time."""
    import cvxpy

    sdp, published = hq.read_sdp(path), PUBLISHED[Path(path).stem]
    x = cvxpy.Variable((sdp.n, sdp.n), PSD=True)
    traces = sdp.stack @ cvxpy.vec(x, order="C")
    program = cvxpy.Problem(cvxpy.Maximize(traces[0]), [traces[1:] == sdp.sides])
    for eps in (1e-3, 1e-4, 1e-5, 1e-6):
        program.solve(solver="SCS", eps=eps, warm_start=False, time_limit_secs=PEER_SECONDS)
        if abs(program.value / published - 1) <= GAP:
            break
    stats = program.solver_stats
    return float(program.value), stats.solve_time + stats.setup_time


def by_qbmkit(path: str) -> tuple[float, float]:
    """Return its closest answer over several β, each with 15 of its Newton steps."""
    import qbm

    sdp, published = hq.read_sdp(path), PUBLISHED[Path(path).stem]
    objective, *matrices = (operator.to_sparse().toarray() for operator in sdp.operators)
    answers: list[tuple[float, float]] = []
    for beta in np.array([5, 20, 100, 500, 2500]) / sdp.norms[0]:
        started = time.perf_counter()
        found = qbm.solve_sdp(objective, matrices, sdp.sides / sdp.trace, beta=beta, steps=15)
        answers.append((sdp.trace * found.objective, time.perf_counter() - started))
        if found.constraint_violation > GAP and len(answers) > 1:  # It diverges from here on.
            answers.pop()
            break
    return min(answers, key=lambda answer: abs(answer[0] - published))


def classically(folder: Path) -> None:
    """Print the seconds of each solver on one core, and its distance from the published value."""
    present = {
        by_us: True,
        by_csdp: shutil.which("csdp"),
        by_scs: True,
        by_qbmkit: find_spec("qbm"),
    }
    solvers = [solver for solver, found in present.items() if found]
    print(f"| File | {' | '.join(solver.__name__ for solver in solvers)} |")
    for name, published in PUBLISHED.items():
        path = str(folder / f"sdp/{name}.dat-s")
        answers = [measure_call(solver, threads=1, path=path).answer for solver in solvers]
        cells = [f"{seconds:.2f} s, {abs(value / published - 1):.0e}" for value, seconds in answers]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    """Print the three tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("instances", type=Path, help="the folder that holds sdp/")
    parts = ["aer", "device", "classical"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    args = parser.parse_args()
    if "aer" in args.parts:
        chains = {f"Heisenberg chain of {k}": magnetised_chain(k) for k in (4, 6)}
        graphs = {"θ of C₅": nx.cycle_graph(5), "θ of Petersen's graph": nx.petersen_graph()}
        on_circuits(chains | {name: lovasz(g) for name, g in graphs.items()}, "aer", 0.05, 10)
    if "device" in args.parts:
        on_circuits({"Heisenberg pair": DIMER, "Ising pair": PAIR}, "fake_marrakesh", 0.15, 10)
    if "classical" in args.parts:
        classically(args.instances)


if __name__ == "__main__":
    main()
