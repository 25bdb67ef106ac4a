"""Power laws fitted to a sweep."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from hu_quantum.resources.sweep import Counts, Point

AXES = ("n", "s", "eps")
FITTED = ("queries", "queries_for_diagonal", "two_qubit_qram", "two_qubit_qrom")


@dataclass(frozen=True)
class Fit:
    """quantity ∝ axis^exponent, with a 95% confidence interval if there are points to spare."""

    evolution: str
    quantity: str
    axis: str
    exponent: float
    interval: tuple[float, float] | None


def varied_axes(table: dict[Point, Counts]) -> list[str]:
    """The parameters that take more than one value."""
    return [axis for axis in AXES if len({getattr(point, axis) for point in table}) > 1]


def fit_exponents(table: dict[Point, Counts]) -> list[Fit]:
    """Least squares on logarithms, over all varied parameters at once, for each evolution."""
    axes, fits = varied_axes(table), []
    for evolution in sorted({point.evolution for point in table}):
        points = [point for point in table if point.evolution == evolution]
        design = np.log([[np.e, *(getattr(point, axis) for axis in axes)] for point in points])
        spare = len(points) - design.shape[1]
        for quantity in FITTED:
            logs = np.log([float(max(table[point][quantity], 1)) for point in points])
            exponents = np.linalg.lstsq(design, logs)[0]
            variance = np.sum((logs - design @ exponents) ** 2) / max(spare, 1)
            errors = np.sqrt(variance * np.diag(np.linalg.inv(design.T @ design)))
            reach = errors * stats.t.ppf(0.975, max(spare, 1))
            for axis, x, r in zip(axes, exponents[1:].tolist(), reach[1:].tolist(), strict=True):
                fits.append(Fit(evolution, quantity, axis, x, (x - r, x + r) if spare else None))
    return fits
