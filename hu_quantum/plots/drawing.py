"""``plot``: a result or an estimate as one figure."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from hu_quantum.errors import InputError
from hu_quantum.io.files import PathLike
from hu_quantum.plots.figures import (
    BLUE,
    GREY,
    ORANGE,
    Axes,
    Figure,
    check_picture,
    new_figure,
    plain,
    save,
)
from hu_quantum.problems.problem import Problem
from hu_quantum.resources.report import Estimate
from hu_quantum.result import Result

MOST_DRAWN_VERTICES = 400
_MOST_DRAWN_EDGES = 5000
_MOST_LABELS = 40
_MOST_BARS = 100
_MOST_MARKERS = 60

Panel = Callable[[Axes], None]


def draw_bounds(axes: Axes, result: Result) -> None:
    """Draw the bounds on the SDP value after each state, the measured gaps and the solution."""
    states = [step.iteration for step in result.history] or [0]
    lower = [step.sdp_lower for step in result.history] or [result.sdp_lower]
    upper = [step.sdp_upper for step in result.history] or [result.sdp_upper]
    marker = "o" if len(states) <= _MOST_MARKERS else ""
    axes.fill_between(states, lower, upper, color=BLUE, alpha=0.1, linewidth=0)
    axes.plot(states, upper, color=ORANGE, marker=marker, markersize=4, label="upper bound")
    axes.plot(states, lower, color=BLUE, marker=marker, markersize=4, label="lower bound")
    axes.axhline(result.value, color=GREY, linestyle="--", label=f"solution: {result.value:.8g}")
    axes.autoscale(axis="y")  # a line that falls within the margin does not widen it
    _draw_measured_gaps(axes, result)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set(title="Bounds on the SDP value", xlabel="Gibbs states")
    axes.legend(frameon=False)


def _draw_measured_gaps(axes: Axes, result: Result) -> None:
    """Draw each gap as a bar in the user's units, from the bound that no solution can pass."""
    steps = [step for step in result.history if step.measured_gap is not None]
    if not steps:
        return
    unit = len(result.hamiltonian.d) * result.hamiltonian.norm
    widths = unit * np.array([step.measured_gap for step in steps])
    start = result.sdp_upper if result.sense == "max" else result.sdp_lower
    ends = start - widths if result.sense == "max" else start + widths
    states = [step.iteration for step in steps]
    axes.vlines(states, start, ends, GREY, linewidth=5, alpha=0.6, label="measured gap")


def draw_diagonal(axes: Axes, result: Result) -> None:
    """Draw the last diagonal against the 1/n that a feasible state has."""
    if result.diagonal is None:
        return
    n, how = len(result.diagonal), "Measured" if result.resources else "Computed"
    if n <= _MOST_BARS:
        axes.bar(np.arange(n), result.diagonal, color=BLUE, alpha=0.8)
        axes.axhline(1 / n, color=ORANGE, label="1/n")
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        axes.set(xlabel="spin i", ylabel="⟨i|ρ|i⟩", ylim=(0, 1.2 * result.diagonal.max()))
    else:
        scaled = n * result.diagonal
        axes.hist(scaled, 61, range=(0, max(2, scaled.max())), color=BLUE, alpha=0.8)
        axes.axvline(1, color=ORANGE, label="1/n")
        axes.set(xlabel="n·⟨i|ρ|i⟩", ylabel="spins")
    axes.set_title(f"{how} diagonal of the last state")
    axes.legend(frameon=False, loc="upper right")


def can_draw_graph(problem: Problem) -> bool:
    """Return whether the graph is small enough to be legible."""
    few = problem.n <= MOST_DRAWN_VERTICES
    return few and problem.without_penalty.couplings.entries.nnz // 2 <= _MOST_DRAWN_EDGES


