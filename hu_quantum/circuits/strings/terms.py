"""H as a list of Pauli strings: those of A, and then those of D."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from hu_quantum.arrays import Complexes
from hu_quantum.circuits.evolution.terms import HamiltonianTerms, sweeps
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.operators.pauli_couplings import PauliCouplings
from hu_quantum.operators.paulis import IDENTITY, PauliSum, basis_states

_NEGLIGIBLE = 1e-13


def strings_of(hamiltonian: MaxQpHamiltonian) -> PauliSum:
    """The strings of H whose coefficients are more than rounding, the identity among them."""
    couplings = hamiltonian.couplings
    assert isinstance(couplings, PauliCouplings)
    floor = _NEGLIGIBLE * np.abs(hamiltonian.d).max()
    diagonal = {s: c for s, c in couplings.expansion(hamiltonian.d).items() if abs(c) > floor}
    scaled = {string: hamiltonian.strength * c for string, c in couplings.terms.items()}
    return {string: c for string, c in scaled.items() if c} | diagonal


@dataclass(frozen=True, eq=False)
class StringTerms(HamiltonianTerms):
    """H = constant + Σ cₜ·Pₜ. The coefficients are angles of gates, and are not rounded."""

    qubits: int
    strings: PauliSum
    constant: float
    spectrum: tuple[float, float]

    @classmethod
    def of(cls, hamiltonian: MaxQpHamiltonian) -> "StringTerms":
        """H must have couplings that are strings, and a D that is constant on their classes."""
        strings = strings_of(hamiltonian)
        constant = strings.pop(IDENTITY, 0.0)
        return cls(hamiltonian.n.bit_length() - 1, strings, constant, hamiltonian.spectrum)

    @property
    def n(self) -> int:
        """The dimension."""
        return 1 << self.qubits

    @property
    def centre(self) -> float:
        """The identity's coefficient."""
        return self.constant

    @property
    def weight(self) -> float:
        """Σ|cₜ|."""
        return math.fsum(map(abs, self.strings.values()))

    def runs(self) -> list[tuple[Any, int]]:
        """Each string stands for itself."""
        return [(string, 1) for string in self.strings]

    def evolve(self, columns: Complexes, time: float, order: int) -> Complexes:
        """Apply one step of the product formula for H − centre to each column."""
        rows, terms = basis_states(self.qubits), list(self.strings.items())
        for fraction, backwards in sweeps(order):
            for string, coefficient in terms[::-1] if backwards else terms:
                angle = fraction * time * coefficient
                hop = -1j * math.sin(angle) * string.entries(rows)[:, None]
                columns = math.cos(angle) * columns + hop * columns[rows ^ string.x]
        return columns

    def _commute(self) -> bool:
        return not any(one.anticommutes(other) for one, other in combinations(self.strings, 2))
