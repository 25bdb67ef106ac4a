"""A device's Gibbs circuit by phase estimation: two phase qubits, no oracles, no amplification.

Each controlled evolution is synthesised from the eigenvectors of H, so the circuit holds the answer
before it runs. That is classical work of order n³, and takes of order n² gates.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.library import StatePreparation, UCRYGate, UCRZGate, UnitaryGate
from qiskit.synthesis import synth_qft_full
from scipy.optimize import least_squares

from hu_quantum.arrays import Floats
from hu_quantum.circuits.block import bits_for
from hu_quantum.circuits.gibbs.phase_estimation import Window
from hu_quantum.circuits.gibbs.preparation import entangler
from hu_quantum.circuits.shallow.synthesis import READOUT_TIME, Synthesis
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian

PHASE_BITS = 2
GROUND_ACCEPTANCE = 0.7
_FIT_POINTS = 96


@dataclass(frozen=True)
class EigenvectorSynthesis(Synthesis):
    """This synthesis runs phase estimation on an evolution that was diagonalised classically."""

    name: ClassVar[str] = "eigenvectors"
    n: int
    phase_bits: int

    def record(self) -> dict[str, Any]:
        """Record the size of the phase register."""
        return {"synthesis": self.name, "phase_bits": self.phase_bits}

    def fitted_filter(self, hamiltonian: MaxQpHamiltonian) -> "FittedFilter":
        """Fit the window and the flag's angles on the spectrum of H."""
        return fit_filter(*hamiltonian.spectrum, self.phase_bits)

    def circuits(self, hamiltonian: MaxQpHamiltonian) -> list[QuantumCircuit]:
        """Return both circuits. Each measures its result, and then the flag."""
        gibbs = shallow_gibbs(hamiltonian, self.fitted_filter(hamiltonian))
        system, *_, flag = gibbs.qregs
        readout = QuantumRegister(1, "readout")
        objective = gibbs.copy()
        objective.add_register(readout)
        objective.h(readout)
        normalised = MaxQpHamiltonian(hamiltonian.couplings, 1.0, np.zeros(hamiltonian.n))
        # Only the readout is measured, so the system may stay in the rotated basis.
        _evolve(objective, normalised, READOUT_TIME, readout, restore_basis=False)
        objective.s(readout)
        objective.h(readout)
        for circuit, result in ((gibbs, system), (objective, readout)):
            circuit.add_register(bits := ClassicalRegister(len(result) + 1, "outcome"))
            circuit.measure([*result, *flag], bits)
        return [gibbs, objective]

    def row_counts(self, diagonal: Floats, objective: Floats) -> Floats:
        """Return the diagonal's counts alone, since the objective's circuit measures no row."""
        return diagonal

    def accepted(self, counts: Floats) -> Floats:
        """Drop the basis states from n up, which stand for no row."""
        return counts[1, : self.n]

    def weights(self, counts: Floats) -> Floats:
        """Return the accepted shots, which are samples of the diagonal."""
        return self.accepted(counts)

    def readout(self, counts: Floats) -> Floats:
        """Return the flagged counts, in which the readout is the only bit."""
        return counts[1]


@dataclass(frozen=True, eq=False)
class FittedFilter:
    """The filter estimates the phase ``offset − time·E``, and flags each outcome by a chance."""

    window: Window
    time: float
    offset: float
    probabilities: Floats

    def acceptance(self, energies: Floats) -> Floats:
        """Return the chance that each energy sets the flag."""
        size = len(self.probabilities)
        positions = (self.offset - self.time * energies) * size / (2 * math.pi)
        return self.window.response(size, positions) @ self.probabilities


def fit_filter(low: float, high: float, bits: int) -> FittedFilter:
    """Fit the whole filter to e^(low − E) on [low, high] by bounded least squares."""
    size, width = 2**bits, max(high - low, 1e-3)
    energies = low + width * np.linspace(0, 1, _FIT_POINTS)
    wanted = GROUND_ACCEPTANCE * np.exp(low - energies)

    def built(parameters: Floats) -> FittedFilter:
        shape, turn, ground_phase = parameters[:3]
        time = turn / width
        return FittedFilter(Window(shape), time, ground_phase + time * low, parameters[3:])

    def errors(parameters: Floats) -> Floats:
        return (built(parameters).acceptance(energies) - wanted) / (wanted + 0.3)

    bounds = ([0, 0, -math.pi, *np.zeros(size)], [3, 2 * math.pi, math.pi, *np.ones(size)])
    first_bins = np.roll(np.exp(-np.arange(size) * width / size)[::-1], 1)
    starts = ([0.5, turn, -0.3, *first_bins] for turn in (2.0, 4.5))
    fits = (least_squares(errors, start, bounds=bounds, max_nfev=40) for start in starts)
    return built(min(fits, key=lambda fit: fit.cost).x)


def shallow_gibbs(hamiltonian: MaxQpHamiltonian, fitted: FittedFilter) -> QuantumCircuit:
    """Build the Poulin–Wocjan filter on ``system``, ``copy``, ``phase`` and ``flag``."""
    size, bits = len(fitted.probabilities), bits_for(hamiltonian.n)
    sizes = {"system": bits, "copy": bits, "phase": bits_for(size), "flag": 1}
    system, copy, phase, flag = (QuantumRegister(n, name) for name, n in sizes.items())
    circuit = QuantumCircuit(system, copy, phase, flag)
    circuit.compose(entangler(hamiltonian.n).unrolled(), [*system, *copy], inplace=True)
    circuit.append(StatePreparation(fitted.window.amplitudes(size)), phase)
    _evolve(circuit, hamiltonian, fitted.time, phase, restore_basis=True)
    for bit, qubit in enumerate(phase):
        circuit.p(fitted.offset * 2**bit, qubit)
    circuit.compose(synth_qft_full(len(phase), inverse=True), phase, inplace=True)
    angles = 2 * np.arcsin(np.sqrt(fitted.probabilities))
    circuit.append(UCRYGate(angles.tolist()), [*flag, *phase])
    return circuit


def _evolve(
    circuit: QuantumCircuit,
    hamiltonian: MaxQpHamiltonian,
    time: float,
    controls: QuantumRegister,
    restore_basis: bool,
) -> None:
    """Append exp(−i·time·2^j·H) under each control j, as phases in the eigenbasis of H."""
    system = circuit.qregs[0]
    padding = 2 ** len(system) - hamiltonian.n
    energies, basis = np.linalg.eigh(np.pad(hamiltonian.to_dense(), (0, padding)))
    basis[:, 0] *= np.linalg.det(basis)  # a rotation of two qubits takes one CNOT fewer
    circuit.append(UnitaryGate(basis.T), system)
    for bit, control in enumerate(controls):
        circuit.append(UCRZGate((-time * 2**bit * energies).tolist()), [control, *system])
    if restore_basis:
        leftover = np.exp(-0.5j * time * (2 ** len(controls) - 1) * energies)
        circuit.append(UnitaryGate(basis * leftover), system)
