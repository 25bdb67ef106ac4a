"""Counted costs: the model against the emulation, computed oracles, and what each step saves.

python -m benchmarks.estimates INSTANCES
"""

import argparse
from pathlib import Path
from typing import Any

from hu_quantum import CirculantOracle, Problem, estimate, families, read, solve
from hu_quantum.circuits.data_loading.sparse_oracle import TableOracle
from hu_quantum.text import count

NOT_THE_STOP = ("pilot", "diagonal", "ground")
STEPS: dict[str, dict[str, Any]] = {
    "the paper's worst case": {
        "method": "paper",
        "filter": "phase-estimation",
        "block_encoding": "colours",
    },
    "`fast`, Trotter, certificate stop": {"evolution": "trotter", "stop": "certificate"},
    "the walk by colours": {
        "stop": "certificate",
        "filter": "phase-estimation",
        "block_encoding": "colours",
    },
    "the measured stop": {
        "filter": "phase-estimation",
        "block_encoding": "colours",
        "sampling": "even",
    },
    "the polynomial filter": {
        "filter": "polynomial",
        "block_encoding": "colours",
        "sampling": "even",
    },
    "tapered sampling": {"filter": "polynomial", "block_encoding": "colours"},
    "rows in place of colours": {"filter": "polynomial", "block_encoding": "rows"},
    "merged rows": {"filter": "polynomial", "block_encoding": "merged"},
    "a measured ground energy": {"ground_energy": "measured"},
}


def control(problem: Problem, eps: float) -> str:
    """How the same run ends on coin flips."""
    return solve(problem, backend="uniform", eps=eps, seed=0, local_search=False).status


def model_against_emulation() -> None:
    """The ratio of two-qubit gates under qram, over four signed regular graphs of each size."""
    print("| n | s | ε | Walk | Trotter | Control |\n" + "| --- " * 6 + "|")
    for n, s, eps in [
        (64, 3, 0.03),
        (128, 8, 0.01),
        (256, 64, 0.02),
        (512, 4, 0.02),
    ]:
        graphs = (families.regular(n, s, weights="signed", seed=seed) for seed in range(4))
        problems = [Problem.maxcut(graph) for graph in graphs]
        emulated = [estimate(problem, eps=eps).evolutions for problem in problems]
        modelled, cells = estimate(n=n, s=s, eps=eps).evolutions, []
        for evolution in ("walk", "trotter"):
            model, *runs = (
                e[evolution]["gates"]["qram"]["two_qubit"] for e in (modelled, *emulated)
            )
            cells.append(f"{model / max(runs):.2f} to {model / min(runs):.2f}")
        failed = sum(control(problem, eps) == "limit" for problem in problems)
        cells.append(f"fails on {failed}")
        print(f"| {n} | {s} | {eps} | " + " | ".join(cells) + " |", flush=True)


def computed_against_table() -> None:
    """Toffolis in one position query, any colour, on a circulant of degree 4."""
    print("\n| n | Computed | Table |\n| --- | --- | --- |")
    for bits in (6, 10, 14, 20, 40):
        oracle = CirculantOracle(bits, {1: -1.0, 6: -1.0})
        oracles = [oracle, TableOracle(oracle.to_sparse())] if bits <= 14 else [oracle]
        cells = [count(o.position_oracle().cost.gates()["toffoli"]) for o in oracles]
        print(f"| 2^{bits} | " + " | ".join([*cells, ""][:2]) + " |")


def savings(folder: Path) -> None:
    """Each design at ε = 0.01: the median run of five seeds by the last column, and its range."""
    for name in ("mcp250-1",):
        problem = read(folder / "sdplib" / f"{name}.dat-s")
        print(f"\n{name}; the control ends in {control(problem, 0.01)}\n")
        print(
            "| Run | States | Queries | Of those, objective | Two-qubit, `qram` | Toffoli, `qrom` "
            "| Toffoli, fault-tolerant |\n" + "| --- " * 7 + "|"
        )
        for step, options in STEPS.items():
            runs = [estimate(problem, eps=0.01, seed=seed, **options) for seed in range(5)]
            runs.sort(key=lambda run: run.fault_tolerant["toffoli"])
            least, found, most = runs[::2]
            queries = {
                key: sum(part["queries"].values()) for key, part in found.measurements.items()
            }
            total = sum(queries.values())
            cells = [
                step,
                count(found.iterations),
                count(total),
                f"{sum(n for key, n in queries.items() if key not in NOT_THE_STOP) / total:.0%}",
                count(found.gates["qram"]["two_qubit"]),
                count(found.gates["qrom"]["toffoli"]),
                "{} ({} to {})".format(
                    *(count(r.fault_tolerant["toffoli"]) for r in (found, least, most))
                ),
            ]
            print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", type=Path, help="the folder that holds sdplib/")
    instances = parser.parse_args().instances
    model_against_emulation()
    computed_against_table()
    savings(instances)
