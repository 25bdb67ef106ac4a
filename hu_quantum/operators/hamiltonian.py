"""The Hamiltonian H = a·A/‖A‖ + D, kept as a scalar and a vector."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.lanczos import spectrum_ends


@dataclass(frozen=True, eq=False)
class MaxQpHamiltonian:
    """H = a·Â + diag(d) with Â = A/‖A‖. The loops write H = −β(Â − diag y): a = −β, d = βy."""

    couplings: Couplings
    a: float
    d: Floats

    @classmethod
    def zero(cls, couplings: Couplings) -> "MaxQpHamiltonian":
        """H = 0, whose Gibbs state is maximally mixed."""
        return cls(couplings, 0.0, np.zeros(couplings.n))

    @property
    def n(self) -> int:
        """The dimension."""
        return self.couplings.n

    @property
    def strength(self) -> float:
        """The coefficient a/‖A‖ of A itself."""
        return self.a / self.couplings.norm if self.couplings.norm else 0.0

    @cached_property
    def spectrum(self) -> tuple[float, float]:
        """The least and greatest energy, by Lanczos."""
        return spectrum_ends(self.__matmul__, self.n, tolerance=1e-6)

    def __matmul__(self, block: Floats) -> Floats:
        return self.strength * (self.couplings @ block) + (self.d * block.T).T

    def __add__(self, other: "MaxQpHamiltonian") -> "MaxQpHamiltonian":
        return MaxQpHamiltonian(self.couplings, self.a + other.a, self.d + other.d)

    def __mul__(self, factor: float) -> "MaxQpHamiltonian":
        return MaxQpHamiltonian(self.couplings, factor * self.a, factor * self.d)

    def to_dense(self) -> Floats:
        """H as an n × n array."""
        dense = self.couplings.to_dense()
        dense *= self.strength
        np.fill_diagonal(dense, self.d)
        return dense
