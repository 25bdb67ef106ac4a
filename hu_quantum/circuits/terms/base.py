"""What a term circuit offers: factors for a product formula, a block encoding and a readout.

Formulas, walks, filters and the error budget use these interfaces, and never ask for a term's kind.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from qiskit import QuantumCircuit
from scipy import sparse

from hu_quantum.arrays import Complexes, Floats, Integers
from hu_quantum.circuits.block import Block, bits_for
from hu_quantum.circuits.data_loading.lookup import Query
from hu_quantum.circuits.data_loading.rotations import AmplitudePreparation
from hu_quantum.circuits.elementary import CCX, UNDO_AND, Op, Ops, Qubits, X
from hu_quantum.circuits.patterns import Imported
from hu_quantum.operators.fixed_point import MAX_BITS


class Matching(NamedTuple):
    """A matching is a Hermitian matrix with one entry in each row, given with its column."""

    columns: Integers
    values: np.ndarray

    def evolve(self, vectors: Complexes, time: float) -> Complexes:
        """Apply exp(−i·time·M) to each column of ``vectors``."""
        sizes = np.abs(self.values)
        hop = -1j * np.sin(time * sizes) * np.sign(self.values)
        moved = vectors[self.columns]
        moved *= hop[:, None]
        moved += np.cos(time * sizes)[:, None] * vectors
        return moved

    def commutes(self, other: "Matching") -> bool:
        """Return whether both products, which are matchings too, have the same entries."""
        (f, a), (g, b) = self, other
        products = a * b[f]
        return not ((products != b * a[g]).any() or (g[f] != f[g])[products != 0].any())

    def to_sparse(self) -> sparse.csr_array:
        """Return the matrix."""
        size = len(self.columns)
        return sparse.csr_array((self.values, self.columns, np.arange(size + 1)), (size, size))


class Factor(ABC):
    """A factor is a part of H whose exponential is an exact circuit.

    Attributes:
        copies: How many factors this one stands for in a modelled count.
    """

    copies = 1

    @abstractmethod
    def exponential(self, time: Any, controlled: bool) -> Block:
        """Return exp(−i·time·factor), with the registers ``control``, ``system`` and ``work``."""

    @abstractmethod
    def matchings(self) -> list[Matching]:
        """Return commuting matchings that add up to the factor. They serve to size a formula."""

    def as_strings(self) -> tuple[list[tuple[str, float]], float]:
        """Return labelled Pauli strings, and a bound on the norm of all else in the factor."""
        return [], sum(float(np.abs(matching.values).max()) for matching in self.matchings())

    def support(self, system: Qubits) -> Qubits:
        """Return the qubits of ``system`` on which the exponential acts."""
        return system


# A layer is a set of factors that commute.
Layer = tuple[Factor, ...]


class BlockEncoding(ABC):
    """A block encoding is a unitary U = PREPARE†·SELECT·PREPARE with SELECT² = 1.

    Between states whose ancilla is 0, U is the sum of ``terms``, less their centres, over
    ``alpha``. Only SELECT is controlled.

    Attributes:
        terms: The terms at the widths to which they were rounded.
        ancilla, prepare_work, select_work: Numbers of qubits.
        held_together: Two queries whose answers are held at the same time, if there are any.
    """

    terms: tuple["TermCircuit", ...]
    alpha: float
    ancilla: int
    prepare_work = 0
    select_work: int
    held_together: tuple[Query, Query] | None = None

    @abstractmethod
    def prepare(self, system: Qubits, ancilla: Qubits, work: Qubits) -> Ops:
        """Yield the gates of PREPARE."""

    @abstractmethod
    def select(self, control: int, system: Qubits, ancilla: Qubits, work: Qubits) -> Ops:
        """Yield the gates of SELECT."""


class EncodingSum(BlockEncoding):
    """This encodes a sum of two encodings. One more ancilla draws either by its alpha."""

    def __init__(self, first: BlockEncoding, second: BlockEncoding) -> None:
        self._first, self._second = first, second
        self.terms, self.alpha = first.terms + second.terms, first.alpha + second.alpha
        self.ancilla = first.ancilla + 1 + second.ancilla
        self.prepare_work = max(first.prepare_work, second.prepare_work)
        self.select_work = 1 + max(first.select_work, second.select_work)
        self.held_together = first.held_together or second.held_together

    def prepare(self, system: Qubits, ancilla: Qubits, work: Qubits) -> Ops:
        """Prepare both encodings, and the qubit that is 1 for the first."""
        first, choice, second = self._split(ancilla)
        weights = np.array([self._second.alpha, self._first.alpha] if self.alpha else [1.0])
        yield from self._first.prepare(system, first, work)
        yield AmplitudePreparation(1, weights).on(state=[choice])
        yield from self._second.prepare(system, second, work)

    def select(self, control: int, system: Qubits, ancilla: Qubits, work: Qubits) -> Ops:
        """Apply the SELECT of whichever encoding was drawn."""
        first, choice, second = self._split(ancilla)
        active, *scratch = work
        for encoding, qubits in ((self._first, first), (self._second, second)):
            yield Op(CCX, (control, choice, active))
            yield from encoding.select(active, system, qubits, scratch)
            yield from (Op(UNDO_AND, (control, choice, active)), Op(X, (choice,)))

    def _split(self, ancilla: Qubits) -> tuple[Qubits, int, Qubits]:
        middle = self._first.ancilla
        return ancilla[:middle], ancilla[middle], ancilla[middle + 1 :]


class DiagonalFilter(Block):
    """This gate sets ``kept`` with a probability that depends on the row in ``system``.

    With probabilities proportional to 1/pᵢ, the part of ρ that is kept is SρS for
    S = diag(p)^(−1/2), whose diagonal is flat.
    """

    stage = "diagonal_filter"

    def __init__(self, system: int, work: int) -> None:
        super().__init__("diagonal_filter", system=system, kept=1, work=work)

    def row_angles(self) -> Floats:
        """Return the RY angle of ``kept`` for each row, for the emulator, which runs no gate."""
        raise NotImplementedError


class BasisChange(Imported):
    """After this gate, a measurement of ``system`` reads some operators that commute."""

    stage = "basis_change"

    def __init__(self, circuit: QuantumCircuit) -> None:
        super().__init__("basis_change", circuit, system=circuit.num_qubits)


class Readout(NamedTuple):
    """A readout is a gate, after which ``phase`` is measured if it has one, and else ``system``.

    Attributes:
        readings: By the number of an operator, what each outcome counts for. The operator's
            average is the sum of its mean readings in all readouts.
        blur: What phase estimation adds to the variance of a reading.
    """

    gate: Block
    readings: dict[int, Floats]
    blur: float = 0.0


class TermCircuit(ABC):
    """A term circuit is a weighted operator in the form that gates take.

    Attributes:
        uses_tables: Whether problems of this kind are read through the oracles.
        centre: The multiple of the identity that factors and encodings leave out.
    """

    uses_tables: ClassVar[bool] = True
    centre: float = 0.0

    @classmethod
    @abstractmethod
    def of(cls, operator: Any) -> list["TermCircuit"]:
        """Return term circuits that add up to an operator of this kind."""

    @classmethod
    def combined(cls, terms: Sequence[Self]) -> Sequence[Self]:
        """Return terms of this kind as few as is worthwhile."""
        return terms

    @classmethod
    @abstractmethod
    def diagonal_filter(cls, couplings: Any, words: Integers, bits: int) -> DiagonalFilter:
        """Return the filter that has one of these angles for each class of the couplings' rows."""

    @classmethod
    def readouts(
        cls, operators: Mapping[int, Any], estimation: Callable[[int, Any], Readout]
    ) -> list[Readout]:
        """Return few readouts that together measure these numbered operators of this kind.

        Diagonal matrices share a reading of the row. Any other takes its phase ``estimation``.
        """
        readouts, diagonals = [], {}
        for number, operator in operators.items():
            matrix, qubits = operator.to_sparse(), bits_for(operator.n)
            if matrix.count_nonzero() == np.count_nonzero(matrix.diagonal()):
                diagonals[number] = np.pad(matrix.diagonal().real, (0, 2**qubits - operator.n))
            else:
                readouts.append(estimation(number, operator))
        if diagonals:
            readouts.append(Readout(BasisChange(QuantumCircuit(qubits)), diagonals))
        return readouts

    @abstractmethod
    def scaled(self, weight: float) -> Self:
        """Return the term times ``weight``."""

    def transposed(self) -> Self:
        """Return the term's transpose, which is its complex conjugate."""
        return self

    def rounded(self, error: float, bits: int | None) -> Self:
        """Return the term with factors that are within ``error`` of it, or ``bits`` bits wide."""
        return self

    def rounding_error(self) -> float:
        """Return a bound on the operator norm of what rounding does to the term."""
        return 0.0

    @abstractmethod
    def factors(self) -> list[Factor]:
        """Return the parts that are not 0, in the order of a plain product formula."""

    def layerings(self) -> list[list[Layer]]:
        """Return the arrangements of the term in layers that are worth comparing."""
        return [[(factor,) for factor in self.factors()]]

    @abstractmethod
    def normalisation(self, block_encoding: str) -> float:
        """Return the alpha of the block encoding of that name."""

    def padded(self, extra: float) -> Self:
        """Return the term with an alpha that is larger by ``extra``."""
        raise NotImplementedError

    @abstractmethod
    def encoding(self, block_encoding: str, error: float, bits: int | None) -> BlockEncoding:
        """Return the block encoding of that name, within ``error`` or ``bits`` bits wide."""

    @property
    def words(self) -> Integers | None:
        """The contents of the table that is rewritten when the term's weight changes, if one is."""
        return None

    def writes_since(self, words: Integers | None) -> int:
        """Return how many cells of that table change if it held ``words``, or nothing yet."""
        return 0


def least_bits(error_at: Callable[[int], float], error: float, least: int = 1) -> int:
    """Return the narrowest word, from ``least`` bits up, whose rounding stays within ``error``."""
    return next((bits for bits in range(least, MAX_BITS) if error_at(bits) <= error), MAX_BITS)
