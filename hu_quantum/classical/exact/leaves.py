"""The leaves of a proof, and the bound that each one gives in spite of rounding.

A leaf stands for the assignments that obey its merges. The merge (i, j, s), with i < j, sets
xⱼ = s·xᵢ and closes the numbering up. An inequality is a row of spins, numbered from 1 and signed,
and padded with zeros. If their count is odd, so is their sum bᵀx, and hence (bᵀx)² ≥ 1.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.components import completes_in_place
from hu_quantum.problems.exact import EPSILON
from hu_quantum.rounding.enumeration import best_of_all

Merge = tuple[int, int, int]

# Triangles have three spins, pentagonal inequalities five and heptagonal ones seven.
WIDTH = 7


@dataclass(frozen=True, eq=False)
class Witness:
    """μ ≥ 0 and z such that diag(z) ⪰ the off-diagonal part of A + Σ μ·bbᵀ."""

    inequalities: Integers
    multipliers: Floats
    dual: Floats


@dataclass(frozen=True, eq=False)
class Leaf:
    """A part of the assignments. One with no witness is small enough to enumerate."""

    merges: tuple[Merge, ...]
    witness: Witness | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the leaf as files hold it."""
        entry: dict[str, Any] = {"merges": [list(merge) for merge in self.merges]}
        if self.witness:
            entry["inequalities"] = self.witness.inequalities
            entry["multipliers"] = self.witness.multipliers
            entry["dual"] = self.witness.dual
        return entry

    @classmethod
    def from_dict(cls, entry: dict[str, Any]) -> "Leaf":
        """Undo :meth:`to_dict`."""
        merges = tuple((i, j, sign) for i, j, sign in entry["merges"])
        if "dual" not in entry:
            return cls(merges)
        arrays = (np.asarray(entry[key]) for key in ("inequalities", "multipliers", "dual"))
        return cls(merges, Witness(*arrays))


class Subproblem:
    """What merges leave of a component: xᵀAx = ``constant`` + yᵀ·``matrix``·y, with x = lift(y)."""

    def __init__(self, component: Floats, merges: tuple[Merge, ...]) -> None:
        n = len(component)
        owners, signs = np.arange(n), np.ones(n)
        for i, j, sign in merges:
            signs[owners == j] *= sign
            owners = np.where(owners == j, i, owners - (owners > j))
        self.n = n - len(merges)
        self._lift = np.zeros((n, self.n))
        self._lift[np.arange(n), owners] = signs
        upper = np.triu(self._lift.T @ component @ self._lift)
        self.constant = float(upper.trace())
        np.fill_diagonal(upper, 0.0)
        self.matrix = upper + upper.T
        self._size = float(np.abs(component).sum())

    def lift(self, spins: Integers) -> Integers:
        """Return the component's spins."""
        return (self._lift @ spins).astype(np.int8)

    def enumerated(self) -> tuple[float, Integers]:
        """Return a bound from trying every assignment, and the best of them."""
        value, spins = best_of_all(self.matrix)
        return self.constant + value + self._allowance(0, 0.0), spins

    def bound(self, witness: Witness) -> float:
        """Return Σz + Σμ·(bᵀb − 1), which bounds the subproblem if the witness :meth:`holds`."""
        rows, multipliers = self._rows(witness.inequalities), witness.multipliers
        total = self.constant + witness.dual.sum() + multipliers @ (rows.power(2).sum(axis=1) - 1)
        size = np.abs(witness.dual).sum() + multipliers @ abs(rows).sum(axis=1) ** 2
        return float(total + self._allowance(len(multipliers), size))

    def holds(self, witness: Witness) -> bool:
        """Return whether Cholesky completes with z lowered by twice its worst backward error."""
        matrix = -self._penalised(witness)
        np.fill_diagonal(matrix, witness.dual - self._slack(witness.dual))
        return completes_in_place(matrix)

    def made_to_hold(self, witness: Witness) -> Witness:
        """Return the witness with z shifted to where it just holds, on any machine."""
        energies = np.linalg.eigvalsh(np.diag(witness.dual) - self._penalised(witness))
        error = (self.n + 8) * EPSILON * np.abs(energies).max()
        dual = witness.dual - energies[0] + error
        padding = 3 * self._slack(dual.max())
        return Witness(witness.inequalities, witness.multipliers, dual + padding)

    def _rows(self, inequalities: Integers) -> sparse.csr_array:
        rows, places = np.nonzero(inequalities)
        members = inequalities[rows, places]
        entries = np.sign(members).astype(float), (rows, np.abs(members) - 1)
        return sparse.csr_array(entries, shape=(len(inequalities), self.n))

    def _penalised(self, witness: Witness) -> Floats:
        rows = self._rows(witness.inequalities)
        matrix = self.matrix + (rows.T @ (rows * witness.multipliers[:, None])).toarray()
        np.fill_diagonal(matrix, 0.0)
        return matrix

    def _slack(self, dual: Floats) -> Floats:
        return (self.n + 2) ** 2 * (EPSILON * np.abs(dual) + np.finfo(float).tiny)

    def _allowance(self, inequalities: int, size: float) -> float:
        """Allow for rounding in sums over the spins, up to four deep, and the inequalities."""
        return (2 * len(self._lift) + inequalities + 64) * EPSILON * (self._size + size)
