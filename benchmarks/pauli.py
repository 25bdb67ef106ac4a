"""Sums of Pauli strings: their bounds, runs on Aer and on fakes, the classical solver, the model.

python -m benchmarks.pauli [bounds] [aer] [classical] [devices] [model] [crossing]
"""

import sys
import time
from collections.abc import Sequence
from typing import Any
from unittest import mock

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.optimize import minimize

from benchmarks.measure import measure_call
from hu_quantum import Problem, estimate, families, solve
from hu_quantum.oracles.reference import gibbs_state
from hu_quantum.resources import estimator
from hu_quantum.resources.pauli_model import ClusterExpansion
from hu_quantum.resources.report import duration
from tests.pauli.operators import chain, expanded, matrix_of, random_terms, seeded_terms

# (qubits, defects, device). Routing widens the last to 11 qubits, which take minutes to simulate.
DEVICE_CASES = (
    *((4, 3, device) for device in ("fake_marrakesh", "fake_fez", "fake_torino")),
    (5, 2, "fake_marrakesh"),
    (5, 3, "fake_marrakesh"),
)


def terms_of(family: str, qubits: int) -> list[tuple[str, float]]:
    """Both families have a group of 8."""
    if family == "chain":
        return families.pauli_chain(qubits, seed=1)
    return random_terms(qubits, qubits + 3, 0)


def run(family: str, qubits: int, stored: bool, **options: Any) -> dict[str, Any]:
    """One solve, of the strings or of the matrix that Qiskit expands them to."""
    terms = terms_of(family, qubits)
    if stored:
        problem = Problem.maxqp(SparsePauliOp.from_list(terms).to_matrix(sparse=True).real)
    else:
        problem = Problem.pauli(terms)
    result = solve(problem, seed=1, **options)
    return {
        "status": result.status,
        "states": result.iterations,
        "shots": result.history[-1].accepted_shots,
        "gates": (result.resources or {}).get("gates"),
        "bounds": [x / problem.n for x in (result.value, result.sdp_lower, result.sdp_upper)],
    }


def bounds() -> None:
    """Against the expanded matrix with a number for every row, solved to 1e-6."""
    print("| k | Enclosed | Most numbers in D | Worst ‖p − 1/n‖₁ |")
    for qubits in range(4, 11):
        enclosed, numbers, errors = 0, [], []
        for seed in range(10):
            terms = seeded_terms(qubits, seed)
            result = solve(Problem.pauli(terms), backend="classical", seed=seed, local_search=False)
            tight = solve(
                Problem.maxqp(expanded(terms)), oracle="low-rank", gap=1e-6, local_search=False
            )
            enclosed += result.sdp_lower <= tight.sdp_upper and tight.sdp_lower <= result.sdp_upper
            h = result.hamiltonian
            diagonal = np.diag(gibbs_state(matrix_of(terms, h.a, h.d)))
            numbers.append(len(h.strings or ()))
            errors.append(np.abs(diagonal - 1 / len(diagonal)).sum())
        print(f"| {qubits} | {enclosed} | {max(numbers)} | {max(errors):.3f} |", flush=True)


def aer() -> None:
    """The chain at ε = 0.05, beside the same matrix in tables."""
    print("| k | A as | Control | Status | States | Shots a state | qrom | qram | Time |")
    for qubits, stored in ((4, False), (4, True), (8, False), (8, True)):
        case = {"family": "chain", "qubits": qubits, "stored": stored, "eps": 0.05}
        control = measure_call(run, backend="uniform", **case).answer["status"]
        measured = measure_call(run, backend="aer", **case)
        found = measured.answer
        gates = " | ".join(f"{found['gates'][m]['two_qubit']:.1e}" for m in ("qrom", "qram"))
        print(
            f"| {qubits} | {'tables' if stored else 'strings'} | {control} | {found['status']} | "
            f"{found['states']} | {found['shots']:,} | {gates} | {measured.seconds:.1f} s |",
            flush=True,
        )


