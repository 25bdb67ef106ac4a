"""Measuring the averages of an SDP's operators: the protocol, exact states, and coin flips.

H is given by its weights on the SDP's scaled operators.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.io.state import Resumable
from hu_quantum.oracles.shots import Coins
from hu_quantum.problems.sdp import Sdp


@dataclass(frozen=True, eq=False)
class Averages:
    """These are the mean reading of each operator, and its variance in the state.

    Attributes:
        accepted_shots: The samples behind each reading; None if the means were computed.
    """

    means: Floats
    variances: Floats
    accepted_shots: int | None = None


class AveragesOracle(Resumable, ABC):
    """This kind of oracle measures every operator of an SDP on a Gibbs state."""

    @abstractmethod
    def measure(self, hamiltonian: Floats) -> Averages:
        """Measure the scaled operators on e^(−H)/Z."""

    def resources(self) -> dict[str, Any] | None:
        """Return what the circuits have cost, if there are any."""
        return None


def mean_readings(
    readings: Sequence[dict[int, Floats]], counts: Sequence[np.ndarray], operators: int
) -> tuple[Floats, Floats, Floats]:
    """Return each operator's mean, variance and standard error, summed over the readouts."""
    means, variances, squared_errors = np.zeros((3, operators))
    for by_operator, outcomes in zip(readings, counts, strict=True):
        shots = outcomes.sum()
        for k, reading in by_operator.items():
            means[k] += (mean := np.average(reading, weights=outcomes))
            variances[k] += (variance := np.average((reading - mean) ** 2, weights=outcomes))
            # An outcome that is too rare to be met still moves the mean by about 1/shots.
            squared_errors[k] += max(variance, np.ptp(reading) ** 2 / shots) / shots
    return means, variances, np.sqrt(squared_errors)


def exact_state(sdp: Sdp, hamiltonian: Floats) -> tuple[np.ndarray, float]:
    """Return e^(−H)/Z and ln Z, by diagonalisation."""
    energies, levels = np.linalg.eigh(sdp.dense_sum(hamiltonian * sdp.scales))
    weights = np.exp(energies[0] - energies)
    occupied = weights > 1e-18
    root = levels[:, occupied] * np.sqrt(weights[occupied] / weights.sum())
    return root @ root.conj().T, float(np.log(weights.sum()) - energies[0])


class ExactOracle(AveragesOracle):
    """This oracle computes the averages classically."""

    def __init__(self, sdp: Sdp) -> None:
        self._sdp = sdp

    def measure(self, hamiltonian: Floats) -> Averages:
        """Diagonalise H."""
        means = self._sdp.averages(exact_state(self._sdp, hamiltonian)[0])
        return Averages(means, 0 * means)


class CoinOracle(Coins, AveragesOracle):
    """This oracle answers an SDP's loop with coin flips."""

    def measure(self, hamiltonian: Floats) -> Averages:
        """Draw ±1 for each reading of each operator."""
        rng = self._next_generator()
        means = 2 * rng.binomial(self._shots, 0.5, len(hamiltonian)) / self._shots - 1
        return Averages(means, 1 - means**2, self._shots)
