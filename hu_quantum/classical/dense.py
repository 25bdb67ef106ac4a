"""The dense run for Pauli strings, which also flattens the diagonal before it ends.

Its D is an answer in itself, a few numbers that describe the whole state. The bounds alone can meet
while the diagonal is still uneven.
"""

import math
from typing import Any

import numpy as np
from scipy.special import exprel

from hu_quantum.arrays import Floats
from hu_quantum.errors import LimitReached
from hu_quantum.operators.components import Spectra, diagonalise, split
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import DenseMeasurement, GibbsOracle, Measurement
from hu_quantum.updates.loop import Target

_RIDGE = 1e-13
_MOST_STEPS = 40

STALLED = (
    "the bounds stopped improving: ask for a wider --gap, or for --eps if the optimum is near 0"
)

_FIRST_GROWTH, _LEAST_GROWTH, _MOST_GROWTH = 4.0, 1.5, 30.0
# Distances from the path: below the first, grow more boldly; above the second, less; above the
# third, hold β and only correct; above the last, go back.
_CLOSE, _FAR, _ASTRAY, _LOST = 0.3, 0.6, 1.0, 3.0
_OVERSHOOT = 3.0
_PATIENCE = 30
_COLDEST = 1e14

_FLAT = 0.01  # in ‖p − 1/n‖₁


class Response:
    """J = −∂(diag X)/∂d on each block: the Hessian of tr e^(−H), applied but never formed.

    J·v = diag(U(K∘(Uᵀ diag(v) U))Uᵀ), with K the divided differences of the occupations. Only
    occupied levels need a row of K. Vectors have shape (m, s).
    """

    def __init__(self, spectra: Spectra) -> None:
        self.spectra = spectra
        excitations, occupations = spectra.excitations, spectra.occupations
        # J's least eigenvalue is about 1/(the spread of H): a level matters down to that weight.
        cutoff = 10 + np.log1p(excitations[:, -1:])
        count = np.count_nonzero((excitations < cutoff).any(axis=0))
        self._levels, self._occupied = spectra.levels, spectra.levels[..., :count].copy()
        self._kernel = np.maximum(occupations[..., None], occupations[:, None, :count])
        self._kernel *= exprel(-np.abs(excitations[..., None] - excitations[:, None, :count]))
        self._kernel[:, count:] *= 2
        # 2X∘(H − E₀ + 2)⁻¹ has a kernel within a factor 2 + Eₖ − E₀ of K on level k, whatever β is.
        state, resolvent = (
            spectra.root_of(occupations[:, :count]),
            spectra.root_of(2 / (2 + excitations)),
        )
        model = (state @ state.mT) * (resolvent @ resolvent.mT)
        np.einsum("mii->mi", model)[:] += _RIDGE
        self._inverse_model = np.linalg.inv(model)

    def __matmul__(self, change: Floats) -> Floats:
        mixing = self._levels.mT @ (change[..., None] * self._occupied)
        moved = self._levels @ (self._kernel * mixing)
        return np.einsum("mik,mik->mi", moved, self._occupied) + _RIDGE * change

    def estimate(self, wanted: Floats) -> Floats:
        """J⁻¹·wanted, to within a modest factor."""
        return (self._inverse_model @ wanted[..., None])[..., 0]

    def solve(self, wanted: Floats, tolerance: float) -> Floats:
        """J⁻¹·wanted by conjugate gradients, until rᵀJ⁻¹r is about ``tolerance`` for each spin."""
        change, residual = np.zeros_like(wanted), wanted.copy()
        direction = self.estimate(residual)
        size = _dot(residual, direction)
        enough = np.minimum(tolerance * wanted.shape[1], 1e-3 * size)
        for _ in range(_MOST_STEPS):
            image = self @ direction
            length = _ratio(size, _dot(direction, image))
            change += length * direction
            residual -= length * image
            guess = self.estimate(residual)
            size, before = _dot(residual, guess), size
            if np.all(size <= enough + 1e-24):
                break
            direction = guess + _ratio(size, before) * direction
        return change


