"""Two-qubit gates of ``evolution``, beside the best of Qiskit's formulas that meets the same eps.

python -m benchmarks.evolution
"""

import argparse
import math
import time
from functools import cache

import networkx as nx
import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from qiskit_aer import AerSimulator
from scipy.linalg import expm

import hu_quantum as hq

TIMES_AND_EPS = [(1.0, 1e-2), (4.0, 1e-4)]


def on_graph(graph: nx.Graph, bonds: dict[str, float], fields: dict[str, float]) -> SparsePauliOp:
    """Return a spin model with these terms on every edge, and on every vertex."""
    graph = nx.convert_node_labels_to_integers(graph)
    terms = [(letters, edge, c) for edge in graph.edges for letters, c in bonds.items()]
    terms += [(letter, [vertex], c) for letter, c in fields.items() for vertex in graph]
    return SparsePauliOp.from_sparse_list(terms, len(graph))


def random_strings(qubits: int, count: int) -> SparsePauliOp:
    """Return strings with uniformly random letters and Gaussian coefficients."""
    rng = np.random.default_rng(qubits)
    labels = ["".join(rng.choice(list("IXYZ"), qubits)) for _ in range(count)]
    return SparsePauliOp(labels, rng.normal(size=count) / 2)


HEISENBERG = {"XX": 1.0, "YY": 1.0, "ZZ": 1.0}
MODELS = {
    "Ising chain": on_graph(nx.path_graph(8), {"ZZ": -1}, {"X": -0.7}),
    "Ising chain with a Y field": on_graph(nx.path_graph(10), {"ZZ": -1}, {"X": -0.7, "Y": 0.3}),
    "Heisenberg chain": on_graph(nx.path_graph(8), HEISENBERG, {}),
    "Heisenberg chain in a field": on_graph(nx.path_graph(10), HEISENBERG, {"Z": 0.5}),
    "XY chain": on_graph(nx.path_graph(8), {"XX": 1, "YY": 0.5}, {"Z": 0.4}),
    "3 × 3 Ising": on_graph(nx.grid_2d_graph(3, 3), {"ZZ": -1}, {"X": -2}),
    "3 × 3 Heisenberg": on_graph(nx.grid_2d_graph(3, 3), HEISENBERG, {}),
    "20 random strings": random_strings(4, 20),
    "30 random strings": random_strings(6, 30),
    "12 random strings": random_strings(10, 12),
}


def two_qubit_gates(circuit: QuantumCircuit) -> int:
    """Count the CNOTs that Qiskit's highest level of optimisation leaves."""
    plain = transpile(circuit, basis_gates=["cx", "u"], optimization_level=3, seed_transpiler=0)
    return int(plain.count_ops().get("cx", 0))


def unitary(circuit: QuantumCircuit) -> np.ndarray:
    """Return the circuit's matrix, from Aer."""
    plain = transpile(circuit, basis_gates=["cx", "u"], optimization_level=1)
    plain.save_unitary()
    aer = AerSimulator(method="unitary", fusion_threshold=1, fusion_max_qubit=3)
    return np.asarray(aer.run(plain).result().get_unitary())


def best_of_qiskit(h: SparsePauliOp, duration: float, eps: float) -> tuple[int, int, int]:
    """Return the CNOTs, order and steps of the cheapest ``SuzukiTrotter`` that is within eps."""
    exact = expm(-1j * duration * h.to_matrix())

    def circuit(order: int, steps: int, length: float) -> QuantumCircuit:
        return SuzukiTrotter(order, steps).synthesize(PauliEvolutionGate(h, length))

    @cache
    def error(order: int, steps: int) -> float:
        step = unitary(circuit(order, 1, duration / steps))
        return float(np.linalg.norm(np.linalg.matrix_power(step, steps) - exact, 2))

    found: list[tuple[int, int, int]] = []
    for order in (4, 2, 6, 1):
        # Merging across steps cannot save two thirds of the gates, so more steps cannot win.
        one = two_qubit_gates(circuit(order, 1, duration))
        failing, passing = 0, math.ceil(3 * min(found)[0] / one) if found else 400
        if error(order, passing) > eps:
            continue
        while passing - failing > 1:
            guess = math.ceil(passing * (error(order, passing) / eps) ** (1 / order))
            steps = min(max(guess, failing + 1), passing - 1)
            failing, passing = (failing, steps) if error(order, steps) <= eps else (steps, passing)
        found.append((two_qubit_gates(circuit(order, passing, duration)), order, passing))
    return min(found)


def main() -> None:
    """Print the table, and then the time to build long chains."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--most-qubits", type=int, default=10)
    most = parser.parse_args().most_qubits
    print("| H | Qubits | Time, eps | Ours | Order × steps | Error | Qiskit | Order × steps | s |")
    for name, h in ((name, h) for name, h in MODELS.items() if h.num_qubits <= most):
        for duration, eps in TIMES_AND_EPS:
            started = time.process_time()
            gate = hq.evolution(h, duration, eps=eps)
            seconds, circuit = time.process_time() - started, gate.unrolled()
            error = np.linalg.norm(unitary(circuit) - expm(-1j * duration * h.to_matrix()), 2)
            ours = f"{two_qubit_gates(circuit):,} | {gate.order} × {gate.steps} | {error:.1e}"
            theirs = "{:,} | {} × {}".format(*best_of_qiskit(h, duration, eps))
            setting = f"{name} | {h.num_qubits} | {duration:g}, {eps:g}"
            print(f"| {setting} | {ours} | {theirs} | {seconds:.1f} |", flush=True)
    for name, bonds, fields in (
        ("Ising", {"ZZ": -1.0}, {"X": -0.7}),
        ("Heisenberg", HEISENBERG, {}),
    ):
        started = time.process_time()
        gate = hq.evolution(on_graph(nx.path_graph(100), bonds, fields), 1.0, eps=0.01)
        gates, seconds = gate.cost.gates()["two_qubit"], time.process_time() - started
        print(
            f"{name} chain of 100: order {gate.order}, {gate.steps} steps, {gates:,} CNOTs, "
            f"error {gate.error:.1e} ({gate.error_kind}), built in {seconds:.1f} s"
        )


if __name__ == "__main__":
    main()
