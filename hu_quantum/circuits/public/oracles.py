"""The three oracles through which the circuits read a matrix.

The off-diagonal entries are split into *colours*: sets in which no two share a row. With s
nonzeros in a row there are at most s + 1 of them. A number is stored as ``bits`` bits of
magnitude m and then a sign bit, and stands for ±scale·m/(2^bits − 1).
"""

from typing import Any

from hu_quantum.circuits.data_loading.lookup import Query
from hu_quantum.circuits.data_loading.sparse_oracle import SparseOracle, TableOracle
from hu_quantum.circuits.public.encoding import as_tables
from hu_quantum.circuits.terms.diagonal import DiagonalTerm
from hu_quantum.errors import InputError, check_count
from hu_quantum.operators.fixed_point import MAX_BITS
from hu_quantum.problems.hermitian import real_vector, to_operator


class PositionOracle(Query):
    """|i⟩|z⟩ → |i⟩|z ⊕ j⟩, where j is row i's partner in one colour, or i if it has none.

    Registers: ``address``, ``word``, ``work``. It takes about two Toffolis for each address.

    Args:
        matrix: Real and symmetric, in any form that ``evolution`` takes.
        colour: From 0. With None, ``address`` holds the row and then the colour.

    Attributes:
        colours: How many colours there are.

    Raises:
        InputError: If the matrix is not real and symmetric, or has no such colour.

    Example:
        >>> from qiskit.quantum_info import Statevector
        >>> gate = hq.circuits.PositionOracle([[0, 0, 2], [0, 0, 0], [2, 0, 0]], colour=0)
        >>> print(Statevector(gate).probabilities(gate.wires.word).argmax())  # row 0's partner
        2
    """

    def __init__(self, matrix: Any, colour: int | None = None) -> None:
        oracle = _oracle(matrix, colour)
        super().__init__("position", oracle.position_oracle(colour).body, relative=True)
        self.colours = oracle.colours


class EntryOracle(Query):
    """|i⟩|z⟩ → |i⟩|z ⊕ the entry that joins row i to its partner in one colour⟩.

    Registers: ``address``, ``word``, ``work``. It takes about two Toffolis for each address.
    The word is a magnitude m and then a sign bit, and stands for ±scale·m/(2^bits − 1).

    Args:
        matrix: Real and symmetric, in any form that ``evolution`` takes.
        colour: From 0. With None, ``address`` holds the row and then the colour.
        bits: Of the magnitude.

    Attributes:
        scales: For each colour, what the largest magnitude stands for.

    Raises:
        InputError: If the matrix is not real and symmetric, or has no such colour.

    Example:
        >>> from qiskit.quantum_info import Statevector
        >>> gate = hq.circuits.EntryOracle([[0, -2], [-2, 0]], colour=0, bits=2)
        >>> print(Statevector(gate).probabilities(gate.wires.word).argmax(), gate.scales)
        7 [2.]
    """

    def __init__(self, matrix: Any, colour: int | None = None, *, bits: int = 8) -> None:
        oracle = _oracle(matrix, colour)
        super().__init__("entry", oracle.entry_oracle(_checked(bits), colour).body)
        self.colours, self.scales = oracle.colours, oracle.scales


class DiagonalOracle(Query):
    """|i⟩|z⟩ → |i⟩|z ⊕ (diagonal[i] − centre)⟩, in the format of :class:`EntryOracle`.

    Registers: ``address``, ``word``, ``work``. It takes about two Toffolis for each address.

    Args:
        diagonal: One real number for each row.
        bits: Of the magnitude.

    Attributes:
        centre: The middle of the diagonal's range.
        scale: What the largest magnitude stands for.

    Raises:
        InputError: If the diagonal is no real vector.

    Example:
        >>> gate = hq.circuits.DiagonalOracle([1, 2, 5], bits=3)
        >>> gate.centre, gate.scale
        (3.0, 2.0)
    """

    def __init__(self, diagonal: Any, *, bits: int = 8) -> None:
        store = DiagonalTerm.holding(real_vector(diagonal)).rounded(0.0, _checked(bits))
        super().__init__("diagonal", store.oracle.body)
        self.centre, self.scale = store.centre, store.scale


def _checked(bits: int) -> int:
    check_count("bits", bits)
    if bits > MAX_BITS:
        raise InputError(f"bits is {bits}: give at most {MAX_BITS}")
    return int(bits)


def _oracle(matrix: Any, colour: int | None) -> SparseOracle:
    entries = as_tables(to_operator(matrix)).entries
    if entries.data.imag.any():
        raise InputError(
            "H has complex entries, and one oracle holds real ones: give H.real, or use evolution "
            "or gibbs_state, which read both parts"
        )
    oracle = TableOracle(entries.real)
    if colour is not None:
        check_count("colour", colour, least=0)
        if colour >= oracle.colours:
            raise InputError(f"colour is {colour}: give one below {oracle.colours}, or None")
    return oracle