def draw_graph(axes: Axes, result: Result, problem: Problem) -> None:
    """Colour the variables by their values, and draw the couplings between unlike ones solid."""
    import networkx as nx
    from matplotlib.collections import LineCollection

    n, side = problem.n, np.array(result.assignment) == 1
    upper = sparse.triu(problem.without_penalty.couplings.entries[:n, :n], format="coo")
    graph = nx.empty_graph(n)
    graph.add_edges_from(zip(upper.row.tolist(), upper.col.tolist(), strict=True))
    connected = nx.is_connected(graph)
    layout = nx.kamada_kawai_layout(graph) if connected else nx.spring_layout(graph, seed=0)
    places = np.array([layout[vertex] for vertex in range(n)])
    segments = np.stack([places[upper.row], places[upper.col]], axis=1)
    cut, width = side[upper.row] != side[upper.col], min(1.3, 12 / np.sqrt(upper.nnz + 1))
    axes.add_collection(LineCollection([*segments[cut]], colors="#333333", linewidths=width))
    axes.add_collection(
        LineCollection([*segments[~cut]], colors=GREY, linewidths=width, linestyles=":")
    )
    axes.scatter(
        places[:, 0], places[:, 1], s=min(110, 4000 / n), c=np.where(side, ORANGE, BLUE), zorder=3
    )
    for label, place in zip(problem.labels if n <= _MOST_LABELS else (), places, strict=False):
        backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5}
        axes.annotate(
            plain(label),
            place,
            (0, 8),
            textcoords="offset points",
            ha="center",
            size=8,
            bbox=backing,
        )
    what = "cut" if problem.kind == "maxcut" else "value"
    axes.set_title(f"The solution: {what} {result.value:.8g} (solid edges cross)")
    axes.margins(0.1)
    axes.set_axis_off()


def draw_stages(axes: Axes, stages: dict[str, dict[str, dict[str, int]]]) -> None:
    """Draw the two-qubit gates by stage, under both memory models."""
    rows = np.arange(len(stages))
    for memory, colour, shift in (("qrom", BLUE, -0.2), ("qram", ORANGE, 0.2)):
        gates = [float(cost[memory]["two_qubit"]) for cost in stages.values()]
        axes.barh(rows + shift, gates, 0.4, color=colour, label=memory, log=True)
    axes.set_yticks(rows, [plain(stage.replace("_", " "), 24) for stage in stages])
    axes.invert_yaxis()
    axes.set(title="Cost by stage (counted)", xlabel="two-qubit gates over all shots")
    axes.legend(frameon=False, loc="lower right")


def plot(
    subject: Result | Estimate, problem: Problem | None = None, *, path: PathLike | None = None
) -> Figure:
    """Draw a result, or an estimate's cost by stage, and write it to ``path`` if given.

    A result shows its bounds and its last diagonal; with ``problem``, the solution on the graph,
    up to 400 vertices; and from a run on Aer, the measured gap and the cost by stage.
    Needs the ``plot`` extra.

    Args:
        subject: A ``Result`` or an ``Estimate``.
        problem: The problem that was solved.
        path: A .png, .svg or .pdf file.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If the extra is missing, the suffix is unknown, or the problem is another one.

    Example:
        >>> problem = hq.example("paw")
        >>> len(hq.plot(hq.solve(problem, seed=1), problem).axes)
        4
    """
    check_picture(path)
    if isinstance(subject, Estimate):
        drawn: list[Panel] = [lambda axes: draw_stages(axes, subject.stages)]
    else:
        drawn = _result_panels(subject, problem)
    figure, places = new_figure(len(drawn), columns=3 if len(drawn) == 3 else 2)
    for draw, axes in zip(drawn, places, strict=True):
        draw(axes)
    if path is not None:
        save(figure, path)
    return figure


def _result_panels(result: Result, problem: Problem | None) -> list[Panel]:
    if problem is not None and problem.fingerprint != result.fingerprint:
        raise InputError("the result is of another problem: pass the one that was solved")
    drawn: list[Panel] = [lambda axes: draw_bounds(axes, result)]
    if problem is not None and can_draw_graph(problem):
        drawn.append(lambda axes: draw_graph(axes, result, problem))
    if result.diagonal is not None:
        drawn.append(lambda axes: draw_diagonal(axes, result))
    if stages := result.resources and result.resources.get("stages"):
        drawn.append(lambda axes: draw_stages(axes, stages))
    return drawn