def _dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("mi,mi->m", left, right)[:, None]


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Zero for a block that has converged exactly."""
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 1e-100)


class NewtonRule:
    """Predicts the d that keeps the diagonal flat at a larger β, and backtracks if it was wrong.

    The merit of H is (Σd + Σ s·ln(nZ/s))/β over components of s spins. It is the upper bound with
    a soft maximum in place of λmax, and it is least where the diagonal is flat. A step that raises
    it, or that loses the diagonal, is halved.
    """

    finished = False

    def __init__(self, start: MaxQpHamiltonian, target: Target) -> None:
        self.hamiltonian = self._anchor = start
        self._target = target
        self._merit: float | None = None
        self._growth = _FIRST_GROWTH
        self._idle = 0

    def observe(self, measurement: Measurement) -> None:
        """Step from this state if it is an advance, and otherwise go half of the way back."""
        assert isinstance(measurement, DenseMeasurement)
        self._idle += 1
        if self._idle > _PATIENCE or self.hamiltonian.a < -_COLDEST:
            raise LimitReached(STALLED)
        trial = _normalised(self.hamiltonian, measurement.spectra)
        merit = float((trial.d.sum() + np.log(trial.n) * trial.n) / -trial.a)
        if self._merit is not None and merit > self._merit + 1e-13 * abs(self._merit):
            return self._retreat()
        responses = [Response(part) for part in measurement.spectra]
        distance = _distance(responses, trial.n)
        if trial.a < self._anchor.a:
            if distance > _LOST:
                return self._retreat()
            power = 1.5 if distance < _CLOSE else 0.7 if distance > _FAR else 1.0
            self._growth = float(np.clip(self._growth**power, _LEAST_GROWTH, _MOST_GROWTH))
        if trial.a < 1.1 * self._anchor.a:
            self._idle = 0
        self._anchor, self._merit = trial, merit
        growth = 1.0 if distance > _ASTRAY else min(self._growth, self._needed(measurement.spectra))
        self.hamiltonian = _advanced(trial, responses, growth)
        return None

    def snapshot(self) -> dict[str, Any]:
        """The last accepted Hamiltonian, the one on trial, and the step control."""
        return {
            "hamiltonians": [[h.a, h.d] for h in (self.hamiltonian, self._anchor)],
            "control": [self._merit, self._growth, self._idle],
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Continue from a snapshot."""
        self.hamiltonian, self._anchor = (
            MaxQpHamiltonian(self._anchor.couplings, a, d) for a, d in snapshot["hamiltonians"]
        )
        self._merit, self._growth, self._idle = snapshot["control"]

    def _retreat(self) -> None:
        middle = (self._anchor + self.hamiltonian) * 0.5
        if middle.a < self._anchor.a:
            self._growth = max(middle.a / self._anchor.a, _LEAST_GROWTH)
        self.hamiltonian = middle

    def _needed(self, spectra: list[Spectra]) -> float:
        """The growth of β that should meet the target. On the path the gap is n·⟨H − E₀⟩·‖A‖/β."""
        anchor = self._anchor
        heat = sum(float(np.vdot(part.occupations, part.excitations)) for part in spectra)
        # Σd·‖A‖/β is the upper bound, but for terms of the size of the gap.
        upper = anchor.d.sum() / -anchor.strength
        width = float(self._target.width(upper, upper)) * -anchor.strength
        if heat < 0.7 * width:
            return 1.0
        return _MOST_GROWTH if 2 * heat >= width * _MOST_GROWTH else 2 * heat / width


def _normalised(hamiltonian: MaxQpHamiltonian, spectra: list[Spectra]) -> MaxQpHamiltonian:
    """H shifted on each component, so that e^(−H) has a mean diagonal of 1 there."""
    d = hamiltonian.d.copy()
    for part in spectra:
        d[part.blocks.spins] -= part.free_energies
    return MaxQpHamiltonian(hamiltonian.couplings, hamiltonian.a, d)


