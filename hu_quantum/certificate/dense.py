"""The certificate from one diagonalisation of H."""

from dataclasses import replace
from typing import Any

import numpy as np

from hu_quantum.certificate.bounds import Bounds
from hu_quantum.hamiltonian import Hamiltonian
from hu_quantum.oracles.protocol import Measurement
from hu_quantum.problems.couplings import Couplings


class DenseCertificate:
    """Keeps the best bounds that any H seen so far gives. It takes nothing measured on trust."""

    def __init__(self, couplings: Couplings) -> None:
        self._matrix = couplings.to_dense()
        dual = np.abs(self._matrix).sum(axis=1)
        self.bounds = Bounds(0.0, float(dual.sum()), np.eye(couplings.n), dual)

    def update(self, hamiltonian: Hamiltonian, measurement: Measurement) -> None:
        """Tighten the bounds with the Gibbs state of H and the dual vector in its diagonal."""
        if hamiltonian.a >= 0:
            return
        energies, levels = np.linalg.eigh(hamiltonian.to_dense())
        factor = levels * np.exp(np.maximum(energies[0] - energies, -600) / 2)
        factor /= np.linalg.norm(factor, axis=1, keepdims=True)
        lower = float(np.vdot(factor, self._matrix @ factor))
        dual = (hamiltonian.d - energies[0]) / -hamiltonian.strength
        if lower > self.bounds.lower:
            self.bounds = replace(self.bounds, lower=lower, factor=factor)
        if dual.sum() < self.bounds.upper:
            self.bounds = replace(self.bounds, upper=float(dual.sum()), dual=dual)

    def snapshot(self) -> dict[str, Any]:
        """The best bounds and their witnesses."""
        return dict(vars(self.bounds))

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Continue from a snapshot."""
        self.bounds = Bounds(**snapshot)
