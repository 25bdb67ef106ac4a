"""Time proofs and their checks, beside SCIP, and compare proofs with enumeration.

python -m benchmarks.exact INSTANCES [--parts proofs triangles scip qubos enumeration] [--names ...]
"""

import argparse
import json
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from benchmarks.cases import load
from benchmarks.measure import measure, measure_call

# The optima that the Biq Mac library publishes, and the seconds that a proof may take.
_CASES = {
    "biqmac/g05_60.0": (536, 5),
    "biqmac/pm1s_80.0": (79, 5),
    "biqmac/w01_100.0": (651, 5),
    "biqmac/t2g10_5555": (6049461, 5),
    "biqmac/be100.1.sparse": (-19412, 5),
    "biqmac/gka6a.sparse": (-3980, 5),
    "biqmac/bqp50-1.sparse": (-2098, 5),
    "exact/g05_80.0": (929, 10),
    "exact/g05_100.4": (1440, 20),
    "exact/w01_100.2": (676, 20),
}
# Biq Mac's QUBOs as max-cut, with their optima.
_QUBOS = {"be120.8.1": 18691, "be150.8.1": 27089, "bqp250-1": 45607, "be200.3.1": 25453}
_PEER_SECONDS, _QUBO_SECONDS = 60, 600
_COMMAND = (sys.executable, "-m", "hu_quantum")


def by_triangles(source: str) -> str:
    """A proof without the pentagonal and heptagonal inequalities."""
    import hu_quantum
    from hu_quantum.classical.exact import node_bound as inequalities

    inequalities.STARTS_PER_SPIN = 0
    result = hu_quantum.solve(load(source), exact=True, seed=1, time_limit=_PEER_SECONDS)
    proof = result.proof or {}
    return f"optimal {result.optimal}, {proof['nodes']} nodes, {proof['states']} states"


def on_one_core(source: str, optimum: int) -> str:
    """A proof and its check in processor seconds, which is what BiqBin's serial logs give."""
    import hu_quantum

    problem = hu_quantum.read(source)
    result = hu_quantum.solve(problem, exact=True, seed=1, time_limit=_QUBO_SECONDS)
    seconds, proof = time.process_time(), result.proof or {}
    right = result.value <= optimum <= result.bound and hu_quantum.verify(problem, result).ok
    return (
        f"{'ok' if right else 'WRONG'}: {result.value} to {result.bound}, {proof['nodes']} nodes, "
        f"{seconds:.1f} s; verify {time.process_time() - seconds:.1f} s"
    )


def by_scip(source: str) -> str:
    """SCIP's defaults on the problem over bits, with the objective as a quadratic constraint."""
    from pyscipopt import Model, quicksum
    from scipy import sparse

    problem, model = load(source), Model()
    matrix = problem.couplings.to_sparse()
    bits = [model.addVar(vtype="B") for _ in range(matrix.shape[0])]
    model.fixVar(bits[-1], 0)  # x and −x are alike; for a QUBO this gives back the user's bits
    pairs, sums = sparse.triu(matrix).tocoo(), matrix.sum(axis=1)
    terms = zip(pairs.row, pairs.col, pairs.data, strict=True)
    gain = quicksum(8 * weight * bits[i] * bits[j] for i, j, weight in terms)
    gain -= quicksum(4 * total * bit for total, bit in zip(sums, bits, strict=True))
    objective = model.addVar(vtype="I", lb=None)  # every weight here is whole
    model.addCons(objective <= gain)
    model.setObjective(objective, "maximize")
    model.setParam("limits/time", _PEER_SECONDS)
    model.setParam("timing/clocktype", 1)  # processor time, so that other work does not count
    model.hideOutput()
    model.optimize()
    ends = model.getPrimalbound(), model.getDualbound()
    value, bound = (problem.user_value(end + sums.sum()) for end in ends)
    return (
        f"SCIP {model.version()} {model.getStatus()} in {model.getSolvingTime():.1f} s, "
        f"value {value:.9g}, bound {bound:.9g}"
    )


def against_enumeration(count: int) -> dict[str, Any]:
    """The seeds on which a proof fails, with enumeration on inside it and with it off."""
    import hu_quantum
    from hu_quantum.classical.exact import branching as tree
    from tests.exact.instances import instance, optimum

    failures, settings = [], (tree.ENUMERATED_SPINS, 1)
    for seed in range(count):
        problem = instance(seed, 18)
        best = optimum(problem)
        for enumerated in settings:
            tree.ENUMERATED_SPINS = enumerated
            result = hu_quantum.solve(problem, exact=True, seed=seed, local_search=False)
            shortfall = problem.sign * (best - problem.exact_value(result.assignment))
            holds = (
                shortfall <= result.tolerance and problem.sign * result.bound >= problem.sign * best
            )
            if not (holds and result.optimal and hu_quantum.verify(problem, result)):
                failures.append((seed, enumerated))
    return {"instances": count, "failures": failures}


def _proved(source: str, optimum: int, allowed: float) -> str:
    """Whole processes on two cores: the slowest of three seeds, and the check of its proof."""
    with tempfile.TemporaryDirectory() as folder:
        runs = {}
        for seed in (1, 2, 3):
            path = Path(folder, f"{seed}.json")
            command = [*_COMMAND, "solve", source, "--exact", "--seed", seed, "--out", path]
            runs[path] = measure(command, threads=2)
        results = {path: json.loads(path.read_text()) for path in runs}
        slowest = max(runs, key=lambda path: runs[path].seconds)
        check = measure([*_COMMAND, "verify", source, slowest], threads=2)
        size = slowest.stat().st_size
    seconds, proof = runs[slowest].seconds, results[slowest]["proof"]
    right = all(result["optimal"] and result["value"] == optimum for result in results.values())
    passed = right and not check.status and check.seconds <= seconds <= allowed
    return (
        f"{'ok' if passed else 'MISSED'}: {proof['nodes']} nodes, {proof['states']} states, "
        f"{seconds:.1f} s; verify {check.seconds:.1f} s; {size / 1e3:.0f} kB"
    )


def main() -> None:
    """Print a line for each instance and part."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("instances", type=Path, help="the folder that holds biqmac/ and exact/")
    parts = ["proofs", "triangles", "scip", "qubos", "enumeration"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--names", nargs="+", choices=_CASES, default=list(_CASES))
    args = parser.parse_args()
    if {"proofs", "qubos"} & set(args.parts):  # compiles the kernels
        measure([*_COMMAND, "solve", "--example", "karate", "--exact"])
    for name in args.names:
        source = str(args.instances / name)
        if "proofs" in args.parts:
            print(f"{name}: {_proved(source, *_CASES[name])}", flush=True)
        if "triangles" in args.parts:
            run = measure_call(by_triangles, threads=2, source=source)
            print(f"{name}: triangles alone, {run.answer}, {run.seconds:.1f} s", flush=True)
        if "scip" in args.parts and find_spec("pyscipopt"):
            print(f"{name}: {measure_call(by_scip, threads=1, source=source).answer}", flush=True)
        elif "scip" in args.parts:
            print(f"{name}: pyscipopt is not installed: skipped")
    if "qubos" in args.parts:
        for name, optimum in _QUBOS.items():
            source = str(args.instances / f"exact/{name}.mc")
            run = measure_call(on_one_core, threads=1, source=source, optimum=optimum)
            print(f"{name}: {run.answer}", flush=True)
    if "enumeration" in args.parts:
        print(measure_call(against_enumeration, threads=1, count=500).answer)


if __name__ == "__main__":
    main()
