"""``plot``: a result or an estimate as one figure."""

from collections.abc import Callable
from typing import Any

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
_BACKING = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5}

Panel = Callable[[Axes], None]


def draw_bounds(axes: Axes, result: Result) -> None:
    """Draw how the bounds on the SDP value closed in, and the solution."""
    if any(step.measured_gap is not None for step in result.history):
        _draw_measured_gaps(axes, result)
    else:
        _draw_proved_bounds(axes, result)
    if result.feasible:
        label = f"solution: {result.value:.8g}"
        axes.axhline(result.value, color="#333333", linestyle="--", linewidth=1, label=label)
    axes.autoscale(axis="y")  # a line that falls within the margin does not widen it
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set(xlabel="Gibbs state", ylabel="SDP value")
    axes.legend(frameon=False)


def _draw_proved_bounds(axes: Axes, result: Result) -> None:
    states = [step.iteration for step in result.history] or [0]
    lower = [step.sdp_lower for step in result.history] or [result.sdp_lower]
    upper = [step.sdp_upper for step in result.history] or [result.sdp_upper]
    marker = "o" if len(states) <= _MOST_MARKERS else ""
    axes.fill_between(states, lower, upper, color=BLUE, alpha=0.1, linewidth=0)
    axes.plot(states, upper, color=ORANGE, marker=marker, markersize=4, label="upper bound")
    axes.plot(states, lower, color=BLUE, marker=marker, markersize=4, label="lower bound")
    axes.set_title("The bounds close in")


def _draw_measured_gaps(axes: Axes, result: Result) -> None:
    """Draw each gap in the user's units, from the final bound that no solution can pass.

    Under the measured stop the history's own bounds say nothing until the last state.
    """
    steps = [step for step in result.history if step.measured_gap is not None]
    unit = len(result.hamiltonian.d) * result.hamiltonian.norm
    widths = unit * np.array([step.measured_gap for step in steps])
    start = result.sdp_upper if result.sense == "max" else result.sdp_lower
    ends = start - widths if result.sense == "max" else start + widths
    states = [step.iteration for step in steps]
    axes.fill_between(states, start, ends, color=BLUE, alpha=0.1, linewidth=0)
    axes.plot(
        states, ends, "o-", color=BLUE, markersize=4, label="final bound less the measured gap"
    )
    proved = result.sdp_lower, result.sdp_upper
    axes.axhspan(*proved, color=ORANGE, alpha=0.35, linewidth=0, label="proved at the end")
    axes.use_sticky_edges = False
    axes.set_title("The measured gap closes")


def draw_diagonal(axes: Axes, result: Result, problem: Problem | None) -> None:
    """Draw the last diagonal against a flat one, and against what it would be without D."""
    if result.diagonal is None:
        return
    n, how = len(result.diagonal), "measured" if result.resources else "computed"
    if n <= _MOST_BARS:
        axes.bar(np.arange(n), result.diagonal, color=BLUE, alpha=0.8, label=f"last state, {how}")
        if problem is not None and result.oracle != "low-rank" and result.hamiltonian.norm:
            bare = _diagonal_without_d(problem, result)
            axes.plot(bare, "x", color="#333333", label="the same without D, computed")
        axes.axhline(1 / n, color=ORANGE, label="flat")
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        axes.set(xlabel="spin", ylabel="probability", ylim=(0, 1.35 * axes.get_ylim()[1]))
        if n <= _MOST_LABELS and result.problem != "cut-norm":
            slack = problem.penalty.slack_bits if problem and problem.penalty else 0
            names = [*map(plain, result.labels), *["(slack)"] * slack, *["(extra)"] * n][:n]
            axes.set_xticks(range(n), names, rotation=90 * (max(map(len, names)) > 2), size=8)
            axes.set_xlabel("")
    else:
        scaled = n * result.diagonal
        axes.hist(scaled, 61, range=(0, max(2, scaled.max())), color=BLUE, alpha=0.8)
        axes.axvline(1, color=ORANGE, label="flat")
        axes.set(xlabel=f"n times the {how} probability", ylabel="spins")
    axes.set_title("The diagonal of the last state")
    axes.legend(frameon=False, loc="upper right")


def _diagonal_without_d(problem: Problem, result: Result) -> np.ndarray:
    strength = result.hamiltonian.a / result.hamiltonian.norm
    energies, vectors = np.linalg.eigh(strength * problem.couplings.to_dense())
    weights = np.exp(energies[0] - energies)
    return vectors**2 @ weights / weights.sum()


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
    sizes = np.abs(upper.data)
    widths = width * np.clip(sizes / (sizes.mean() if upper.nnz else 1), 0.3, 3)
    for edges, colour, style in ((cut, "#333333", "-"), (~cut, GREY, ":")):
        axes.add_collection(
            LineCollection(
                [*segments[edges]], colors=colour, linewidths=widths[edges], linestyles=style
            )
        )
    axes.scatter(
        places[:, 0], places[:, 1], s=min(110, 4000 / n), c=np.where(side, ORANGE, BLUE), zorder=3
    )
    for label, place in zip(problem.labels if n <= _MOST_LABELS else (), places, strict=False):
        axes.annotate(
            plain(label),
            place,
            (0, 8),
            textcoords="offset points",
            ha="center",
            size=8,
            bbox=_BACKING,
        )
    if problem.kind in ("maxcut", "qubo", "ising") and upper.nnz <= _MOST_LABELS:
        _write_weights(axes, problem, places)
    what = "cut" if problem.kind == "maxcut" else "value"
    found = "solution" if result.feasible else "nearest miss"
    key = "orange is 1" if problem.kind == "qubo" else "orange is +1"
    key += "; solid edges cross" if upper.nnz else ""
    axes.set_title(f"The {found}: {what} {result.value:.8g}\n({key})")
    axes.margins(0.1)
    axes.set_axis_off()


def _write_weights(axes: Axes, problem: Problem, places: np.ndarray) -> None:
    """Write the user's weight on each edge, unless all of them are 1."""
    objective: Any = problem.objective
    edges = objective.upper.tocoo()
    for i, j, weight in (
        zip(edges.row, edges.col, edges.data, strict=True) if any(edges.data != 1) else ()
    ):
        x, y = (places[i] + places[j]) / 2
        axes.text(x, y, f"{weight:.3g}", ha="center", va="center", size=7, bbox=_BACKING)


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

    A result shows how its bounds or its measured gap closed, and its last diagonal. With
    ``problem`` it shows the solution on the graph, up to 400 vertices, and from a run on Aer the
    cost by stage. It needs the ``plot`` extra.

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
    elif isinstance(subject, Result) and isinstance(problem, Problem | None):
        drawn = _result_panels(subject, problem)
    else:
        raise InputError("plot takes a Result with its Problem, or an Estimate: give one of those")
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
        drawn.append(lambda axes: draw_diagonal(axes, result, problem))
    if stages := result.resources and result.resources.get("stages"):
        drawn.append(lambda axes: draw_stages(axes, stages))
    return drawn
