"""A Hamiltonian as a sum of term circuits. This is the one place that looks a kind up."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from typing import Self

from hu_quantum.circuits.terms.base import BlockEncoding, EncodingSum, Layer, TermCircuit
from hu_quantum.circuits.terms.diagonal import DiagonalTerm
from hu_quantum.circuits.terms.matrix import ColourEncoding, ImaginaryTerm, MatrixTerm, MergedTerm
from hu_quantum.circuits.terms.paulis import PauliTerm
from hu_quantum.operators.base import Diagonal, Operator, SparseMatrix
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import Hamiltonian
from hu_quantum.operators.pauli_couplings import PauliCouplings
from hu_quantum.operators.paulis import PauliOperator

_TERM_CIRCUITS: dict[type, type[TermCircuit]] = {
    SparseMatrix: MatrixTerm,
    Diagonal: DiagonalTerm,
    PauliOperator: PauliTerm,
    Couplings: MatrixTerm,
    PauliCouplings: PauliTerm,
}
# Terms stand in this order. A matrix brings a diagonal, so the last term can always be padded.
_ORDER: tuple[type[TermCircuit], ...] = (ImaginaryTerm, PauliTerm, MatrixTerm, DiagonalTerm)


def term_circuit(operator: Operator | Couplings) -> type[TermCircuit]:
    """Return the class of circuits that reads an operator, or a problem's couplings."""
    return _TERM_CIRCUITS[type(operator)]


@dataclass(frozen=True, eq=False)
class HamiltonianTerms:
    """These are the terms of an H with n rows, and its least and greatest energy.

    Attributes:
        modelled_constant: For an H that is only modelled, its Trotter constant at each order.
        grouped: Whether a formula takes commuting factors together, and joins its steps. MaxQP's
            runs do not, since their saved schedules must go on giving the same circuits.
        slack: Where ``spectrum`` only encloses the energies, how far ln Z may lie below minus its
            start.
    """

    terms: tuple[TermCircuit, ...]
    n: int
    spectrum: tuple[float, float]
    modelled_constant: Callable[[int], float] | None = None
    grouped: bool = False
    slack: float = 0.0

    @classmethod
    def of(
        cls,
        hamiltonian: Hamiltonian,
        known: Mapping[Operator, Sequence[TermCircuit]] | None = None,
        spectrum: tuple[float, float] | None = None,
        grouped: bool = False,
    ) -> Self:
        """Return the terms at their narrowest widths, which the error budget then widens.

        Args:
            hamiltonian: Any sum of operators.
            known: The term circuits of operators whose tables have been made already.
            spectrum: The ends of the spectrum, if Lanczos is not to find them.
        """
        by_kind: dict[type[TermCircuit], list[TermCircuit]] = {kind: [] for kind in _ORDER}
        for weight, operator in hamiltonian.terms:
            for term in (known or {}).get(operator) or term_circuit(operator).of(operator):
                by_kind[type(term)].append(term.scaled(weight))
        terms = (term for kind, found in by_kind.items() if found for term in kind.combined(found))
        return cls(tuple(terms), hamiltonian.n, spectrum or hamiltonian.spectrum, grouped=grouped)

    @property
    def centre(self) -> float:
        """The multiple of the identity that factors and encodings leave out."""
        return sum(term.centre for term in self.terms)

    @property
    def reach(self) -> float:
        """The norm of H − centre."""
        return max(abs(end - self.centre) for end in self.spectrum)

    @property
    def log_rarity(self) -> float:
        """A bound on ln(n/Z) − the least energy. A filter must leak less the larger this is."""
        return math.log(self.n) + self.slack

    @property
    def factor_count(self) -> int:
        """The number of strings, colours and diagonals."""
        return sum(len(term.factors()) for term in self.terms)

    def with_terms(self, terms: Iterable[TermCircuit]) -> Self:
        """Return other terms that have the same spectrum."""
        return replace(self, terms=tuple(terms))

    def transposed(self) -> Self:
        """Return the terms of Hᵀ."""
        return self.with_terms(term.transposed() for term in self.terms)

    def merged(self, steps: int) -> Self:
        """Return the terms with the last matrix and the diagonal as one, if there are both."""
        match self.terms[-2:]:
            case [MatrixTerm() as matrix, DiagonalTerm() as diagonal]:
                last = MergedTerm.holding(matrix, diagonal, steps)
                return self.with_terms([*self.terms[:-2], last])
        return self

    def rounded(self, error: float, bits: int | None = None) -> Self:
        """Return the terms with factors that are within ``error`` of H, or ``bits`` bits wide."""
        share = self._share(error)
        return self.with_terms(term.rounded(share, bits) for term in self.terms)

    def rounding_error(self) -> float:
        """Return a bound on the operator norm of what rounding does to H."""
        return sum(term.rounding_error() for term in self.terms)

    def layers(self) -> list[Layer]:
        """Return the factors of all terms in order, each as a layer of its own unless grouped."""
        if self.grouped:
            return self.layerings()[0]
        return [(factor,) for term in self.terms for factor in term.factors()]

    def layerings(self) -> list[list[Layer]]:
        """Return the arrangements of H in layers that are worth comparing."""
        choices = product(*(term.layerings() for term in self.terms))
        return [[layer for layers in choice for layer in layers] for choice in choices]

    def normalisation(self, block_encoding: str) -> float:
        """Return the least alpha of the block encoding of that name."""
        return sum(term.normalisation(block_encoding) for term in self.terms)

    def encoding(
        self, block_encoding: str, error: float, bits: int | None, alpha: float | None = None
    ) -> BlockEncoding:
        """Return a block encoding of H − centre within ``error``, with ``alpha`` if it is given."""
        least, share = self.normalisation(block_encoding), self._share(error)
        *terms, last = self.terms
        terms.append(last.padded((alpha or least or 1.0) - least))
        encodings: list[BlockEncoding] = []
        # By colours, a real matrix and the diagonal share their registers.
        match terms[-2:]:
            case [MatrixTerm() as matrix, DiagonalTerm() as diagonal] if (
                block_encoding == "colours"
            ):
                encodings, terms = [ColourEncoding(matrix, diagonal, share, bits)], terms[:-2]
        encodings += [term.encoding(block_encoding, share, bits) for term in terms]
        return reduce(EncodingSum, encodings)

    def _share(self, error: float) -> float:
        return error / len(self.terms)
