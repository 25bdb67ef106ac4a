"""The fast rule for measured diagonals: matrix scaling with momentum, under a rising β."""

from typing import Any

import numpy as np

from hu_quantum.errors import LimitReached
from hu_quantum.hamiltonian import Hamiltonian
from hu_quantum.oracles.protocol import Measurement
from hu_quantum.problems.couplings import Couplings


class ScalingRule:
    """Steps y ← y + log(n·p)/β, and raises β whenever the diagonal p is nearly flat."""

    finished = False

    def __init__(self, couplings: Couplings) -> None:
        self.hamiltonian = Hamiltonian(couplings, -2.0, np.zeros(couplings.n))
        self._velocity = np.zeros(couplings.n)

    def observe(self, measurement: Measurement) -> None:
        """Take one step."""
        old = self.hamiltonian
        if old.a < -1e5:
            raise LimitReached("the bounds stopped improving")
        self._velocity = 0.5 * self._velocity + np.log(old.n * measurement.diagonal + 1e-3)
        growth = 1.5 if np.abs(measurement.diagonal - 1 / old.n).sum() < 0.3 else 1.0
        self.hamiltonian = Hamiltonian(old.couplings, old.a, old.d + self._velocity) * growth

    def snapshot(self) -> dict[str, Any]:
        """The Hamiltonian and the momentum."""
        return {"a": self.hamiltonian.a, "d": self.hamiltonian.d, "velocity": self._velocity}

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Continue from a snapshot."""
        self.hamiltonian = Hamiltonian(self.hamiltonian.couplings, snapshot["a"], snapshot["d"])
        self._velocity = snapshot["velocity"]
