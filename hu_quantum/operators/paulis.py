"""Pauli strings as bit masks, their sums, and the group of Z-strings that some generate."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.errors import TooLarge
from hu_quantum.operators.base import Operator

# Past this, nothing is formed that has a number for each basis state.
MOST_LISTED_QUBITS = 25


class PauliString(NamedTuple):
    """A string has X on the qubits in ``x`` alone, Z on those in ``z`` alone, and Y on both."""

    x: int
    z: int

    @property
    def is_real(self) -> bool:
        """Whether it has an even number of Y."""
        return (self.x & self.z).bit_count() % 2 == 0

    @property
    def sign(self) -> int:
        """A real string is this times its Z part and then its X part, since Y⊗Y = −XZ⊗XZ."""
        return -1 if (self.x & self.z).bit_count() & 2 else 1

    @property
    def support(self) -> int:
        """The mask of the qubits on which it acts."""
        return self.x | self.z

    @property
    def weight(self) -> int:
        """The number of qubits on which it acts."""
        return self.support.bit_count()

    @property
    def letters(self) -> str:
        """Its Paulis on those qubits, from the lowest."""
        return self.label(self.support.bit_length())[::-1].replace("I", "")

    def anticommutes(self, other: "PauliString") -> bool:
        """Return whether the two anticommute. If they do not, they commute."""
        return ((self.x & other.z) ^ (self.z & other.x)).bit_count() % 2 == 1

    def distance(self, other: "PauliString") -> int:
        """Return the number of qubits on which the two differ."""
        return ((self.x ^ other.x) | (self.z ^ other.z)).bit_count()

    def label(self, qubits: int) -> str:
        """Return the string as Qiskit writes it, with qubit 0 last."""
        codes = ((self.x >> q & 1) + 2 * (self.z >> q & 1) for q in reversed(range(qubits)))
        return "".join("IXZY"[code] for code in codes)

    def entries(self, rows: Integers) -> np.ndarray:
        """Return the one entry in each row i, which is in column i ⊕ x."""
        signs = self.sign * (1 - 2 * parities(rows, self.z))
        return signs if self.is_real else -1j * signs


IDENTITY = PauliString(0, 0)
PauliSum = dict[PauliString, float]


def transposed(strings: PauliSum) -> PauliSum:
    """Return the sum's transpose, which negates the strings that have an odd number of Y."""
    return {string: c if string.is_real else -c for string, c in strings.items()}


def basis_states(qubits: int) -> Integers:
    """Return 0 to 2^qubits − 1, unless they are too many."""
    if qubits > MOST_LISTED_QUBITS:
        raise TooLarge(
            f"an operator on {qubits} qubits has 2^{qubits} variables, too many to list: give at "
            f"most {MOST_LISTED_QUBITS} qubits, or use 'hu-quantum estimate' for the cost"
        )
    return np.arange(2**qubits, dtype=np.int32)


def parities(rows: Integers, mask: int) -> Integers:
    """Return, for each row, the sum modulo 2 of its bits in ``mask``."""
    return (np.bitwise_count(rows & mask) & 1).astype(np.int8)


def set_bits(mask: int) -> list[int]:
    """Return the positions of the 1 bits, from the lowest."""
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]


def commuting_sets(groups: Sequence[Sequence[PauliString]]) -> list[list[int]]:
    """Return the numbers of the groups in few sets, within each of which all strings commute.

    This is greedy colouring. It tries the groups in their order, and by DSATUR.
    """
    import rustworkx as rx  # Reading a file must not wait for it.

    strings = [string for group in groups for string in group]
    owners = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    pairs = owners[np.array(anticommutation(strings).nonzero())]
    graph = rx.PyGraph(multigraph=False)
    graph.add_nodes_from(range(len(groups)))
    graph.add_edges_from_no_data([(a, b) for a, b in pairs.T.tolist() if a < b])
    in_order: dict[int, int] = {}
    for group in range(len(groups)):
        taken = {in_order.get(other) for other in graph.neighbors(group)}
        in_order[group] = next(colour for colour in count() if colour not in taken)
    by_saturation = rx.graph_greedy_color(graph, strategy=rx.ColoringStrategy.Saturation)
    colours = min(in_order, by_saturation, key=lambda found: len(set(found.values())))
    return [sorted(k for k in colours if colours[k] == c) for c in sorted({*colours.values()})]


