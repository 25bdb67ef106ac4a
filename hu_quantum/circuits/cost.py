"""What a gate costs, as exact integers."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

Memory = Literal["qrom", "qram"]
MEMORIES: tuple[Memory, ...] = ("qrom", "qram")
_QUERIED = ("position", "entry", "diagonal")

# The elementary gates, each as (Toffolis, arbitrary rotations, CNOTs once decomposed, T gates).
ELEMENTARY = {
    "x": (0, 0, 0, 0),
    "z": (0, 0, 0, 0),
    "h": (0, 0, 0, 0),
    "s": (0, 0, 0, 0),
    "sdg": (0, 0, 0, 0),
    "t": (0, 0, 0, 1),
    "tdg": (0, 0, 0, 1),
    "cx": (0, 0, 1, 0),
    "cz": (0, 0, 1, 0),
    "ccx": (1, 0, 6, 7),
    "p": (0, 1, 0, 0),
    "ry": (0, 1, 0, 0),
    "cp": (0, 3, 2, 0),
}


def rotation_t_gates(error: float) -> int:
    """Return the T gates of one rotation that is synthesised to ``error`` (Ross and Selinger)."""
    return math.ceil(-3 * math.log2(error)) + 4


@dataclass(frozen=True)
class Cost:
    """Elementary gates by name, outside and inside table lookups, and queries by oracle."""

    logic: Counter[str] = field(default_factory=Counter)
    tables: Counter[str] = field(default_factory=Counter)
    queries: Counter[str] = field(default_factory=Counter)

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(
            self.logic + other.logic, self.tables + other.tables, self.queries + other.queries
        )

    def __mul__(self, times: int) -> "Cost":
        parts = (self.logic, self.tables, self.queries)
        return Cost(*(Counter({key: n * times for key, n in part.items()}) for part in parts))

    def elementary(self, memory: Memory = "qrom") -> Counter[str]:
        """Return gates by name. Under ``qram`` a table lookup is a query and takes no gates."""
        return self.logic + self.tables if memory == "qrom" else self.logic

    def gates(self, memory: Memory = "qrom") -> dict[str, int]:
        """Toffolis, rotations and two-qubit gates; the last include six for each Toffoli."""
        names = ("toffoli", "rotation", "two_qubit")
        return {name: self._weighted(memory, column) for column, name in enumerate(names)}

    def t_gates(self, memory: Memory, synthesis_error: float) -> int:
        """Return T gates, with each rotation synthesised to ``synthesis_error``."""
        per_rotation = rotation_t_gates(synthesis_error)
        return self._weighted(memory, 3) + per_rotation * self._weighted(memory, 1)

    def query_counts(self) -> dict[str, int]:
        """Queries to each of the three oracles."""
        return {oracle: self.queries[oracle] for oracle in _QUERIED}

    def _weighted(self, memory: Memory, column: int) -> int:
        return sum(n * ELEMENTARY[name][column] for name, n in self.elementary(memory).items())
