"""A Hamiltonian as a weighted sum of operators, and the sum of two that MaxQP needs."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.operators.base import Operator
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.lanczos import spectrum_ends

# Vectors are multiplied by a Hamiltonian of up to this many entries, to size its circuits.
MOST_VECTOR_ENTRIES = 2**25


class Term(NamedTuple):
    """A term of a Hamiltonian is an operator times a real weight."""

    weight: float
    operator: Operator


class Hamiltonian:
    """A Hamiltonian H = Σ θₖ·Aₖ is a sum of one or more terms of the same dimension."""

    def __init__(self, terms: Iterable[tuple[float, Operator]]) -> None:
        self.terms = tuple(Term(float(weight), operator) for weight, operator in terms)

    @property
    def n(self) -> int:
        """The dimension."""
        return self.terms[0].operator.n

    @property
    def bounds(self) -> tuple[float, float]:
        """An interval that holds the spectrum, by Weyl's inequality. It needs no vector."""
        ends = [sorted(weight * end for end in operator.bounds) for weight, operator in self.terms]
        return sum(low for low, _ in ends), sum(high for _, high in ends)

    @cached_property
    def spectrum(self) -> tuple[float, float]:
        """The least and the greatest energy, by Lanczos."""
        if not np.iscomplexobj(self @ np.zeros(self.n)):
            return spectrum_ends(self.__matmul__, self.n, tolerance=1e-6)
        # On real and imaginary parts, a Hermitian matrix is a symmetric one with the same energies.
        return spectrum_ends(
            lambda parts: (self @ parts.view(complex)).view(float), 2 * self.n, tolerance=1e-6
        )

    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        return np.asarray(sum(weight * (operator @ block) for weight, operator in self.terms))

    def to_dense(self) -> np.ndarray:
        """Return H as an n × n array."""
        return np.asarray(sum(w * operator.to_sparse().toarray() for w, operator in self.terms))


class MaxQpHamiltonian(Hamiltonian):
    """MaxQP's Hamiltonian is H = a·Â + diag(d), with Â = A/‖A‖.

    The loops write H = −β(Â − diag y), so that a = −β and d = βy. Products use A in the form in
    which the problem holds it, and ``terms`` is made only if circuits ask for it.
    """

    def __init__(self, couplings: Couplings, a: float, d: Floats) -> None:
        self.couplings, self.a, self.d = couplings, a, d

    @classmethod
    def zero(cls, couplings: Couplings) -> "MaxQpHamiltonian":
        """Return H = 0, whose Gibbs state is maximally mixed."""
        return cls(couplings, 0.0, np.zeros(couplings.n))

    @cached_property
    def terms(self) -> tuple[Term, ...]:  # type: ignore[override]
        """The term of A, and then that of D."""
        diagonal = self.couplings.diagonal_operator(self.d)
        return Term(self.strength, self.couplings.operator), Term(1.0, diagonal)

    @property
    def n(self) -> int:
        """The dimension."""
        return self.couplings.n

    @property
    def strength(self) -> float:
        """The coefficient a/‖A‖ of A itself."""
        return self.a / self.couplings.norm if self.couplings.norm else 0.0

    def __matmul__(self, block: Floats) -> Floats:
        return self.strength * (self.couplings @ block) + (self.d * block.T).T

    def shifted(self, energy: float) -> "MaxQpHamiltonian":
        """Return H + energy."""
        return MaxQpHamiltonian(self.couplings, self.a, self.d + energy)

    def __add__(self, other: "MaxQpHamiltonian") -> "MaxQpHamiltonian":
        return MaxQpHamiltonian(self.couplings, self.a + other.a, self.d + other.d)

    def __mul__(self, factor: float) -> "MaxQpHamiltonian":
        return MaxQpHamiltonian(self.couplings, factor * self.a, factor * self.d)

    def to_dense(self) -> Floats:
        """Return H as an n × n array."""
        dense = self.couplings.to_dense()
        dense *= self.strength
        np.fill_diagonal(dense, self.d)
        return dense