def classical() -> None:
    """To a gap of 1e-2, beside row updates on the stored matrix."""
    print("| Operator | k | Method | Status | Time | Memory | Value, lower and upper over n |")
    run("chain", 13, False, backend="classical")  # compiles the kernels
    for family, qubits in (("chain", 16), ("chain", 20), ("random", 20)):
        for stored in (False, True):
            measured = measure_call(
                run, family=family, qubits=qubits, stored=stored, backend="classical", gap=1e-2
            )
            found = measured.answer
            print(
                f"| {family} | {qubits} | {'stored' if stored else 'strings'} | {found['status']} "
                f"| {measured.seconds:.1f} s | {measured.megabytes:,.0f} MB | "
                f"{np.round(found['bounds'], 3)} |",
                flush=True,
            )
    for qubits in (20, 60):
        started = time.perf_counter()
        value = value_by_clusters(qubits)
        seconds = time.perf_counter() - started
        print(f"| chain | {qubits} | clusters | | {seconds:.1f} s | | {value:.3f} |")


def value_by_clusters(qubits: int) -> float:
    """min λmax(A − D) by cluster expansion, with D on the group's generators. It is no bound."""
    couplings: Any = chain(qubits).couplings
    generators = [couplings.group.strings[1 << j] for j in range(len(couplings.group.generators))]

    def top(numbers: np.ndarray) -> float:
        return ClusterExpansion(couplings.terms | dict(zip(generators, numbers, strict=True))).ends[
            1
        ]

    return float(
        minimize(
            top,
            np.zeros(len(generators)),
            method="COBYQA",
            options={"initial_tr_radius": qubits / 4, "final_tr_radius": 1e-2},
        ).fun
    )


def devices(cases: Sequence[tuple[int, int, str]] = DEVICE_CASES) -> None:
    """Five chains of each shape at ε = 0.15, with the defaults."""
    print("| n | Defects | Device | Control fails | Converged | States | Two-qubit gates |")
    for qubits, defects, device in cases:
        runs = [
            solve(chain(qubits, s, defects), backend=device, eps=0.15, seed=s) for s in range(5)
        ]
        records: list[Any] = [result.resources for result in runs]
        assert {record["synthesis"] for record in records} == {"product"}
        gates = [record["transpiled_two_qubit_gates"] for record in records]
        print(
            f"| {2**qubits} | {defects} | {device} | "
            f"{sum(record['control'] == 'limit' for record in records)} | "
            f"{sum(r.status == 'converged' for r in runs)} | {[r.iterations for r in runs]} | "
            f"{[max(each[p] for each in gates) for p in ('diagonal', 'objective')]} |",
            flush=True,
        )


def model() -> None:
    """The model's two-qubit gates over the emulation's, and its ‖A‖ over the true one."""
    for family in ("chain", "random"):
        ratios = []
        for qubits in (8, 10, 12, 14):
            problem = Problem.pauli(terms_of(family, qubits))
            for eps in (0.1, 0.05, 0.01):
                gates = []
                for limit in (0, 14):
                    with mock.patch.object(estimator, "MOST_EMULATED_QUBITS", limit):
                        cost = estimate(problem, eps=eps, filter="polynomial")
                    gates.append(cost.gates["qram"]["two_qubit"])
                ratios.append(gates[0] / gates[1])
        couplings: Any = Problem.pauli(terms_of(family, 20)).couplings
        norm = np.abs(ClusterExpansion(couplings.terms).ends).max() / couplings.norm
        print(f"{family}: gates {min(ratios):.2f} to {max(ratios):.2f}; norm at k = 20 {norm:.3f}")


def crossing() -> None:
    """The chain at ε = 0.1 with a measured ground energy, on a surface code."""
    print("| k | Logical qubits | Toffolis | With Lanczos | Physical | Quantum | Classical |")
    for qubits in (20, 30, 40, 50, 60):
        cost = estimate(chain(qubits), ground_energy="measured", physical=True)
        free = estimate(chain(qubits), filter="polynomial").fault_tolerant["toffoli"]
        built, physical = cost.fault_tolerant, cost.physical or {}
        print(
            f"| {qubits} | {built['qubits']} | {built['toffoli']:.1e} | {free:.1e} | "
            f"{physical['qrom']['qubits']:.1e} | {duration(physical['qrom']['seconds'])} | "
            f"{duration(physical['classical_seconds'])} |",
            flush=True,
        )
    for eps in (0.1, 0.01):
        print(eps, (estimate(chain(60), eps=eps, physical=True).physical or {})["verdict"])


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (bounds, aer, classical, devices, model, crossing)}
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
