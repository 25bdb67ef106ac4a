"""A device's Gibbs circuit as a product formula over the Pauli strings of H.

A stored matrix is first expanded into strings. Its entries (i, j) with the same i ⊕ j form a group,
whose strings have their X and Y on those bits and commute. Going from one string to the next takes
a gate for each qubit on which they differ.

One signal qubit goes through a few steps of exp(−i·time·X⊗H), between turns about Z, and is then
the flag (quantum signal processing). A step is a pass over the Pauli strings of H. Passes run
forwards and backwards in turn, which makes the acceptance an exact function of the second-order
product formula, at the gates of the first-order one.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Self, cast

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.library import CXGate, CYGate, CZGate
from qiskit.quantum_info import Pauli
from scipy.linalg import hadamard
from scipy.optimize import least_squares

from hu_quantum.arrays import Floats, Integers
from hu_quantum.circuits.block import bits_for
from hu_quantum.circuits.shallow.synthesis import READOUT_TIME, Synthesis
from hu_quantum.operators.base import Operator, SparseMatrix
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.operators.pauli_couplings import PauliCouplings
from hu_quantum.operators.paulis import IDENTITY, PauliOperator, PauliString, PauliSum, transposed

_RESTARTS = 8
_NEGLIGIBLE = 1e-12
_TOUR_STARTS = 20

_HIGHEST_ACCEPTANCE = 0.85
_LONGEST_TURN = 1.2  # radians a step over the whole spectrum; the product formula errs past this
_WIDEST = 30  # a few steps cannot follow a steeper fall, so a colder state is made this warm
_FIT_POINTS = 48
_FIT_STARTS = 3

_CONTROLLED = {"X": CXGate(), "Y": CYGate(), "Z": CZGate()}
_POWER = 64


def good_numbering(matrix: Floats) -> list[int]:
    """Choose a basis state for each row, by swapping pairs while that makes the circuit cheaper.

    It reads only which entries are not zero. There may be more basis states than rows. Each row
    keeps its own number, which is easier to read, unless another numbering saves gates.
    """
    n = len(matrix)
    if n <= 4:  # there are only three groups, and little to save
        return list(range(n))
    size, edges = 2 ** bits_for(n), np.array(np.nonzero(np.triu(matrix, 1)))
    rng = np.random.default_rng(0)
    starts = [np.arange(size), *(rng.permutation(size) for _ in range(_RESTARTS))]
    found = [starts[0], *(_descend(start, edges) for start in starts)]
    return min(found, key=lambda states: _cost(states, edges)[0])[:n].tolist()


def _descend(states: Integers, edges: Integers) -> Integers:
    cost, improved = _cost(states, edges), True
    while improved:
        improved = False
        for i, j in itertools.combinations(range(len(states)), 2):
            swapped = states.copy()
            swapped[[i, j]] = states[[j, i]]
            if (lower := _cost(swapped, edges)) < cost:
                states, cost, improved = swapped, lower, True
    return states


def _cost(states: Integers, edges: Integers) -> tuple[int, int]:
    """Estimate the gates in one pass. Edges that crowd into few groups break a tie."""
    masks, sizes = np.unique(states[edges[0]] ^ states[edges[1]], return_counts=True)
    gates = len(masks) * len(states) // 2 + 2 * int(np.bitwise_count(masks).sum())
    return gates, -int(sizes @ sizes)


def pauli_terms(matrix: Floats) -> PauliSum:
    """Expand a matrix into strings, by a Walsh transform of the entries of each group."""
    rows = np.arange(len(matrix))
    transforms = matrix[rows, rows ^ rows[:, None]] @ hadamard(len(matrix)) / len(matrix)
    kept = np.argwhere(np.abs(transforms) > _NEGLIGIBLE * np.abs(matrix).max())
    strings = (PauliString(x, z) for x, z in kept.tolist())
    return {string: string.sign * float(transforms[string]) for string in strings}


def short_order(strings: list[PauliString]) -> list[PauliString]:
    """Order the strings by the shortest of a few greedy paths. Every group stays in one piece."""
    firsts = strings[:: math.ceil(len(strings) / _TOUR_STARTS)]
    return min((_greedy_path(first, strings) for first in firsts), key=_length)


def _length(strings: list[PauliString]) -> int:
    """Count the two-qubit gates that it takes to visit the strings in this order."""
    return sum(one.distance(other) for one, other in itertools.pairwise(strings))


def _greedy_path(first: PauliString, strings: list[PauliString]) -> list[PauliString]:
    path, left = [first], [string for string in strings if string != first]
    while left:
        same_group = [string for string in left if string.x == path[-1].x]
        path.append(min(same_group or left, key=path[-1].distance))
        left.remove(path[-1])
    return path


def gershgorin_range(matrix: Floats) -> tuple[float, float]:
    """Enclose the spectrum by Gershgorin's discs, from sums of entries alone.

    None of n numbers lies over √(n − 1) standard deviations from their mean, which trims the discs.
    """
    n, centres = len(matrix), np.diag(matrix).real
    radii, mean = np.abs(matrix).sum(axis=1) - np.abs(centres), centres.mean()
    reach = math.sqrt((n - 1) / n) * np.linalg.norm(matrix - mean * np.eye(n))
    low, high = (centres - radii).min(), (centres + radii).max()
    return float(max(low, mean - reach)), float(min(high, mean + reach))


def power_range(matrix: Floats) -> tuple[float, float]:
    """Enclose the spectrum closely by traces: λmax(S)^p ≤ tr S^p ≤ n·λmax(S)^p.

    S^p is nearly the projector on an end of the spectrum, so this all but finds the ground state.
    """
    radius = np.abs(matrix).sum(axis=1).max() or 1.0
    ends = []
    for sign in (-1, 1):
        positive = np.eye(len(matrix)) + sign * matrix / radius
        top = np.trace(np.linalg.matrix_power(positive, _POWER)) ** (1 / _POWER)
        ends.append(float(sign * (top - 1) * radius))
    low, high = ends
    # A fit is flattest at its top, and the ground level needs a slope: so start below it.
    return low - min(0.06 * (high - low), 1.5), high


_ENERGY_RANGES = {"gershgorin": gershgorin_range, "power": power_range}


@dataclass(frozen=True, eq=False)
class SignalAngles:
    """Step j turns the signal about Z by ``phases[j]``, and about X by 2(time·E + offsets[j])."""

    time: float
    offsets: Floats
    phases: Floats

    def acceptance(self, energies: Floats) -> Floats:
        """Return the chance that each energy leaves the signal at 1."""
        zero, one = np.ones(len(energies), complex), np.zeros(len(energies), complex)
        for offset, phase in zip(self.offsets, self.phases, strict=True):
            one = one * np.exp(1j * phase)
            angles = self.time * energies + offset
            stay, flip = np.cos(angles), -1j * np.sin(angles)
            zero, one = stay * zero + flip * one, flip * zero + stay * one
        return np.abs(one) ** 2


def fit_angles(low: float, high: float, degree: int) -> SignalAngles:
    """Fit ``degree`` steps to a multiple of e^(−E) on [low, high], by least squares."""
    width = max(math.ceil(high - low), 1)
    unit = _fit_on_unit_interval(min(width, _WIDEST), degree)
    time = unit.time / width
    return SignalAngles(time, unit.offsets - time * low, unit.phases)


@cache
def _fit_on_unit_interval(fall: int, degree: int) -> SignalAngles:
    energies = np.linspace(0, 1, _FIT_POINTS)
    wanted = _HIGHEST_ACCEPTANCE * np.exp(-fall * energies)

    def built(parameters: Floats) -> SignalAngles:
        phases = np.array([0, *parameters[degree + 1 :]])  # a turn about Z does nothing to |0⟩
        return SignalAngles(parameters[0], parameters[1 : degree + 1], phases)

    def errors(parameters: Floats) -> Floats:
        return (built(parameters).acceptance(energies) - wanted) / (wanted + 0.3)

    rng, free = np.random.default_rng(0), np.full(2 * degree - 1, np.inf)
    bounds = ([0, *-free], [_LONGEST_TURN, *free])
    fits = []
    for _ in range(_FIT_STARTS):
        offsets = rng.normal(math.pi / 2 / degree, 0.3, degree)
        phases = rng.normal(0, 0.5, degree - 1)
        start = [0.7 * _LONGEST_TURN, *offsets, *phases]
        fits.append(least_squares(errors, start, bounds=bounds, max_nfev=40))
    return built(min(fits, key=lambda fit: fit.cost).x)


@dataclass(frozen=True)
class ProductSynthesis(Synthesis):
    """This synthesis is a product formula over the entries of A and D.

    Attributes:
        numbering: The basis state of each row.
        degree: The steps of the filter.
        passes: The passes over the strings in each step. More make the formula more exact.
        energy_range: How the interval that the filter is fitted on is found.
    """

    name: ClassVar[str] = "product"
    numbering: Sequence[int]
    degree: int
    passes: int
    energy_range: str

    @classmethod
    def of(cls, couplings: Couplings, numbering: Sequence[int] = (), **design: Any) -> Self:
        """Return the synthesis for A, with a good numbering unless one is given."""
        return cls(numbering or good_numbering(couplings.to_dense()), **design)

    def record(self) -> dict[str, Any]:
        """Record the numbering and the design, under the names that :meth:`of` takes."""
        product = {"numbering": list(self.numbering), **self._design()}
        return {"synthesis": self.name, "product": product}

    def _design(self) -> dict[str, Any]:
        return {"degree": self.degree, "passes": self.passes, "energy_range": self.energy_range}

    def fitted_filter(self, hamiltonian: MaxQpHamiltonian) -> SignalAngles:
        """Fit the signal's angles on the energy range of H."""
        return fit_angles(*_ENERGY_RANGES[self.energy_range](hamiltonian.to_dense()), self.degree)

    def circuits(self, hamiltonian: MaxQpHamiltonian) -> list[QuantumCircuit]:
        """Return both circuits. Each measures ``copy``, the basis state that entered the filter."""
        objective = self._terms(MaxQpHamiltonian(hamiltonian.couplings, 1.0, 0 * hamiltonian.d))
        bits, copied = bits_for(hamiltonian.n), self._copied(hamiltonian.n)
        terms = self._terms(hamiltonian)
        order = self._order(terms, objective, bits)
        angles = self.fitted_filter(hamiltonian)
        # Opposite orders err largely in opposite ways, and the diagonal is read from both.
        first, chain = _SignalChain(bits, copied, order), _SignalChain(bits, copied, order[::-1])
        first.filter(terms, angles, self.passes)
        chain.filter(terms, angles, self.passes)
        diagonal = _measured(first.circuit, [*first.copy, *first.signal])
        # Once the flag is copied out, the signal is a known |1⟩ and can serve as the readout.
        chain.circuit.add_register(flag := QuantumRegister(1, "flag"))
        chain.circuit.cx(chain.signal, flag)
        chain.step(objective, READOUT_TIME / 2, math.pi / 4)
        return [diagonal, _measured(chain.circuit, [*chain.signal, *chain.copy, *flag])]

    def _terms(self, hamiltonian: MaxQpHamiltonian) -> PauliSum:
        placed = np.zeros((2 ** bits_for(hamiltonian.n),) * 2)
        placed[np.ix_(self.numbering, self.numbering)] = hamiltonian.to_dense()
        return pauli_terms(placed)

    def _order(self, terms: PauliSum, objective: PauliSum, bits: int) -> list[PauliString]:
        return short_order([*(PauliString(0, z) for z in range(2**bits)), *objective])

    def _copied(self, n: int) -> list[int]:
        """Return the qubits whose input is drawn at random. Any others start at 0."""
        return list(range(bits_for(n)))

    def row_counts(self, diagonal: Floats, objective: Floats) -> Floats:
        """Add the objective's shots, which measure row and flag too and so double the sample."""
        return diagonal + objective.reshape(2, -1, 2).sum(axis=2)

    def accepted(self, counts: Floats) -> Floats:
        """Drop the basis states that stand for no row."""
        return counts[1, self.numbering]

    def weights(self, counts: Floats) -> Floats:
        """Return each row's rate of acceptance, which does not depend on how often it was drawn."""
        return self.accepted(counts) / np.maximum(counts[:, self.numbering].sum(axis=0), 1)

    def readout(self, counts: Floats) -> Floats:
        """Sum the flagged counts over the rows."""
        return counts[1].reshape(-1, 2)[list(self.numbering)].sum(axis=0)


