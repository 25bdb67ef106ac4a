import sys

import networkx as nx
import pytest
from scipy.linalg import expm

from hu_quantum import InputError, Problem, estimate, example, plot, solve, solve_sdp


@pytest.mark.slow
def test_a_run_on_aer_has_four_panels_that_show_its_numbers(tmp_path):
    result = solve(example("paw"), seed=0)
    bounds, graph, diagonal, stages = plot(result, example("paw"), path=tmp_path / "p.png").axes
    gaps = [4 * result.hamiltonian.norm * step.measured_gap for step in result.history]
    assert result.sdp_upper - bounds.lines[0].get_ydata() == pytest.approx(gaps)
    weights = expm(
        -result.hamiltonian.a / result.hamiltonian.norm * example("paw").couplings.to_dense()
    )
    assert diagonal.lines[0].get_ydata() == pytest.approx(weights.diagonal() / weights.trace())
    assert [len(edges.get_segments()) for edges in graph.collections[:2]] == [3, 1]
    assert [bar.get_height() for bar in diagonal.patches] == [*result.diagonal]
    total = sum(bar.get_width() for bar in stages.containers[0])
    assert total == pytest.approx(result.resources["gates"]["qrom"]["two_qubit"])
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_the_users_labels_and_weights_are_drawn_beside_the_proved_bounds():
    problem = Problem.maxcut([("x", "y", 2.5), ("y", "z", -4)])
    result = solve(problem, backend="classical")
    bounds, graph, diagonal = plot(result, problem).axes
    assert [*bounds.lines[0].get_ydata()] == [step.sdp_upper for step in result.history]
    assert [text.get_text() for text in graph.texts] == ["x", "y", "z", "2.5", "-4"]
    assert [text.get_text() for text in diagonal.get_xticklabels()] == ["x", "y", "z"]


def test_labels_stay_plain_text(tmp_path):
    labels = [r"$\broken{$", "=1+1", "a\x00\nb", "日本"]
    problem = Problem.maxcut(nx.cycle_graph(4), labels=labels)
    figure = plot(solve(problem, backend="classical"), problem, path=tmp_path / "p.svg")
    drawn = [text.get_text() for text in figure.axes[1].texts]
    assert drawn == [r"\$\broken{\$", "=1+1", r"a\x00\nb", "日本"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "options", "panels"),
    [
        (nx.empty_graph(1), {}, 4),
        (nx.empty_graph(3), {"backend": "classical"}, 3),
        (nx.cycle_graph(501), {}, 2),
        (nx.cycle_graph(5), {"time_limit": 1e-9}, 2),
    ],
)
def test_awkward_results(graph, options, panels):
    problem = Problem.maxcut(graph)
    figure = plot(solve(problem, **options), problem)
    assert len(figure.axes) == panels
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_an_estimate_shows_each_stage_under_both_memory_models():
    found = estimate(n=1e9, s=100)
    (axes,) = plot(found).axes
    stages = [label.get_text().replace(" ", "_") for label in axes.get_yticklabels()]
    drawn = {bars.get_label(): [bar.get_width() for bar in bars] for bars in axes.containers}
    assert axes.get_xscale() == "log" and set(drawn) == {"qrom", "qram"}
    for memory, widths in drawn.items():
        counts = [found.stages[stage][memory]["two_qubit"] for stage in stages]
        assert widths == pytest.approx(counts)
        assert sum(widths) == pytest.approx(found.gates[memory]["two_qubit"])


def test_refusals(cli, monkeypatch, tmp_path):
    with pytest.raises(InputError, match="another problem"):
        plot(solve(example("paw"), backend="classical"), example("karate"))
    with pytest.raises(InputError, match="plot takes a Result"):
        plot(solve_sdp([("Z", 1)], [], backend="classical"))
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, out, err = cli("solve", "--example", "paw", "--plot", tmp_path / "p.png")
    assert (status, out, 'pip install ".[plot]"' in err) == (2, "", True)