def anticommutation(strings: Sequence[PauliString]) -> sparse.csr_array:
    """Return the matrix that is 1 for each pair of strings that anticommute."""
    width = max((string.support.bit_length() for string in strings), default=0)
    x, z = (sparse.lil_array((len(strings), width), dtype=int) for _ in range(2))
    for row, string in enumerate(strings):
        x[row, set_bits(string.x)] = z[row, set_bits(string.z)] = 1
    overlaps = x.tocsr() @ z.T
    pairs = sparse.csr_array(overlaps + overlaps.T)
    pairs.data %= 2
    return pairs


def echelon(vectors: Iterable[int]) -> list[int]:
    """Return a basis over GF(2), ascending, in which no vector has the highest bit of another."""
    basis: list[int] = []
    for vector in vectors:
        for known in basis:
            vector = min(vector, vector ^ known)
        if vector:
            basis = [*(min(known, known ^ vector) for known in basis), vector]
    return sorted(basis)


def walsh(values: Floats) -> Floats:
    """Return Σₐ (−1)^(a·c)·values[a] for each c, by butterflies."""
    bits = len(values).bit_length() - 1
    cube = values.reshape((2,) * bits)
    for axis in range(bits):
        low, high = np.split(cube, 2, axis)
        cube = np.concatenate([low + high, low - high], axis)
    return cube.ravel()


@dataclass(frozen=True)
class DiagonalGroup:
    """The Z-strings among all products of some strings.

    Basis states on which every one of them has the same sign form a *class*. There are as many
    classes as strings, all of one size. Bit j of a class's number is 1 where generator j is −1.
    """

    qubits: int
    generators: tuple[int, ...]

    @classmethod
    def of(cls, qubits: int, strings: Iterable[PauliString]) -> "DiagonalGroup":
        """Gaussian elimination, with the X parts first. What is left with none is the group."""
        basis = echelon(string.x << qubits | string.z for string in strings)
        return cls(qubits, tuple(vector for vector in basis if not vector >> qubits))

    @property
    def size(self) -> int:
        """The number of strings, the identity included."""
        return 1 << len(self.generators)

    @property
    def pivots(self) -> list[int]:
        """For each generator, a qubit on which no other acts."""
        return [generator.bit_length() - 1 for generator in self.generators]

    @cached_property
    def strings(self) -> list[PauliString]:
        """String a is the product of the generators that the bits of a name."""
        masks = [0]
        for generator in self.generators:
            masks += [mask ^ generator for mask in masks]
        return [PauliString(0, mask) for mask in masks]

    @cached_property
    def representatives(self) -> list[int]:
        """For each class, its basis state that is 0 on every qubit but the pivots."""
        return [sum(1 << self.pivots[j] for j in set_bits(c)) for c in range(self.size)]

    @cached_property
    def classes(self) -> Integers:
        """The class of each basis state."""
        rows = basis_states(self.qubits)
        classes = np.zeros_like(rows)
        for bit, generator in enumerate(self.generators):
            classes |= parities(rows, generator).astype(rows.dtype) << bit
        return classes

    def class_of(self, row: int) -> int:
        """Return the class of one basis state."""
        return sum((row & g).bit_count() % 2 << bit for bit, g in enumerate(self.generators))

    def values(self, coefficients: Mapping[int, float]) -> Floats:
        """Return a sum of the group's strings, given by their masks, on each class."""
        spectrum = np.zeros(self.size)
        for mask, coefficient in coefficients.items():
            spectrum[sum((mask >> q & 1) << j for j, q in enumerate(self.pivots))] = coefficient
        return walsh(spectrum)

    def expansion(self, values: Floats) -> PauliSum:
        """Return the sum of strings that has these values on the classes."""
        return dict(zip(self.strings, (walsh(values) / self.size).tolist(), strict=True))


