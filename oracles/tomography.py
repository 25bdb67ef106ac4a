"""Separation oracles of your own: python oracles/tomography.py.

State tomography as the paper's outlook suggests it. Each measurement basis defines a convex set,
the states that reproduce its statistics, and Hamiltonian Updates finds a state in all of them.
"""

import itertools
from collections.abc import Callable

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector, state_fidelity
from qiskit_aer import AerSimulator

from hu_quantum import hamiltonian_updates

QUBITS, SHOTS, EPS = 3, 20_000, 0.08


def basis_change(axes: tuple[str, ...]) -> QuantumCircuit:
    """Turn a measurement of Z on each qubit into one of these Paulis."""
    circuit = QuantumCircuit(len(axes))
    for qubit, axis in enumerate(axes):
        if axis == "Y":
            circuit.sdg(qubit)
        if axis != "Z":
            circuit.h(qubit)
    return circuit


def frequencies(circuit: QuantumCircuit, seed: int) -> np.ndarray:
    """The share of shots with each outcome, on Aer."""
    job = AerSimulator().run(circuit.measure_all(inplace=False), shots=SHOTS, seed_simulator=seed)
    counts = job.result().get_counts().int_outcomes()
    return np.array([counts.get(outcome, 0) for outcome in range(2**QUBITS)]) / SHOTS


def statistics_oracle(
    rotation: np.ndarray, observed: np.ndarray
) -> Callable[[np.ndarray, float], np.ndarray | None]:
    """Accept a state whose outcomes in this basis are within 3ε/4 of the observed ones."""

    def separate(state: np.ndarray, eps: float) -> np.ndarray | None:
        excess = np.diag(rotation @ state @ rotation.conj().T).real - observed
        if np.abs(excess).sum() <= 3 * eps / 4:
            return None
        return rotation.conj().T @ np.diag(np.sign(excess)) @ rotation

    return separate


def main() -> float:
    """Reconstruct a GHZ state with a complex phase, and return the fidelity."""
    unknown = QuantumCircuit(QUBITS)
    unknown.h(0)
    unknown.t(0)
    unknown.cx(0, range(1, QUBITS))
    bases = [basis_change(axes) for axes in itertools.product("XYZ", repeat=QUBITS)]
    seeds = np.random.default_rng(1).integers(2**31, size=len(bases))
    oracles = [
        statistics_oracle(Operator(basis).data, frequencies(unknown.compose(basis), int(seed)))
        for basis, seed in zip(bases, seeds, strict=True)
    ]
    found = hamiltonian_updates(oracles, 2**QUBITS, eps=EPS)
    fidelity = state_fidelity(found.state, Statevector(unknown))
    print(f"feasible: {found.feasible}, after {found.iterations} Gibbs states")
    print(f"fidelity with the true state: {fidelity:.3f}")
    return float(fidelity)


if __name__ == "__main__":
    main()
