"""The model of a run on a sum of Pauli strings that is too large to emulate.

The terms are added one at a time. What a term adds to the free energy is taken to be what it adds
to a cluster of the nearest earlier terms, which is small enough to diagonalise. That is exact while
one cluster holds every term, and close on a chain. It overrates what each term adds where most
terms fail to commute with most others.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from hu_quantum.arrays import Complexes, Floats
from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.circuits.terms.base import DiagonalFilter
from hu_quantum.circuits.terms.hamiltonian import HamiltonianTerms
from hu_quantum.circuits.terms.paulis import ClassFilter, PauliTerm
from hu_quantum.operators.pauli_couplings import PauliCouplings
from hu_quantum.operators.paulis import IDENTITY, PauliString, PauliSum, anticommutation, parities
from hu_quantum.resources.model import ModelledState, RunModel

# i^power·X^x·Z^z
_Product = tuple[int, int, int]

CLUSTER_QUBITS = 7
_MOST_TERMS = 48

_DUAL_SHARES = (0.0, 0.5, 1.0)
# κ over Σ|cₜ|·Λₜ^order, where Λₜ is the weight of the terms that anticommute with term t. As
# measured on chains of 8 to 12 qubits.
_TROTTER_CONSTANTS = {1: 0.22, 2: 0.065, 4: 0.0009}


class Tapering:
    """Splits the group that ``strings`` generate into anticommuting pairs and a centre.

    Each pair becomes X and Z on one qubit, and each central generator Z on a qubit of its own. A
    sum of the strings then has the same eigenvalues, in the same proportions.
    """

    def __init__(self, strings: Sequence[PauliString]) -> None:
        self._pairs: list[tuple[PauliString, PauliString]] = []
        self._centre: list[PauliString] = []
        left = list(strings)
        while left:
            first = left.pop()
            partner = next((other for other in left if first.anticommutes(other)), None)
            if partner is not None:
                self._pairs.append((first, partner))
                left = [_commuting_part(string, first, partner) for string in left]
            elif any(rest := self._outside_centre(first)[0]):
                self._centre.append(rest)

    @property
    def qubits(self) -> int:
        """How many are left."""
        return len(self._pairs) + len(self._centre)

    def matrix(self, terms: dict[PauliString, float]) -> Complexes:
        """Return a sum of those strings on the new qubits."""
        rows = np.arange(2**self.qubits)
        matrix = np.zeros((len(rows), len(rows)), complex)
        for string, coefficient in terms.items():
            power, x, z = self._image(string)
            matrix[rows ^ x, rows] += coefficient * 1j**power * (1 - 2 * parities(rows, z))
        return matrix

    def _image(self, string: PauliString) -> _Product:
        """Multiply up the generators that make ``string``, and their images alongside."""
        built, x, z = (0, 0, 0), 0, 0
        for qubit, (as_x, as_z) in enumerate(self._pairs):
            if string.anticommutes(as_z):
                built, x = _times(built, as_x), x | 1 << qubit
            if string.anticommutes(as_x):
                built, z = _times(built, as_z), z | 1 << qubit
        central = PauliString(string.x ^ built[1], string.z ^ built[2])
        for place in self._outside_centre(central)[1]:
            built, z = _times(built, self._centre[place]), z | 1 << len(self._pairs) + place
        return ((string.x & string.z).bit_count() - built[0]) % 4, x, z

    def _outside_centre(self, string: PauliString) -> tuple[PauliString, list[int]]:
        """Return what elimination by the central generators leaves, and which of them it took."""
        taken: list[int] = []
        for place, generator in enumerate(self._centre):
            if (reduced := _sum(string, generator)) < string:
                string, taken = reduced, [*taken, place]
        return string, taken


def _sum(one: PauliString, other: PauliString) -> PauliString:
    return PauliString(one.x ^ other.x, one.z ^ other.z)


def _commuting_part(string: PauliString, first: PauliString, second: PauliString) -> PauliString:
    """Return ``string`` times whichever of an anticommuting pair make it commute with both."""
    for one, other in ((first, second), (second, first)):
        if string.anticommutes(one):
            string = _sum(string, other)
    return string


def _times(product: _Product, string: PauliString) -> _Product:
    """A string is i^(its Ys)·X^x·Z^z, and moving its X past a Z gives −1."""
    power, x, z = product
    power += (string.x & string.z).bit_count() + 2 * (z & string.x).bit_count()
    return power, x ^ string.x, z ^ string.z


@dataclass(frozen=True)
class Thermal:
    """Of the state ∝ e^(β·M).

    Attributes:
        occupied: The mean of e^(β(λ − λmax)) over all levels.
        depth: The mean of λmax − λ in the state.
        variance: That of λ.
    """

    occupied: float
    depth: float
    variance: float


class ClusterExpansion:
    """Of M = Σ cₜ·Pₜ.

    Attributes:
        ends: Its least and greatest eigenvalue.
    """

    def __init__(self, terms: PauliSum) -> None:
        strings = list(terms)
        links = _links(strings)
        order = reverse_cuthill_mckee(sparse.csr_array(links)) if strings else np.zeros(0, int)
        strings, links = [strings[k] for k in order], links[np.ix_(order, order)]
        # Many clusters are an earlier one with its term, and then cancel.
        counts: dict[frozenset[PauliString], float] = {}
        for last, string in enumerate(strings):
            clusters = _clusters(strings, links, last)
            for earlier in map(frozenset, clusters):
                for cluster, sign in ((earlier | {string}, 1), (earlier, -1)):
                    counts[cluster] = counts.get(cluster, 0) + sign / len(clusters)
        self._spectra = [(count, _levels(terms, x)) for x, count in counts.items() if count and x]
        low, high = (sum(c * levels[end] for c, levels in self._spectra) for end in (0, -1))
        self.ends = float(low), float(high)
        self._least_occupied = 2.0 ** -Tapering(strings).qubits

    def at(self, beta: float) -> Thermal:
        """Return the state at this inverse temperature."""
        logarithm = depth = variance = 0.0
        for multiplicity, levels in self._spectra:
            depths = levels[-1] - levels
            weights = np.exp(-beta * depths)
            mean = np.average(depths, weights=weights)
            logarithm += multiplicity * math.log(weights.mean())
            depth += multiplicity * mean
            variance += multiplicity * np.average((depths - mean) ** 2, weights=weights)
        occupied = max(math.exp(min(logarithm, 0.0)), self._least_occupied)
        return Thermal(occupied, max(float(depth), 0.0), max(float(variance), 0.0))


def _links(strings: list[PauliString]) -> np.ndarray:
    """Terms that share a qubit."""
    supports = np.array([string.x | string.z for string in strings], np.int64)
    return (supports[:, None] & supports) != 0


def _clusters(strings: list[PauliString], links: np.ndarray, last: int) -> list[list[PauliString]]:
    """Return the terms before ``last``, breadth first from it, for as long as they all fit.

    If some do not, there are two clusters to average: odd and even ones err in opposite ways.
    """
    found = [last]
    for reached in found:
        for k in np.flatnonzero(links[reached, :last])[::-1].tolist():
            if k in found:
                continue
            size = Tapering([strings[j] for j in (*found, k)]).qubits
            if size > CLUSTER_QUBITS or len(found) == _MOST_TERMS:
                return [[strings[j] for j in kept] for kept in (found[1:], found[1:-1])]
            found.append(k)
    return [[strings[j] for j in found[1:]]]


def _levels(terms: PauliSum, cluster: frozenset[PauliString]) -> Floats:
    strings = sorted(cluster)
    return np.linalg.eigvalsh(Tapering(strings).matrix({s: terms[s] for s in strings}))


def _trotter_constant(strings: PauliSum, order: int) -> float:
    """Each nested commutator is a product of coefficients of strings that anticommute."""
    sizes = np.abs(list(strings.values()))
    against = anticommutation(list(strings)) @ sizes
    return _TROTTER_CONSTANTS[order] * float(sizes @ against**order)


class ModelledOperator:
    """Â = A/‖A‖ and Â − diag y, by cluster expansion. The designs of an estimate share one.

    A run's y makes λmax(Â − diag y) least among those of mean 0. Here y is the best of a few
    multiples of the rows' absolute sums.

    Attributes:
        ends: A's least and greatest eigenvalue.
        objective: The strings of Â.
    """

    def __init__(self, couplings: PauliCouplings) -> None:
        self.couplings = couplings
        self.ends = ClusterExpansion(couplings.terms).ends
        self.norm = max(-self.ends[0], self.ends[1]) or 1.0
        self.objective = {string: c / self.norm for string, c in couplings.terms.items()}

    @cached_property
    def shifted(self) -> tuple[PauliSum, ClusterExpansion]:
        """The strings of Â − diag y, and their expansion."""
        sums = self.couplings.group.expansion(np.abs(self.couplings.table).sum(axis=1) / self.norm)
        uneven = {string: c for string, c in sums.items() if string != IDENTITY and abs(c) > 1e-9}
        trials = [
            self.objective | {string: -share * c for string, c in uneven.items() if share}
            for share in (_DUAL_SHARES if uneven else [0.0])
        ]
        expansions = [(terms, ClusterExpansion(terms)) for terms in trials]
        return min(expansions, key=lambda pair: pair[1].ends[1])


class StringModel(RunModel):
    """β rises at every state, until the state's mean energy is within ε of its ground."""

    def __init__(
        self, operator: ModelledOperator, design: CircuitDesign, method: str, measured: bool
    ) -> None:
        self._operator, self._group = operator, operator.couplings.group
        n, share = operator.couplings.n, operator.couplings.least_share
        super().__init__(n, self._group.size, share, design, method, measured)

    def _state_at(self, beta: float) -> ModelledState:
        strings, expansion = self._operator.shifted
        thermal, terms = expansion.at(beta), self._terms(strings, -beta, expansion.ends)
        mean = expansion.ends[1] - thermal.depth
        return ModelledState(terms, thermal.occupied, mean, thermal.variance, thermal.depth)

    def _terms(
        self, strings: PauliSum, factor: float, ends: tuple[float, float]
    ) -> HamiltonianTerms:
        """Return the terms with every string of the group, since shot noise puts each in D."""
        noise = dict.fromkeys(self._group.strings[1:], 0.1 / self._group.size if factor < 0 else 0)
        scaled = noise | {string: factor * c for string, c in strings.items()}
        low, high = sorted(factor * end for end in ends)
        present = {string: c for string, c in scaled.items() if c}
        term, constant = PauliTerm(self._group.qubits, present), partial(_trotter_constant, present)
        return HamiltonianTerms((term,), self._n, (low, high), constant)

    def _objective_terms(self) -> HamiltonianTerms:
        low, high = (end / self._operator.norm for end in self._operator.ends)
        return self._terms(self._operator.objective, 1.0, (low, high))

    def _worst_terms(self, norm: float) -> HamiltonianTerms:
        return self._terms(self._operator.shifted[0], -norm, (-1.0, 1.0))

    def _diagonal_filter(self) -> DiagonalFilter:
        return ClassFilter(self._group, np.ones(self._group.size))