class _SignalChain:
    """A chain applies rotations exp(−iθ·X⊗P) to a signal qubit and half of Σ|i⟩|i⟩.

    Each is RX(2θ) between two controlled P. Those of neighbours merge into one controlled product,
    and the first and the last are left out: the signal starts at 0 and is measured along Z. So each
    gate joins the signal to one qubit, which up to three bits is a patch of IBM's lattice.
    """

    def __init__(self, bits: int, copied: list[int], order: list[PauliString]) -> None:
        self.system = QuantumRegister(bits, "system")
        self.copy = QuantumRegister(len(copied), "copy")
        self.signal = QuantumRegister(1, "signal")
        self.circuit = QuantumCircuit(self.system, self.copy, self.signal)
        for qubit in copied:
            self.circuit.h(self.system[qubit])
        for qubit, copy in zip(copied, self.copy, strict=True):
            self.circuit.cx(self.system[qubit], copy)
        self._order = order
        self._last: PauliString | None = None

    def filter(self, terms: PauliSum, angles: SignalAngles, passes: int) -> None:
        """Append the steps that set the signal with the chance that ``angles`` give each energy."""
        for offset, phase in zip(angles.offsets, angles.phases, strict=True):
            self.circuit.rz(phase, self.signal)
            for _ in range(passes):
                self.step(terms, angles.time / passes, offset / passes)

    def step(self, terms: PauliSum, time: float, offset: float) -> None:
        """Append a pass of exp(−i·X⊗(time·terms + offset)), the other way from the last one."""
        angles = {string: time * coefficient for string, coefficient in terms.items()}
        angles[IDENTITY] = angles.get(IDENTITY, 0.0) + offset
        for string in self._order:
            if string in angles:
                self._move_to(string)
                self.circuit.rx(2 * angles[string], self.signal)
        self._order = self._order[::-1]

    def _move_to(self, string: PauliString) -> None:
        if self._last is not None:
            bits = len(self.system)
            change = Pauli(string.label(bits)).dot(Pauli(self._last.label(bits)))
            if change.phase:
                self.circuit.p(-change.phase * math.pi / 2, self.signal)
            for qubit, letter in zip(self.system, change.to_label()[-bits:][::-1], strict=True):
                if letter != "I":
                    self.circuit.append(_CONTROLLED[letter], [*self.signal, qubit])
        self._last = string


