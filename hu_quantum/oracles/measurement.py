"""The one protocol between the loops and whatever holds the Gibbs state."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from hu_quantum.arrays import Floats
from hu_quantum.io.state import Resumable
from hu_quantum.operators.components import Spectra
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian


@dataclass(frozen=True, eq=False)
class Measurement:
    """A measurement is what a loop learns about ρ = e^(−H)/Z.

    Attributes:
        diagonal: An estimate of ⟨i|ρ|i⟩, summing to 1.
        objective: An estimate of tr(Âρ).
        accepted_shots: The samples behind ``diagonal``; None if it was computed.
        objective_error: The standard error of ``objective``, where its shots are known.
        gap: The certificate's gap at H in units of n‖A‖, if circuits measured it.
        lower, upper: What the certificate's bounds at H are expected to be. They prove nothing.
        spectra: The eigensystems of H, if the oracle diagonalised it.
    """

    diagonal: Floats
    objective: float
    accepted_shots: int | None = None
    objective_error: float | None = None
    gap: float | None = None
    lower: float = -math.inf
    upper: float = math.inf
    spectra: list[Spectra] = field(default_factory=list)


@dataclass(frozen=True, eq=False, kw_only=True)
class TaperedMeasurement(Measurement):
    """This measurement is of so few shots that it must say how much of it is noise.

    Attributes:
        noise: The variance of n·pᵢ from shot noise, as a mean over the rows.
        unevenness: n·Σpᵢ² − 1 of the true diagonal, which is 0 if that is flat.
        uneven_gap: At least this part of the gap is for a flatter diagonal to remove.
    """

    noise: float
    unevenness: float
    uneven_gap: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class ProbedMeasurement(Measurement):
    """A measurement with the sketch of the state behind it.

    Attributes:
        free_energy: f such that e^(f − H) has a mean diagonal of 1.
        factor: The rows of e^(−H/2)·probes, normalised: a feasible V, in float32.
        value: tr(A·VVᵀ), computed in float64 with the rows of ``factor`` normalised afresh.
    """

    free_energy: float
    factor: Floats
    value: float


class GibbsOracle(Resumable, ABC):
    """A Gibbs oracle prepares Gibbs states and measures them."""

    @abstractmethod
    def measure(self, hamiltonian: MaxQpHamiltonian) -> Measurement:
        """Measure the diagonal and the objective of e^(−H)/Z."""
