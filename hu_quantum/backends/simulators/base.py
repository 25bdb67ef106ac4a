"""What a simulator gives, and how all of them take a circuit in stages."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg.lapack import zpstrf

from hu_quantum.arrays import Complexes, Floats
from hu_quantum.circuits.block import Block, bits_for
from hu_quantum.circuits.builder import StateCircuits
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter
from hu_quantum.circuits.gibbs.readout import FlattenedState, ObjectiveEstimation, Preparation
from hu_quantum.circuits.terms.base import DiagonalFilter
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.shots import Distribution


def root(matrix: Complexes) -> Complexes:
    """Return R with R†R = ``matrix``, which is semidefinite but for rounding: pivoted Cholesky."""
    largest = float(np.diagonal(matrix).real.max())
    factor, pivots, rank, _ = zpstrf(matrix, tol=1e-14 * max(largest, 1e-280))
    found = np.zeros(matrix.shape, complex)
    found[:rank, pivots - 1] = np.triu(factor[:rank])
    return found


def purified(state: Complexes) -> Complexes:
    """Normalised amplitudes at [the fewest other qubits, system] that reduce to ``state``."""
    amplitudes = root(state.T)
    amplitudes = amplitudes[: 2 ** bits_for(int(np.count_nonzero(amplitudes.any(axis=1))))]
    return amplitudes / np.linalg.norm(amplitudes)


def reduced(amplitudes: Complexes) -> Complexes:
    """Return the density matrix of the system, from amplitudes at [other qubits, system]."""
    return amplitudes.T @ amplitudes.conj()


class Simulator(ABC):
    """A simulator gives the distribution that a circuit's shots are drawn from."""

    _applied = 0

    @abstractmethod
    def rows(self, hamiltonian: MaxQpHamiltonian, circuit: Preparation) -> Distribution:
        """Return the outcomes of measuring ``system``."""

    @abstractmethod
    def readings(self, hamiltonian: MaxQpHamiltonian, circuit: ObjectiveEstimation) -> Distribution:
        """Return the outcomes of measuring ``readout``."""

    @abstractmethod
    def pairs(self, hamiltonian: MaxQpHamiltonian, circuit: AmplifiedFilter) -> Floats | None:
        """Return the weight of each [row of ``copy``, row of ``system``] where ``flag`` is 1.

        An emulator that does not know how the two are correlated returns None.
        """

    def take_count(self) -> int:
        """Return the elementary gates that were applied since the last call."""
        applied, self._applied = self._applied, 0
        return applied

    def folds(self, circuit: AmplifiedFilter) -> bool:
        """Return whether NumPy multiplies this preparation's filter out."""
        return False


class StagedSimulator(Simulator):
    """This simulator runs a preparation once, and goes on from the state that ``system`` is in.

    That is exact, as nothing later touches the other qubits. It spares the readout's qubits from
    idling through a second preparation. A state here is a density matrix, whose trace is the
    chance that the flags are 1.

    Attributes:
        pays_for_work_qubits: Whether each work qubit doubles its memory.
    """

    level = "gates"
    pays_for_work_qubits = False

    def __init__(self, force: bool = False) -> None:
        self._force = force
        self._states: list[tuple[Preparation, Complexes]] = []

    @abstractmethod
    def check(self, circuits: StateCircuits) -> None:
        """Raise ``TooLarge`` if one of these circuits cannot be run."""

    @abstractmethod
    def prepared(self, circuit: AmplifiedFilter) -> Complexes:
        """Return the state of ``system`` where ``flag`` is 1."""

    @abstractmethod
    def kept(self, state: Complexes, gate: DiagonalFilter) -> Complexes:
        """Return the state of ``system`` after the diagonal filter, where ``kept`` is 1."""

    @abstractmethod
    def read(self, state: Complexes, gate: Block) -> Floats:
        """Return the probability of each outcome of a readout's gate."""

    def rows(self, hamiltonian: MaxQpHamiltonian, circuit: Preparation) -> Distribution:
        """Return the outcomes of measuring ``system``."""
        n = hamiltonian.n
        return Distribution(np.diagonal(self.density_matrix(circuit)).real[:n], np.arange(n))

    def readings(self, hamiltonian: MaxQpHamiltonian, circuit: ObjectiveEstimation) -> Distribution:
        """Return the outcomes of measuring ``readout``."""
        probabilities = self.read(self.density_matrix(circuit.preparation), circuit.readout)
        return Distribution(probabilities, circuit.readout.grid.readings())

    def density_matrix(self, circuit: Preparation) -> Complexes:
        """Return the state of ``system`` where the flags are 1. The last two are kept."""
        for known, state in self._states:
            if known is circuit:
                return state
        if isinstance(circuit, FlattenedState):
            state = self.kept(self.density_matrix(circuit.preparation), circuit.diagonal_filter)
        else:
            state = self.prepared(circuit)
        self._states = [*self._states[-1:], (circuit, state)]
        return state
