"""Log–log plots of a sweep."""

from typing import Any

import numpy as np

from hu_quantum.io.files import PathLike
from hu_quantum.plots.figures import BLUE, GREY, ORANGE, Axes, new_figure, save
from hu_quantum.resources.sweep import (
    BASES,
    FITTED,
    SYMBOLS,
    Counts,
    Fit,
    Point,
    description,
    varied_axes,
)

_DRAWN = ("queries", "two_qubit_qram", "two_qubit_qrom")
# The paper's exponents, which hold for queries, and for gates with a QRAM.
_PAPER = {"n": (1.5, "$n^{1.5}$"), "s": (0.5, r"$\sqrt{s}$")}
_MARKERS = {"emulated": "o", "model": "x"}
_COLOURS = {"walk": BLUE, "trotter": ORANGE}


def plot_sweep(table: dict[Point, Counts], fits: list[Fit], path: PathLike) -> None:
    """Draw a row of panels for each varied parameter, with the fits and the paper's slopes."""
    cells = [(axis, quantity) for axis in varied_axes(table) or ["n"] for quantity in _DRAWN]
    by_series = {(fit.evolution, fit.basis, fit.quantity, fit.axis): fit for fit in fits}
    figure, places = new_figure(len(cells), columns=len(_DRAWN))
    for (axis, quantity), axes in zip(cells, places, strict=True):
        for evolution, basis in sorted({(point.evolution, point.basis) for point in table}):
            points = [p for p in table if (p.evolution, p.basis) == (evolution, basis)]
            x = np.array([getattr(point, axis) for point in points], dtype=float)
            y = np.array([float(max(table[point][quantity], 1)) for point in points])
            axes.loglog(x, y, _MARKERS[basis], color=_COLOURS[evolution], markersize=4, alpha=0.7)
            if fit := by_series.get((evolution, basis, quantity, axis)):
                label = f"{evolution}, {BASES[basis]}: {fit.figures}"
                _draw_line(axes, x, y, fit.exponent, color=_COLOURS[evolution], label=label)
        ticks = sorted({getattr(point, axis) for point in table})
        if axis in _PAPER and quantity != "two_qubit_qrom" and len(ticks) > 1:
            exponent, name = _PAPER[axis]
            _draw_line(
                axes, x, y, exponent, color=GREY, linestyle="--", label=f"the paper's {name}"
            )
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks], rotation=30)
        axes.set_xticks([], minor=True)
        axes.set(xlabel=SYMBOLS[axis], ylabel=FITTED[quantity])
        if axes.get_legend_handles_labels()[0]:
            axes.legend(frameon=False)
    figure.suptitle(f"{description(table)}; exponents with 95% intervals", size=11)
    save(figure, path)


def _draw_line(axes: Axes, x: np.ndarray, y: np.ndarray, exponent: float, **style: Any) -> None:
    """Draw the power law of this exponent that passes through the middle of the points."""
    ends = np.array([x.min(), x.max()])
    level = np.exp(np.mean(np.log(y) - exponent * np.log(x)))
    axes.loglog(ends, level * ends**exponent, **style)
