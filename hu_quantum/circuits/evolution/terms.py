"""H as the circuits see it, and its form for a stored matrix: colours and D, in fixed point."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from hu_quantum.arrays import Complexes, Floats
from hu_quantum.circuits.block import bits_for
from hu_quantum.circuits.data_loading.diagonal_store import DiagonalStore
from hu_quantum.circuits.data_loading.sparse_oracle import SparseOracle
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian

_SUZUKI = 1 / (4 - 4 ** (1 / 3))
# A fourth-order step is five second-order steps of these lengths.
SUZUKI_FRACTIONS = (_SUZUKI, _SUZUKI, 1 - 4 * _SUZUKI, _SUZUKI, _SUZUKI)
_NEGLIGIBLE_REACH, _ROUNDING = 1e-50, 1e-13
_POWER_ITERATIONS = 5


def sweeps(order: int) -> list[tuple[float, bool]]:
    """One step of a product formula, as passes over the terms: (share of the time, backwards)."""
    if order == 1:
        return [(1.0, False)]
    fractions = SUZUKI_FRACTIONS if order == 4 else (1.0,)
    return [(fraction / 2, backwards) for fraction in fractions for backwards in (False, True)]


class HamiltonianTerms(ABC):
    """H as a constant and terms that circuits take one at a time.

    Attributes:
        spectrum: The least and greatest energy of H.
    """

    spectrum: tuple[float, float]

    @property
    @abstractmethod
    def n(self) -> int:
        """The dimension."""

    @property
    @abstractmethod
    def centre(self) -> float:
        """The constant."""

    @abstractmethod
    def runs(self) -> list[tuple[Any, int]]:
        """The terms that are not 0, in order, each with how many it stands for in a count."""

    @abstractmethod
    def evolve(self, columns: Complexes, time: float, order: int) -> Complexes:
        """Apply one step of the product formula for H − centre to each column."""

    @abstractmethod
    def _commute(self) -> bool:
        """Whether all the terms commute."""

    @property
    def reach(self) -> float:
        """‖H − centre‖."""
        return max(abs(end - self.centre) for end in self.spectrum)

    def trotter_constant(self, order: int) -> float:
        """κ such that steps of length τ evolve under a Hamiltonian within κ·τ^order of H.

        One step is compared with two half steps, as an ODE solver would, and the norm of the
        difference is found by power iteration. That takes O(nonzeros) and no exact evolution.
        """
        if self.reach < _NEGLIGIBLE_REACH:
            return 0.0
        time = 0.5 / self.reach
        probes = np.random.default_rng(0).standard_normal((2 ** bits_for(self.n), 2)) + 0j
        for _ in range(_POWER_ITERATIONS):
            probes /= np.linalg.norm(probes)
            halves = self.evolve(self.evolve(probes, time / 2, order), time / 2, order)
            probes = self.evolve(probes, time, order) - halves
            if np.linalg.norm(probes) < _ROUNDING:
                if self._commute():
                    return 0.0
                break  # one huge entry makes the step so short that rounding hides its error
        difference = max(float(np.linalg.norm(probes)), _ROUNDING)
        return difference / (1 - 2.0**-order) / time ** (order + 1)


@dataclass(frozen=True, eq=False)
class Terms(HamiltonianTerms):
    """H = strength·Σ_c A_c + D, with A's entries rounded to ``entry_bits``."""

    oracle: SparseOracle
    strength: float
    store: DiagonalStore
    spectrum: tuple[float, float]
    entry_bits: int = 1

    @classmethod
    def of(cls, hamiltonian: MaxQpHamiltonian, oracle: SparseOracle) -> "Terms":
        """H at the narrowest width; the error budget widens it."""
        store = DiagonalStore.of(hamiltonian.d)
        return cls(oracle, hamiltonian.strength, store, hamiltonian.spectrum)

    @property
    def n(self) -> int:
        """The dimension."""
        return self.oracle.n

    @property
    def centre(self) -> float:
        """The middle of D's range."""
        return self.store.centre

    def runs(self) -> list[tuple[Any, int]]:
        """The colours, and then None for D."""
        colours = [*self.oracle.colour_runs()] if self.strength else []
        return [*colours, (None, 1)] if self.store.scale else colours

    @cached_property
    def values(self) -> Floats:
        """The rounded entries of strength·A, at [colour, row]."""
        return self.strength * self.oracle.rounded_values(self.entry_bits)

    def evolve(self, columns: Complexes, time: float, order: int) -> Complexes:
        """Apply one step of the product formula for H − centre to each column."""
        partners, colours = self.oracle.partners, self.oracle.colours
        for fraction, backwards in sweeps(order):
            angles = fraction * time * self.values[:, :, None]
            stay, hop = np.cos(angles), -1j * np.sin(angles)
            phases = np.exp(-1j * fraction * time * self.store.values)[:, None]
            for c in reversed(range(colours + 1)) if backwards else range(colours + 1):
                if c == colours:
                    columns = phases * columns
                else:
                    columns = stay[c] * columns + hop[c] * columns[partners[c]]
        return columns

    def _commute(self) -> bool:
        """Each term has one entry in a row, and so has the product of two: compare those."""
        rows = np.arange(len(self.store.values))
        terms = [*zip(self.oracle.partners, self.values, strict=True), (rows, self.store.values)]
        for (f, a), (g, b) in combinations(terms, 2):
            products = a * b[f]
            if (products != b * a[g]).any() or (g[f] != f[g])[products != 0].any():
                return False
        return True