def by_flip(terms: PauliSum) -> dict[PauliString, dict[int, float]]:
    """Strings that flip the same qubits, as the first of them times a sum of Z-strings."""
    firsts: dict[int, PauliString] = {}
    factors: dict[PauliString, dict[int, float]] = {}
    for string, coefficient in terms.items():
        first = firsts.setdefault(string.x, string)
        factors.setdefault(first, {})[string.z ^ first.z] = first.sign * string.sign * coefficient
    return factors


def to_sparse(qubits: int, terms: PauliSum) -> sparse.csr_array:
    """Return the matrix of strings that are all real or all imaginary, as canonical CSR.

    Butterflies round each flip's entries by at most √n·(qubits + 1)·u of their total size.
    """
    rows, factors = basis_states(qubits), by_flip(terms)
    data = np.empty((len(rows), len(factors)), float if all(s.is_real for s in terms) else complex)
    for place, (first, factor) in enumerate(factors.items()):
        group = DiagonalGroup(qubits, tuple(echelon(factor)))
        data[:, place] = first.entries(rows) * group.values(factor)[group.classes]
    columns = rows[:, None] ^ np.array([first.x for first in factors], rows.dtype)
    starts = len(factors) * np.arange(len(rows) + 1, dtype=rows.dtype)
    matrix = sparse.csr_array((data.ravel(), columns.ravel(), starts), (len(rows), len(rows)))
    matrix.sort_indices()
    matrix.eliminate_zeros()
    return matrix


@dataclass(frozen=True, eq=False)
class PauliOperator(Operator):
    """A Pauli operator is a sum of Pauli strings on ``qubits`` qubits, with real coefficients."""

    qubits: int
    strings: PauliSum

    @classmethod
    def expanding(cls, matrix: sparse.csr_array) -> "PauliOperator":
        """Return the strings that add up to a Hermitian matrix with 2^k rows, but for rounding."""
        qubits, entries = matrix.shape[0].bit_length() - 1, matrix.tocoo()
        rows, strings = basis_states(qubits), {}
        negligible = 4 * qubits * np.finfo(float).eps * np.abs(entries.data).max(initial=0.0)
        for x in np.unique(entries.row ^ entries.col).tolist():
            # A string's entry in row i is (−i)^(its number of Y)·(−1)^(i·z).
            sums = walsh(matrix[rows, rows ^ x]) * 1j ** np.bitwise_count(rows & x) / len(rows)
            for z in np.flatnonzero(np.abs(sums) > negligible).tolist():
                strings[PauliString(x, z)] = float(sums[z].real)
        return cls(qubits, strings)

    @classmethod
    def sum_of(cls, terms: Sequence[tuple[float, "PauliOperator"]]) -> "PauliOperator":
        """Return a weighted sum, without the strings whose coefficient is 0."""
        strings: PauliSum = {}
        for weight, operator in terms:
            for string, coefficient in operator.strings.items():
                strings[string] = strings.get(string, 0.0) + weight * coefficient
        return cls(terms[0][1].qubits, {string: c for string, c in strings.items() if c})

    @property
    def n(self) -> int:
        """The dimension."""
        return 1 << self.qubits

    @property
    def bounds(self) -> tuple[float, float]:
        """The identity's coefficient, plus and minus the sizes of all the others."""
        centre = self.strings.get(IDENTITY, 0.0)
        radius = math.fsum(abs(c) for string, c in self.strings.items() if string != IDENTITY)
        return centre - radius, centre + radius

    @property
    def nonzeros(self) -> int:
        """Each row has one entry for each set of qubits that some string flips."""
        return self.n * max(1, len({string.x for string in self.strings}))

    def to_sparse(self) -> sparse.csr_array:
        """Return the matrix."""
        return self._matrix

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        real = {string: c for string, c in self.strings.items() if string.is_real}
        imaginary = {string: c for string, c in self.strings.items() if not string.is_real}
        matrix = to_sparse(self.qubits, real)
        return matrix + to_sparse(self.qubits, imaginary) if imaginary else matrix

    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        return self._matrix @ block
