"""A sparse oracle of your own, run on Aer: python oracles/hypercube.py.

The graph is a cube with some of its face diagonals. Vertex i meets i XOR mask for each mask, so a
neighbour costs a few X gates, and no table of the graph is needed.
"""

import numpy as np
from qiskit import QuantumCircuit

from hu_quantum import ComputedOracle, Problem, Result, solve

WEIGHTS = {0b001: -1.0, 0b010: -1.0, 0b100: -1.0, 0b011: -0.7, 0b110: -0.4}


class XorOracle(ComputedOracle):
    """A[i, i XOR mask] = weight, with one colour for each mask."""

    def __init__(self, bits: int, weights: dict[int, float]) -> None:
        self.masks = list(weights)
        super().__init__(bits, list(weights.values()))

    def partner(self, colour: int, rows: np.ndarray) -> np.ndarray:
        """The classical description, which the certificate and the fused level use."""
        return rows ^ self.masks[colour]

    def move(self, colour: int) -> QuantumCircuit:
        """The same map as a reversible circuit, which the gate level and the counters use."""
        circuit = QuantumCircuit(self.index_bits)
        circuit.x([bit for bit in range(self.index_bits) if self.masks[colour] >> bit & 1])
        return circuit


def main() -> Result:
    """Maximise xᵀAx, where every coupling asks its two spins to differ."""
    oracle = XorOracle(3, WEIGHTS)
    problem = Problem.maxqp(oracle.to_sparse())
    result = solve(problem, sparse_oracle=oracle, evolution="walk", seed=1)
    print(result)
    return result


if __name__ == "__main__":
    main()
