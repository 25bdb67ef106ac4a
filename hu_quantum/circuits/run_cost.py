"""Running totals of what the circuits of a run cost."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Protocol

from hu_quantum.arrays import Integers
from hu_quantum.circuits.block import Block
from hu_quantum.circuits.cost import MEMORIES, Cost
from hu_quantum.circuits.terms.hamiltonian import HamiltonianTerms


class Circuits(Protocol):
    """These are the circuits of one Gibbs state."""

    @property
    def terms(self) -> HamiltonianTerms: ...

    def by_purpose(self) -> dict[str, Block]: ...


@dataclass
class RunCost:
    """The gate-level cost of every shot so far, rejected ones too."""

    stages: dict[str, Cost] = field(default_factory=dict)
    shots: int = 0
    qubits: int = 0
    store_writes: int = 0
    words: Integers | None = None
    purposes: dict[str, Cost] = field(default_factory=dict)
    purpose_shots: Counter[str] = field(default_factory=Counter)

    @property
    def cost(self) -> Cost:
        """The sum over the stages."""
        return sum(self.stages.values(), Cost())

    def record(self, circuits: Circuits, shots: dict[str, int]) -> None:
        """Add one Gibbs state: its writes to the store, and its shots by purpose."""
        for term in circuits.terms.terms:
            if term.words is not None:
                self.store_writes += term.writes_since(self.words)
                self.words = term.words
        for name, circuit in circuits.by_purpose().items():
            purpose, taken = name.partition(":")[0], shots[name]
            for stage, cost in circuit.stages.items():
                self.stages[stage] = self.stages.get(stage, Cost()) + cost * taken
            self.purposes[purpose] = self.purposes.get(purpose, Cost()) + circuit.cost * taken
            self.purpose_shots[purpose] += taken
            self.shots += taken
            self.qubits = max(self.qubits, circuit.num_qubits)

    def summary(self) -> dict[str, Any]:
        """Return the totals as they appear in results and estimates."""
        return {
            "qubits": self.qubits,
            "shots": self.shots,
            "queries": self.cost.query_counts(),
            "store_writes": self.store_writes,
            "gates": _by_memory(self.cost),
            "stages": {stage: _by_memory(cost) for stage, cost in self.stages.items()},
            "measurements": {
                purpose: {"shots": self.purpose_shots[purpose], "queries": cost.query_counts()}
                for purpose, cost in self.purposes.items()
            },
        }


def _by_memory(cost: Cost) -> dict[str, dict[str, int]]:
    return {memory: cost.gates(memory) for memory in MEMORIES}