def _measured(circuit: QuantumCircuit, qubits: list[Any]) -> QuantumCircuit:
    circuit.add_register(outcome := ClassicalRegister(len(qubits), "outcome"))
    circuit.measure(qubits, outcome)
    return circuit


def gibbs_circuits(
    hamiltonian: PauliOperator, changes: Sequence[QuantumCircuit], degree: int, passes: int
) -> list[QuantumCircuit]:
    """Return circuits that measure e^(−H)/Z after each change of basis, and then the flag.

    The filter of Hᵀ on one half of the entangled pair leaves that state on ``copy``.
    """
    bits = hamiltonian.qubits
    terms = transposed(hamiltonian.strings)
    angles = fit_angles(*gershgorin_range(hamiltonian.to_sparse().toarray()), degree)
    chain = _SignalChain(bits, [*range(bits)], short_order([*{IDENTITY: 0, **terms}]))
    chain.filter(terms, angles, passes)
    return [
        _measured(chain.circuit.compose(change, chain.copy), [*chain.copy, *chain.signal])
        for change in changes
    ]


@dataclass(frozen=True)
class StringSynthesis(ProductSynthesis):
    """This synthesis takes a sum of Pauli strings as it is.

    The rows of a class are accepted alike, so the input is one basis state of each class.
    ``numbering`` gives each row the outcome of ``copy`` that stands for it, which is its class.
    """

    most_spins: ClassVar[int] = 256
    smaller_problem: ClassVar[str] = "fewer strings"
    pivots: tuple[int, ...]

    @classmethod
    def of(cls, couplings: Couplings, numbering: Sequence[int] = (), **design: Any) -> Self:
        """Return the synthesis for A. The strings decide the numbering."""
        group = cast(PauliCouplings, couplings).group
        return cls(group.classes.tolist(), pivots=tuple(group.pivots), **design)

    def record(self) -> dict[str, Any]:
        """Record the design. The rest follows from the strings."""
        return {"synthesis": self.name, "product": self._design()}

    def accepted(self, counts: Floats) -> Floats:
        """Share the shots of each class among its rows."""
        return super().accepted(counts) * (counts.shape[1] / len(self.numbering))

    def readout(self, counts: Floats) -> Floats:
        """Sum the flagged counts over the classes."""
        return counts[1].reshape(-1, 2).sum(axis=0)

    def _terms(self, hamiltonian: MaxQpHamiltonian) -> PauliSum:
        return {
            string: weight * coefficient
            for weight, operator in hamiltonian.terms
            for string, coefficient in cast(PauliOperator, operator).strings.items()
            if weight * coefficient
        }

    def _order(self, terms: PauliSum, objective: PauliSum, bits: int) -> list[PauliString]:
        return short_order(list(dict.fromkeys([IDENTITY, *terms, *objective])))

    def _copied(self, n: int) -> list[int]:
        return list(self.pivots)


PRODUCT_SYNTHESES: dict[type[Operator], type[ProductSynthesis]] = {
    SparseMatrix: ProductSynthesis,
    PauliOperator: StringSynthesis,
}


def product_class(couplings: Couplings) -> type[ProductSynthesis]:
    """Look up the product synthesis for the kind of operator that A is."""
    return PRODUCT_SYNTHESES[type(couplings.operator)]
