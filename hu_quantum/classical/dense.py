"""Hamiltonian Updates with exact states: the dense oracle, and Newton's rule along a rising β."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from hu_quantum.arrays import Floats
from hu_quantum.errors import LimitReached, Option, StopReason
from hu_quantum.io.state import Resumable
from hu_quantum.operators.components import Spectra, diagonalise, split
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import GibbsOracle, Measurement
from hu_quantum.updates.loop import Target

_RIDGE = 1e-13
_MOST_STEPS = 40

_FIRST_GROWTH, _LEAST_GROWTH, _MOST_GROWTH = 4.0, 1.5, 30.0
# Distances from the path: below the first, grow more boldly; above the second, less; above the
# third, hold β and only correct; above the last, go back.
_CLOSE, _FAR, _ASTRAY, _LOST = 0.3, 0.6, 1.0, 3.0
_OVERSHOOT = 3.0
_PATIENCE = 30
_COLDEST = 1e14

_FLAT = 0.01  # in ‖p − 1/n‖₁


def stalled() -> LimitReached:
    """Return what a classical solver raises when it gives up."""
    return LimitReached(
        f"the bounds stopped improving: ask for a wider {Option('gap')}, or for {Option('eps')} if "
        "the optimum is near 0",
        StopReason.STALLED,
    )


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
        """Return J⁻¹·wanted, to within a modest factor."""
        return (self._inverse_model @ wanted[..., None])[..., 0]

    def solve(self, wanted: Floats, tolerance: float) -> Floats:
        """Find J⁻¹·wanted by conjugate gradients, until rᵀJ⁻¹r is about ``tolerance`` a spin."""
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


@dataclass
class NewtonState:
    """The state holds what Newton's rule remembers between Gibbs states.

    Attributes:
        hamiltonians: (a, d) of the H on trial, and of the last one accepted.
        control: The accepted H's merit, the next growth of β, and the states since β last rose.
    """

    hamiltonians: list[tuple[float, Floats]]
    control: tuple[float | None, float, int] = (None, _FIRST_GROWTH, 0)


class NewtonRule(Resumable):
    """Predicts the d that keeps the diagonal flat at a larger β, and backtracks if it was wrong.

    The merit of H is (Σd + Σ s·ln(nZ/s))/β over components of s spins. It is the upper bound with
    a soft maximum in place of λmax, and it is least where the diagonal is flat. A step that raises
    it, or that loses the diagonal, is halved.
    """

    finished = False

    def __init__(self, start: MaxQpHamiltonian, target: Target) -> None:
        self._couplings, self._target = start.couplings, target
        self.state: NewtonState = NewtonState([(start.a, start.d)] * 2)

    @property
    def hamiltonian(self) -> MaxQpHamiltonian:
        """The H to measure next."""
        return MaxQpHamiltonian(self._couplings, *self.state.hamiltonians[0])

    def observe(self, measurement: Measurement) -> None:
        """Step from this state if it is an advance, and otherwise go half of the way back."""
        accepted = MaxQpHamiltonian(self._couplings, *self.state.hamiltonians[1])
        least_merit, growth, idle = self.state.control
        if idle >= _PATIENCE or self.hamiltonian.a < -_COLDEST:
            raise stalled()
        trial = _normalised(self.hamiltonian, measurement.spectra)
        merit = float((trial.d.sum() + np.log(trial.n) * trial.n) / -trial.a)
        if least_merit is not None and merit > least_merit + 1e-13 * abs(least_merit):
            return self._backtrack(accepted)
        responses = [Response(part) for part in measurement.spectra]
        distance = _distance(responses, trial.n)
        if trial.a < accepted.a:
            if distance > _LOST:
                return self._backtrack(accepted)
            power = 1.5 if distance < _CLOSE else 0.7 if distance > _FAR else 1.0
            growth = float(np.clip(growth**power, _LEAST_GROWTH, _MOST_GROWTH))
        idle = 0 if trial.a < 1.1 * accepted.a else idle + 1
        needed = 1.0 if distance > _ASTRAY else self._needed_growth(trial, measurement.spectra)
        new = _advanced(trial, responses, min(growth, needed))
        self.state = NewtonState([(new.a, new.d), (trial.a, trial.d)], (merit, growth, idle))
        return None

    def _backtrack(self, accepted: MaxQpHamiltonian) -> None:
        merit, growth, idle = self.state.control
        middle = (accepted + self.hamiltonian) * 0.5
        if middle.a < accepted.a:
            growth = max(middle.a / accepted.a, _LEAST_GROWTH)
        hamiltonians = [(middle.a, middle.d), (accepted.a, accepted.d)]
        self.state = NewtonState(hamiltonians, (merit, growth, idle + 1))

    def _needed_growth(self, anchor: MaxQpHamiltonian, spectra: list[Spectra]) -> float:
        """Return the growth of β that should meet the target, as the gap is n·⟨H − E₀⟩·‖A‖/β."""
        heat = sum(float(np.vdot(part.occupations, part.excitations)) for part in spectra)
        # Σd·‖A‖/β is the upper bound, but for terms of the size of the gap.
        upper = anchor.d.sum() / -anchor.strength
        width = float(self._target.width(upper, upper)) * -anchor.strength
        if heat < 0.7 * width:
            return 1.0
        return _MOST_GROWTH if 2 * heat >= width * _MOST_GROWTH else 2 * heat / width


def _normalised(hamiltonian: MaxQpHamiltonian, spectra: list[Spectra]) -> MaxQpHamiltonian:
    """Return H shifted on each component, so that e^(−H) has a mean diagonal of 1 there."""
    d = hamiltonian.d.copy()
    for part in spectra:
        d[part.blocks.spins] -= part.free_energies
    return MaxQpHamiltonian(hamiltonian.couplings, hamiltonian.a, d)


def _distance(responses: list[Response], n: int) -> float:
    """Measure unevenness by the larger of the diagonal's mean error and Newton's decrement."""
    error = decrement = 0.0
    for response in responses:
        excess = response.spectra.diagonal - 1
        error += np.abs(excess).sum()
        decrement += np.vdot(excess, response.estimate(excess))
    return float(max(error / n, np.sqrt(abs(decrement) / n)))


def _advanced(
    anchor: MaxQpHamiltonian, responses: list[Response], growth: float
) -> MaxQpHamiltonian:
    """Return growth·H, with the change of d that makes diag X = 1 to first order."""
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

    def measure(self, hamiltonian: MaxQpHamiltonian) -> Measurement:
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
        return Measurement(diagonal / trace, objective, spectra=spectra)


@dataclass
class DiagonalError:
    """The error is ‖p − 1/n‖₁ for the diagonal p of the last state."""

    error: float = math.inf


class FlatnessOracle(DenseOracle):
    """This dense oracle also remembers how uneven its last diagonal was."""

    def __init__(self, couplings: Couplings) -> None:
        super().__init__(couplings)
        self.state = DiagonalError()

    def measure(self, hamiltonian: MaxQpHamiltonian) -> Measurement:
        """Measure, and note how uneven the diagonal is."""
        measurement = super().measure(hamiltonian)
        self.state.error = float(np.abs(measurement.diagonal - 1 / hamiltonian.n).sum())
        return measurement


@dataclass(frozen=True)
class FlatGoal:
    """This goal asks for a flat diagonal as well as ``target``, for a D that is itself an answer.

    The bounds alone can meet while the diagonal is still uneven.
    """

    target: Target
    oracle: FlatnessOracle

    def met(self, lower: float, upper: float) -> bool:
        """Return whether the run ends here."""
        return self.oracle.state.error <= _FLAT and self.target.met(lower, upper)

    def gap_and_target(self, lower: float, upper: float) -> tuple[float, float]:
        """Return the width of these bounds, and the width that would do."""
        return self.target.gap_and_target(lower, upper)
