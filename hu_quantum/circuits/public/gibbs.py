"""Phase estimation of a Hamiltonian, and its Gibbs state."""

from typing import Any

from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.circuits.gibbs.phase_estimation import WindowedEstimation
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter
from hu_quantum.circuits.public.encoding import Encoding, Spectrum, encoded, sized_terms
from hu_quantum.options import DEFAULT_EPS, Settings


class EnergyEstimation(WindowedEstimation):
    """From ``phase`` = 0, this gate writes the energy of ``system`` into ``phase``.

    A Kaiser window keeps each outcome within a few bins of the energy. A bin is half a unit of
    energy wide, or narrower with more ``phase_bits``. It takes 2^phase_bits − 1 evolutions.
    Registers: ``phase``, ``system``, ``ancilla`` (a walk's, from 0), ``work``.

    Args:
        matrix: H, Hermitian: a matrix, a sum of Pauli strings or an Ising model.
        eps: Sets the accuracy of the evolution, and how little the window leaks.
        encoding: ``paulis`` or ``tables``. A matrix takes tables, and strings the cheaper.
        spectrum: Bounds on H's least and greatest energy, for an H that is too large for Lanczos.
            They otherwise come from its coefficients, with a warning of what that costs.
        **options: ``evolution``, ``block_encoding``, and the options of ``solve`` that size it.

    Attributes:
        energies: The energy that each value of ``phase`` stands for. Their mean is ⟨H⟩.

    Raises:
        InputError: If H is not Hermitian, or an option is out of range.

    Example:
        >>> from qiskit.quantum_info import Statevector
        >>> gate = hq.circuits.EnergyEstimation([[1.5, 0], [0, -1]])
        >>> print(f"{Statevector(gate).probabilities(gate.wires.phase) @ gate.energies:.1f}")
        1.5
    """

    def __init__(
        self,
        matrix: Any,
        *,
        eps: float = DEFAULT_EPS,
        encoding: Encoding | None = None,
        spectrum: Spectrum | None = None,
        **options: Any,
    ) -> None:
        settings = Settings.for_gate(eps, options, without=("filter", "rounds", "shots"))
        terms = sized_terms(encoded(matrix, encoding, settings), 1.0, spectrum)
        built = CircuitDesign.of(settings).readout(terms, settings.phase_bits)
        super().__init__(built.unitary, built.grid)

    @property
    def energies(self) -> Any:
        """The energy that each value of ``phase`` stands for."""
        return self.grid.readings()


class GibbsPreparation(AmplifiedFilter):
    """From |0⟩, this gate leaves ``system`` in e^(−βH)/Z wherever ``flag`` is 1.

    It entangles ``system`` with ``copy``, and accepts energy E with a probability that falls like
    e^(−βE) (Poulin and Wocjan, arXiv:0905.2199). ``rounds`` rounds of amplitude amplification take
    a flag rate of sin²θ to sin²((2·rounds + 1)θ), at 2·rounds + 1 times the cost.
    Registers: ``system``, ``copy``, ``phase``, ``ancilla``, ``flag``, ``work``.

    Args:
        matrix: H, Hermitian: a matrix, a sum of Pauli strings or an Ising model.
        beta: The inverse temperature β.
        eps: Eight times the error allowed in trace norm, as in ``solve``.
        encoding: ``paulis`` or ``tables``. A matrix takes tables, and strings the cheaper.
        spectrum: Bounds on H's least and greatest energy, for an H that is too large for Lanczos.
            They otherwise come from its coefficients, with a warning of what that costs.
        **options: ``evolution``, ``filter``, ``block_encoding``, ``rounds`` and the other circuit
            options of ``solve``.

    Raises:
        InputError: If H is not Hermitian, or an option is out of range.

    Example:
        >>> gate = hq.circuits.GibbsPreparation([[0, 1], [1, 0]], rounds=1)
        >>> list(gate.registers)
        ['system', 'copy', 'phase', 'ancilla', 'flag', 'work']
    """

    def __init__(
        self,
        matrix: Any,
        *,
        beta: float = 1.0,
        eps: float = DEFAULT_EPS,
        encoding: Encoding | None = None,
        spectrum: Spectrum | None = None,
        **options: Any,
    ) -> None:
        settings = Settings.for_gate(eps, options, without=("shots",))
        terms = sized_terms(encoded(matrix, encoding, settings), beta, spectrum)
        super().__init__(CircuitDesign.of(settings).gibbs_filter(terms), settings.rounds or 0)
