"""What the two ways of building a device's circuits share."""

from typing import Any, ClassVar, Protocol

from qiskit import QuantumCircuit

from hu_quantum.arrays import Floats
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian

PURPOSES = ("diagonal", "objective")
# The readout's one qubit has ⟨Z⟩ = sin(time·λ); this slope makes that λ to within 0.03 on [−1, 1].
READOUT_TIME = 0.8
READOUT_SLOPE = 0.737


class Filter(Protocol):
    """A filter sets the flag by a chance that is close to a multiple of e^(−E) at energy E."""

    def acceptance(self, energies: Floats) -> Floats:
        """Return the chance that each energy sets the flag."""


class Synthesis(Protocol):
    """A synthesis builds the circuits of a state, and reads their counts.

    Counts are indexed by the flag, which is the highest bit of ``outcome``, and then by the rest.

    Attributes:
        name: The value of the option ``synthesis``.
        most_spins: The size above which even ``force`` is refused.
        smaller_problem: What a message suggests if the circuits are too deep.
    """

    name: ClassVar[str]
    most_spins: ClassVar[int] = 32  # past this no device has a signal, and synthesis takes minutes
    smaller_problem: ClassVar[str] = "at most 8 spins"

    def record(self) -> dict[str, Any]:
        """Return what it takes to build the same circuits again, as keys of the file formats."""

    def fitted_filter(self, hamiltonian: MaxQpHamiltonian) -> Filter:
        """Return the filter that the circuits of H apply."""

    def circuits(self, hamiltonian: MaxQpHamiltonian) -> list[QuantumCircuit]:
        """Return the measured circuits, in the order of ``PURPOSES``."""

    def row_counts(self, diagonal: Floats, objective: Floats) -> Floats:
        """Return the diagonal's counts, with whatever the objective's shots add to them."""

    def accepted(self, counts: Floats) -> Floats:
        """Return the accepted shots of each row, from the diagonal's counts."""

    def weights(self, counts: Floats) -> Floats:
        """Return a multiple of the state's diagonal, from the diagonal's counts."""

    def readout(self, counts: Floats) -> Floats:
        """Return the accepted shots whose readout is 0 and 1, from the objective's counts."""
