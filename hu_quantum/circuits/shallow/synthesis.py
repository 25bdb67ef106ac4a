"""What the two ways of building a device's circuits share."""

from typing import Any, Protocol

from qiskit import QuantumCircuit

from hu_quantum.arrays import Floats
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian

PURPOSES = ("diagonal", "objective")
# The readout's one qubit has ⟨Z⟩ = sin(time·λ); this slope makes that λ to within 0.03 on [−1, 1].
READOUT_TIME = 0.8
READOUT_SLOPE = 0.737


class Synthesis(Protocol):
    """Builds the circuits of a state, and reads their counts.

    Counts are indexed by the flag, which is the highest bit of ``outcome``, and then by the rest.
    """

    @property
    def name(self) -> str:
        """The value of ``--synthesis``."""

    def record(self) -> dict[str, Any]:
        """All that it takes to build the same circuits again. The keys are part of the formats."""

    def circuits(self, hamiltonian: MaxQpHamiltonian) -> list[QuantumCircuit]:
        """The measured circuits, in the order of ``PURPOSES``."""

    def pooled(self, diagonal: Floats, objective: Floats) -> Floats:
        """The diagonal's counts, with whatever the objective's shots add to them."""

    def accepted(self, counts: Floats) -> Floats:
        """From the diagonal's counts, the accepted shots of each row."""

    def weights(self, counts: Floats) -> Floats:
        """From the diagonal's counts, a multiple of the state's diagonal."""

    def readout(self, counts: Floats) -> Floats:
        """From the objective's counts, the accepted shots whose readout is 0 and 1."""
