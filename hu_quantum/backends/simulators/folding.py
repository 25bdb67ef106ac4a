"""Folding: a Gibbs filter or a phase estimation, multiplied out from the matrix of its step.

Both apply powers of one step U, a product formula or a walk. All that can be seen of them on the
system is a series in the system's block of those powers, which for a walk are Chebyshev
polynomials. The step's matrix comes from its elementary gates, and H is never diagonalised.
"""

import math
from functools import singledispatch

import numpy as np

from hu_quantum.arrays import Complexes, Floats
from hu_quantum.backends.simulators.base import root
from hu_quantum.circuits.gate_simulation import GateSimulation, check
from hu_quantum.circuits.gibbs.phase_estimation import Unitary, WindowedEstimation
from hu_quantum.circuits.gibbs.polynomial import amplitude_of, series_of
from hu_quantum.circuits.gibbs.preparation import EstimationFilter, GibbsFilter, PolynomialFilter

# An outcome of phase estimation with this share of the accepted shots is left out of the pairs.
_NEGLIGIBLE_SHARE = 1e-7


class Powers:
    """These are the blocks P₀ to P_(count − 1) of a step's powers. Only about √count are formed.

    With m baby steps, P_(jm + i) is Pᵢ·P_jm for a product formula, and 2·Pᵢ·P_jm − P_(jm − i) for a
    walk (Paterson and Stockmeyer).
    """

    def __init__(self, step: Unitary, count: int, simulation: GateSimulation) -> None:
        self._is_walk, self._count = "ancilla" in step.registers, count
        matrix = simulation.once(step, lambda step: step.matrix_by(simulation))
        stride = math.isqrt(count) + 1
        powers = self._first_powers(matrix, np.eye(len(matrix)), stride + 1)
        self._babies, self._giant = powers[:-1].reshape(stride, -1), powers[-1]
        self._shape = -(-count // stride), stride

    def series(self, coefficients: np.ndarray) -> Complexes:
        """Return Σ cₖ·Pₖ."""
        table = np.pad(coefficients, (0, math.prod(self._shape) - self._count)).reshape(self._shape)
        for row in range(len(table) - 1, 0, -1) if self._is_walk else ():
            table[row - 1, 1:] -= table[row, :0:-1]
            table[row, 1:] *= 2
        first, *parts = (table @ self._babies).reshape(-1, *self._giant.shape)
        total = later = np.zeros_like(first)
        for part in reversed(parts):  # This is Clenshaw's recurrence for a walk, and else Horner's.
            product = self._giant @ total
            total, later = part + (2 * product - later if self._is_walk else product), total
        return first + self._giant @ total - self._is_walk * later

    def moments(self, state: np.ndarray) -> np.ndarray:
        """Return tr(Pₖ·state) for each k."""
        if np.isrealobj(self._giant):  # A real symmetric matrix sees only the state's real part.
            state = state.real
        giants = self._first_powers(self._giant.T, state.T, self._shape[0])
        table = giants.reshape(len(giants), -1) @ self._babies.T
        for row in range(1, len(table)) if self._is_walk else ():
            table[row, 1:] = 2 * table[row, 1:] - table[row - 1, :0:-1]
        return (table.real if self._is_walk else table).ravel()[: self._count]

    def _first_powers(self, matrix: np.ndarray, start: np.ndarray, count: int) -> np.ndarray:
        powers = np.empty((count, *start.shape), np.result_type(matrix, start))
        powers[0] = start
        for k in range(1, count):
            np.matmul(matrix, powers[k - 1], out=powers[k])
            if self._is_walk and k > 1:
                powers[k] = 2 * powers[k] - powers[k - 2]
        return powers


def filter_matrix(gibbs: GibbsFilter, simulation: GateSimulation) -> Complexes:
    """Return a unitary on ``copy`` and ``flag`` with the filter's effect on ``system``.

    Amplification reflects about the filter's output from |0⟩, so the rest of its matrix is free.
    """
    half = _acceptance(gibbs, simulation)
    accepting = (half + half.conj().T) / 2
    first = np.vstack([root(np.eye(len(half)) - accepting), root(accepting)])
    unitary, triangle = np.linalg.qr(first, mode="complete")
    unitary[:, : len(half)] *= np.sign(np.diagonal(triangle))  # QR may negate a column.
    return unitary


def outcome_probabilities(
    state: Complexes, estimation: WindowedEstimation, simulation: GateSimulation
) -> Floats:
    """Return the distribution of phase estimation on ``state``."""
    powers = Powers(estimation.unitary, estimation.grid.size, simulation)
    moments = _autocorrelation(estimation) * powers.moments(state)
    return (2 * np.fft.fft(moments).real - moments[0].real) / len(moments)


@singledispatch
def pair_weights(gibbs: GibbsFilter, simulation: GateSimulation) -> Floats:
    """Return the weight of each [row of ``copy``, row of ``system``] where the flag is set."""
    raise NotImplementedError


@pair_weights.register
def _(gibbs: PolynomialFilter, simulation: GateSimulation) -> Floats:
    polynomial = gibbs.processing.polynomial
    amplitude, middle = amplitude_of(polynomial.angles), polynomial.steps // 2
    cleared = polynomial.turns_back and np.allclose(amplitude, amplitude[::-1], atol=1e-7)
    check(gibbs, cleared, "leave the walk's ancilla set")
    series = np.append(amplitude[middle], 2 * amplitude[middle + 1 :])
    return np.abs(Powers(gibbs.unitary, len(series), simulation).series(series)) ** 2


@pair_weights.register
def _(gibbs: EstimationFilter, simulation: GateSimulation) -> Floats:
    grid, size = gibbs.estimation.grid, 2 ** gibbs.registers["system"]
    flags, window = grid.flag_probabilities(gibbs.cutoff), grid.window.amplitudes(grid.size)
    shares = flags * outcome_probabilities(
        np.eye(size, dtype=complex), gibbs.estimation, simulation
    )
    powers, weights = Powers(gibbs.unitary, grid.size, simulation), np.zeros((size, size))
    for outcome in np.flatnonzero(shares > _NEGLIGIBLE_SHARE * shares.sum()):
        phases = np.exp(-2j * np.pi * outcome * np.arange(grid.size) / grid.size)
        weights += flags[outcome] * np.abs(powers.series(window * phases)) ** 2
    return weights.T


@singledispatch
def _acceptance(gibbs: GibbsFilter, simulation: GateSimulation) -> Complexes:
    """Return a matrix on ``copy`` whose Hermitian part is the chance of setting the flag."""
    raise NotImplementedError


@_acceptance.register
def _(gibbs: PolynomialFilter, simulation: GateSimulation) -> Complexes:
    series = series_of(gibbs.processing.polynomial.angles)
    return Powers(gibbs.unitary, len(series), simulation).series(series)


@_acceptance.register
def _(gibbs: EstimationFilter, simulation: GateSimulation) -> Complexes:
    grid = gibbs.estimation.grid
    flags = np.fft.fft(grid.flag_probabilities(gibbs.cutoff)) / grid.size
    both_signs = np.append(1.0, np.full(grid.size - 1, 2.0))
    series = both_signs * _autocorrelation(gibbs.estimation) * flags
    if gibbs.registers["ancilla"]:
        # The walk's zero test leaves Tⱼ·Tₗ = (Tⱼ₋ₗ + Tⱼ₊ₗ)/2 where the product formula has Uʲ⁻ˡ.
        window = grid.window.amplitudes(grid.size)
        series = np.pad(series.real, (0, grid.size - 1)) / 2
        for shift, weight in enumerate(both_signs * flags.real / 2):
            products = window[shift:] * window[: grid.size - shift]
            series[shift : len(series) - shift : 2] += weight * products
    # On an entangled pair, a matrix on `system` acts as its transpose on `copy`.
    return Powers(gibbs.unitary, len(series), simulation).series(series).T


def _autocorrelation(estimation: WindowedEstimation) -> Floats:
    size = estimation.grid.size
    spectrum = np.fft.rfft(estimation.grid.window.amplitudes(size), 2 * size)
    return np.fft.irfft(np.abs(spectrum) ** 2)[:size]