def _distance(responses: list[Response], n: int) -> float:
    """How far the diagonal is from flat: the larger of its mean error and Newton's decrement."""
    error = decrement = 0.0
    for response in responses:
        excess = response.spectra.diagonal - 1
        error += np.abs(excess).sum()
        decrement += np.vdot(excess, response.estimate(excess))
    return float(max(error / n, np.sqrt(abs(decrement) / n)))


def _advanced(
    anchor: MaxQpHamiltonian, responses: list[Response], growth: float
) -> MaxQpHamiltonian:
    """growth·H, with the change of d that makes diag X = 1 to first order."""
    d = growth * anchor.d
    for response in responses:
        part = response.spectra
        drift = (growth - 1) * part.diagonal_of(part.occupations * np.log(part.occupations))
        step = response.solve(part.diagonal - 1 + drift, 1e-3 / growth)
        d[part.blocks.spins] += _damped(step, part, growth)
    # The step is constant on A's classes of rows, but for rounding.
    return MaxQpHamiltonian(anchor.couplings, growth * anchor.a, anchor.couplings.class_mean(d))


def _damped(step: Floats, spectra: Spectra, growth: float) -> Floats:
    """Shorten a block's step if an unoccupied level would fall far below the ground."""
    shifts = np.einsum("mik,mik,mi->mk", spectra.levels, spectra.levels, step)
    falls = (shifts[:, :1] - shifts) / (growth * (spectra.excitations + _OVERSHOOT))
    return step / np.maximum(falls.max(axis=1, keepdims=True), 1.0)


class DenseOracle(GibbsOracle):
    """Measures exactly, in O(s³) time for each component of s spins."""

    def __init__(self, couplings: Couplings) -> None:
        self._components = split(couplings)

    def measure(self, hamiltonian: MaxQpHamiltonian) -> DenseMeasurement:
        """Diagonalise H, and read the diagonal and the objective off its levels."""
        spectra = diagonalise(hamiltonian, self._components)
        least = min(part.free_energies.min() for part in spectra)
        diagonal, objective = np.empty(hamiltonian.n), 0.0
        for part in spectra:
            shares = np.exp(least - part.free_energies)
            diagonal[part.blocks.spins] = shares * part.diagonal
            occupied = np.count_nonzero(part.occupations.max(axis=0) > 1e-17)
            root = part.root_of(shares * part.occupations[:, :occupied])
            objective += np.vdot(root, part.blocks.matrices @ root)
        trace = diagonal.sum()
        objective = float(objective / trace / (hamiltonian.couplings.norm or 1.0))
        return DenseMeasurement(diagonal / trace, objective, spectra=spectra)

    def snapshot(self) -> dict[str, Any]:
        """Nothing carries over from one state to the next."""
        return {}

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Nothing carries over from one state to the next."""


class FlatteningOracle(DenseOracle):
    """Is the run's goal as well: ``target``, at a state whose diagonal is flat."""

    def __init__(self, couplings: Couplings, target: Target) -> None:
        super().__init__(couplings)
        self._target, self._error = target, math.inf

    def measure(self, hamiltonian: MaxQpHamiltonian) -> DenseMeasurement:
        """Measure, and note how uneven the diagonal is."""
        measurement = super().measure(hamiltonian)
        self._error = float(np.abs(measurement.diagonal - 1 / hamiltonian.n).sum())
        return measurement

    def met(self, lower: float, upper: float) -> bool:
        """Whether the run ends here."""
        return self._error <= _FLAT and self._target.met(lower, upper)

    def gap_and_target(self, lower: float, upper: float) -> tuple[float, float]:
        """The target's."""
        return self._target.gap_and_target(lower, upper)

    def snapshot(self) -> dict[str, Any]:
        """The last state's error."""
        return {"error": self._error}

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Continue from a snapshot."""
        self._error = snapshot["error"]
