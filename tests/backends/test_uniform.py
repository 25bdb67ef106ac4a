"""The control experiment."""

import networkx as nx
import numpy as np
import pytest

from hu_quantum import InputError, Problem, example, solve, verify
from hu_quantum.backends.uniform import control_status
from hu_quantum.options import Settings


@pytest.mark.parametrize("name", ["paw", "florentine", "karate"])
def test_coin_flips_fail_on_the_examples_and_the_bounds_still_hold(name):
    result = solve(example(name), backend="uniform", seed=0)
    assert (result.status, result.backend, result.resources) == ("limit", "uniform", None)
    assert "coin flips do not solve" in result.message
    assert verify(example(name), result).ok
    assert control_status(example(name), Settings(evolution="walk")) == "limit"


def test_a_symmetric_graph_needs_no_shots():
    assert control_status(Problem.maxcut(nx.petersen_graph()), Settings()) == "converged"


def test_the_shots_do_not_depend_on_the_problem():
    graphs = (nx.star_graph(7), nx.path_graph(8))
    star, path = (
        solve(Problem.maxcut(graph), backend="uniform", seed=3, max_iterations=1)
        for graph in graphs
    )
    assert np.array_equal(star.diagonal, path.diagonal)
    assert 0 < star.history[0].diagonal_error < 0.15


def test_an_option_of_the_circuits_is_refused():
    with pytest.raises(InputError, match="oracle= has no meaning on backend uniform"):
        solve(example("paw"), backend="uniform", oracle="dense")


def test_the_design_of_the_circuits_leaves_the_control_as_it_is():
    plain = solve(example("paw"), backend="uniform", seed=1)
    walked = solve(example("paw"), backend="uniform", seed=1, filter="polynomial", level="gates")
    assert walked.history == plain.history


def test_the_control_resumes_from_a_checkpoint(tmp_path):
    options = {"backend": "uniform", "seed": 1}
    solve(example("paw"), max_iterations=3, checkpoint=tmp_path / "run.json", **options)
    resumed = solve(example("paw"), checkpoint=tmp_path / "run.json", **options)
    assert resumed.to_json() == solve(example("paw"), **options).to_json()
