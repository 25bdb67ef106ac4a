"""Phase estimation of a matrix, and its Gibbs state."""

from typing import Any

from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.circuits.gibbs.phase_estimation import WindowedEstimation
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter
from hu_quantum.circuits.public.matrices import terms_of
from hu_quantum.options import DEFAULT_EPS, Settings


class EnergyEstimation(WindowedEstimation):
    """Phase estimation of H: from ``phase`` = 0, writes the energy of ``system`` into ``phase``.

    A Kaiser window keeps each outcome within a few bins of the energy. A bin is half a unit of
    energy wide, or narrower with more ``phase_bits``. It takes 2^phase_bits − 1 evolutions.
    Registers: ``phase``, ``system``, ``ancilla`` (a walk's, from 0), ``work``.

    Args:
        matrix: H, real and symmetric: an array, a sparse matrix or a ``SparsePauliOp``.
        eps: Sets the accuracy of the evolution, and how little the window leaks.
        **options: ``evolution``, ``block_encoding``, and the options of ``solve`` that size it.

    Attributes:
        energies: The energy that each value of ``phase`` stands for. Their mean is ⟨H⟩.

    Raises:
        InputError: If H is complex or not symmetric, or an option is out of range.

    Example:
        >>> from qiskit.quantum_info import Statevector
        >>> gate = hq.circuits.EnergyEstimation([[1.5, 0], [0, -1]])
        >>> print(f"{Statevector(gate).probabilities(gate.wires.phase) @ gate.energies:.1f}")
        1.5
    """

    def __init__(self, matrix: Any, *, eps: float = DEFAULT_EPS, **options: Any) -> None:
        budget = CircuitDesign.of(
            Settings.for_gate(eps, options, without=("filter", "rounds", "shots"))
        )
        built = budget.readout(terms_of(matrix), budget.options.phase_bits)
        super().__init__(built.unitary, built.grid)

    @property
    def energies(self) -> Any:
        """The energy that each value of ``phase`` stands for."""
        return self.grid.readings()


class GibbsPreparation(AmplifiedFilter):
    """From |0⟩, leaves ``system`` in e^(−H)/Z wherever ``flag`` is 1, to eps/8 in trace norm.

    It entangles ``system`` with ``copy``, and accepts energy E with a probability that falls like
    e^(−E) (Poulin and Wocjan, arXiv:0905.2199). ``rounds`` rounds of amplitude amplification take
    a flag rate of sin²θ to sin²((2·rounds + 1)θ), at 2·rounds + 1 times the cost.
    Registers: ``system``, ``copy``, ``phase``, ``ancilla``, ``flag``, ``work``.

    Args:
        matrix: H, real and symmetric: an array, a sparse matrix or a ``SparsePauliOp``.
        eps: Eight times the error allowed, as in ``solve``.
        **options: ``evolution``, ``filter``, ``block_encoding``, ``rounds`` and the other circuit
            options of ``solve``.

    Raises:
        InputError: If H is complex or not symmetric, or an option is out of range.

    Example:
        >>> gate = hq.circuits.GibbsPreparation([[0, 1], [1, 0]], rounds=1)
        >>> list(gate.registers)
        ['system', 'copy', 'phase', 'ancilla', 'flag', 'work']
    """

    def __init__(self, matrix: Any, *, eps: float = DEFAULT_EPS, **options: Any) -> None:
        budget = CircuitDesign.of(Settings.for_gate(eps, options, without=("shots",)))
        super().__init__(budget.gibbs_filter(terms_of(matrix)), budget.options.rounds or 0)
