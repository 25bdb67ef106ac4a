"""Log–log plots of a sweep."""

import numpy as np

from hu_quantum.io.files import PathLike
from hu_quantum.plots.figures import BLUE, ORANGE, Axes, new_figure, save
from hu_quantum.resources.sweep import Counts, Fit, Point, varied_axes

_TITLES = {
    "queries": "Position queries",
    "two_qubit_qram": "Two-qubit gates, qram",
    "two_qubit_qrom": "Two-qubit gates, qrom",
}
_MARKERS = {"emulated": "o", "model": "x"}
_COLOURS = {"walk": BLUE, "trotter": ORANGE}


def plot_sweep(table: dict[Point, Counts], fits: list[Fit], path: PathLike) -> None:
    """Draw a row of panels for each varied parameter, with the fitted lines."""
    cells = [(axis, quantity) for axis in varied_axes(table) or ["n"] for quantity in _TITLES]
    by_series = {(fit.evolution, fit.basis, fit.quantity, fit.axis): fit for fit in fits}
    figure, places = new_figure(len(cells), columns=len(_TITLES))
    for (axis, quantity), axes in zip(cells, places, strict=True):
        for evolution, basis in sorted({(point.evolution, point.basis) for point in table}):
            points = [p for p in table if (p.evolution, p.basis) == (evolution, basis)]
            x = np.array([getattr(point, axis) for point in points], dtype=float)
            y = np.array([float(max(table[point][quantity], 1)) for point in points])
            axes.loglog(x, y, _MARKERS[basis], color=_COLOURS[evolution], markersize=4, alpha=0.7)
            if fit := by_series.get((evolution, basis, quantity, axis)):
                _draw_fit(axes, fit, x, y)
        ticks = sorted({getattr(point, axis) for point in table})
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks], rotation=30)
        axes.set_xticks([], minor=True)
        axes.set(title=_TITLES[quantity], xlabel=axis)
    save(figure, path)


def _draw_fit(axes: Axes, fit: Fit, x: np.ndarray, y: np.ndarray) -> None:
    ends = np.array([x.min(), x.max()])
    level = np.exp(np.mean(np.log(y) - fit.exponent * np.log(x)))
    label = f"{fit.evolution}, {fit.basis}: exponent {fit.exponent:.2f}"
    axes.loglog(ends, level * ends**fit.exponent, color=_COLOURS[fit.evolution], label=label)
    axes.legend(frameon=False)
