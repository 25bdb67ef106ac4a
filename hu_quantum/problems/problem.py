"""A binary quadratic problem in standard form, with the way back to the user's terms."""

import hashlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Integers
from hu_quantum.problems.couplings import Couplings

Sense = Literal["max", "min"]


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise ``offset + xᵀAx`` over spins x; the user's objective is ``sign`` times that."""

    kind: str
    sense: Sense
    couplings: Couplings
    offset: float
    labels: Sequence[Hashable]
    source: str = ""
    notices: tuple[str, ...] = ()

    @classmethod
    def maxcut(cls, graph: Any) -> "Problem":
        """The largest cut of a weighted graph."""
        labels = None
        if hasattr(graph, "nodes"):
            import networkx as nx

            labels, graph = tuple(graph.nodes), nx.to_scipy_sparse_array(graph)
        weights = sparse.csr_array(graph, dtype=float)
        couplings = Couplings.from_sparse(-weights / 4)
        return cls("maxcut", "max", couplings, weights.sum() / 4, labels or range(couplings.n))

    @classmethod
    def maxqp(cls, matrix: Any) -> "Problem":
        """The maximum of xᵀAx over x in {±1}ⁿ."""
        full = sparse.csr_array(matrix, dtype=float)
        couplings = Couplings.from_sparse(full - sparse.diags_array(full.diagonal()))
        return cls("maxqp", "max", couplings, full.trace(), range(couplings.n))

    @property
    def n(self) -> int:
        """The number of the user's variables. The standard form may have more spins."""
        return len(self.labels)

    @property
    def sign(self) -> int:
        """+1 if the user maximises, −1 if the user minimises."""
        return 1 if self.sense == "max" else -1

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 digest that tells this problem from any other."""
        entries = self.couplings.entries
        digest = hashlib.sha256(f"{self.kind} {self.sense} {float(self.offset)!r}".encode())
        for indices in (entries.indptr, entries.indices):
            digest.update(indices.astype("<i8").tobytes())
        for values in (entries.data, self.couplings.vectors, self.couplings.weights):
            digest.update(values.astype("<f8").tobytes())
        return digest.hexdigest()

    def assignment(self, spins: Integers) -> Integers:
        """Translate spins of the standard form into the user's variables, in label order."""
        return spins

    def value(self, assignment: Any) -> float:
        """The user's objective at an assignment of the user's variables."""
        spins = np.asarray(assignment, dtype=float)
        return self.user_value(float(spins @ (self.couplings @ spins)))

    def user_value(self, quadratic: float) -> float:
        """Translate a value of xᵀAx or tr(AX) into the user's units."""
        return float(self.sign * (self.offset + quadratic)) + 0.0  # + 0.0 turns −0.0 into 0.0

    def user_bounds(self, lower: float, upper: float) -> tuple[float, float]:
        """Translate bounds on tr(AX) into (lower, upper) in the user's units."""
        ends = self.user_value(lower), self.user_value(upper)
        return ends if self.sense == "max" else (ends[1], ends[0])
