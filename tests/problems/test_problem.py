import inspect
import subprocess
import sys
import typing

import networkx as nx
import numpy as np
import pytest
import rustworkx as rx
from scipy import sparse

import hu_quantum
from hu_quantum import InputError, InputWarning, Problem, example

EDGES = [(0, 1, 2.0), (1, 2, -3.0), (0, 3, 5.0)]
MATRIX = np.array([[0, 2, 0, 5], [2, 0, -3, 0], [0, -3, 0, 0], [5, 0, 0, 0]])


def rustworkx_graph(payload):
    graph = rx.PyGraph()
    graph.extend_from_weighted_edge_list([(u, v, payload(w)) for u, v, w in EDGES])
    return graph


@pytest.mark.parametrize(
    "graph",
    [
        MATRIX,
        MATRIX.tolist(),
        MATRIX.astype(np.float16),
        sparse.csc_matrix(MATRIX),
        sparse.dok_array(MATRIX),
        EDGES,
        {(u, v): w for u, v, w in EDGES},
        nx.Graph([(u, v, {"weight": w}) for u, v, w in EDGES]),
        rustworkx_graph(float),
        rustworkx_graph(lambda w: {"weight": w}),
    ],
)
def test_every_kind_of_graph_gives_the_same_problem(graph):
    problem = Problem.maxcut(graph)
    assert np.array_equal(problem.couplings.to_dense(), -MATRIX / 4)
    assert (list(problem.labels), problem.offset, problem.notices) == ([0, 1, 2, 3], 2, ())
    assert problem.fingerprint == Problem.maxcut(MATRIX).fingerprint


def test_rustworkx_indices_survive_a_removed_node():
    graph = rx.generators.path_graph(4)
    graph.remove_node(1)
    problem = Problem.maxcut(graph)
    assert (problem.labels, problem.value({0: 1, 2: 1, 3: -1})) == ((0, 2, 3), 1)


@pytest.mark.parametrize(
    ("graph", "weight", "notice"),
    [
        ([("a", "b", 3), ("b", "a", 3)], 3, "both directions"),
        ([("a", "b", 3), ("a", "b", 4)], 7, "repeated edge"),
        (nx.MultiGraph([("a", "b"), ("b", "a")]), 2, "repeated edge"),
        ([("a", "b", 3), ("b", "a", 5)], 4, "mean"),
        ([("a", "b", 3), ("b", "a", -3)], 0, "mean"),
        ([("a", "b", 3), ("a", "a", 9)], 3, "self-loop"),
        ([[0, 3], [0, 0]], 3, "not symmetric"),
        (nx.Graph([("a", "b"), ("a", "a", {"weight": 0})]), 1, "no 'weight'"),
    ],
)
def test_rules_for_repeats_warn_at_the_callers_line(graph, weight, notice):
    with pytest.warns(InputWarning, match=notice) as caught:
        problem = Problem.maxcut(graph)
    assert problem.value([1, -1]) == weight
    assert [w.filename for w in caught] == [__file__]


@pytest.mark.parametrize("build", [Problem.maxcut, Problem.maxqp, Problem.qubo, Problem.ising])
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([[0, np.nan], [1, 0]], r"\(0, 1\) is NaN"),
        ([[0, 1], [np.inf, 0]], "infinite"),
        ([[0, 1e200], [1e200, 0]], "overflow"),
        ([], "empty"),
        (nx.Graph(), "empty"),
        (np.ones((2, 3)), "2 × 3, not square"),
        (np.ones(3), "two dimensions"),
        ([[0, 1j], [1j, 0]], "complex"),
        (sparse.csr_array([[0, 1j], [1j, 0]]), "complex"),
        ([[0, 1], [1]], "equal length"),
        ("graph.txt", "read opens a file"),
        ({("a", "b"): "heavy"}, "'heavy'"),
        (sparse.coo_array((10**12, 10**12)), "limit"),
    ],
)
def test_bad_input_gets_one_line(build, data, cause):
    with pytest.raises(InputError, match=cause) as caught:
        build(data)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("assignment", [[1, 0], [1, 0, 1, 1], [1, -1, 0], [1, 0, np.nan], "abc"])
def test_value_refuses_a_wrong_length_or_alphabet(assignment):
    with pytest.raises(InputError, match="assignment"):
        Problem.qubo(np.eye(3)).value(assignment)


def test_whole_weights_give_exact_integers_beyond_floats():
    value = Problem.maxcut([(0, 1, 2**60), (0, 2, 1)]).value([1, -1, -1])
    assert (value, type(value)) == (2**60 + 1, int)


def test_ising_fields_may_name_new_spins():
    problem = Problem.ising({("a", "b"): 2}, {"b": 1, "c": -4})
    assert problem.value({"a": 1, "b": -1, "c": 1}) == -7
    assert Problem.ising({}, {"c": -4}).value([1]) == -4


def test_fingerprints_differ_with_kind_sense_and_weights():
    problems = [
        Problem.maxcut(MATRIX),
        Problem.maxcut(MATRIX, sense="min"),
        Problem.maxcut(2 * MATRIX),
        Problem.centred_maxcut(MATRIX),
        Problem.maxqp(MATRIX),
    ]
    assert len({problem.fingerprint for problem in problems}) == len(problems)


def test_labels_must_be_distinct_and_complete():
    assert Problem.maxcut(MATRIX, labels="wxyz").labels == tuple("wxyz")
    with pytest.raises(InputError, match="3 of them distinct"):
        Problem.maxcut(MATRIX, labels="wxyy")


def test_examples_are_networkx_graphs_with_credit():
    graph, problem = nx.karate_club_graph(), example("karate")
    officer = [v for v, club in graph.nodes(data="club") if club == "Officer"]
    sides = [1 if v in officer else -1 for v in problem.labels]
    assert problem.value(sides) == nx.cut_size(graph, officer, weight="weight")
    assert "Zachary" in problem.source


def test_reading_rudy_loads_no_other_heavy_library(tmp_path):
    (tmp_path / "g").write_text("2 1\n1 2 1\n")
    script = "import sys, hu_quantum; hu_quantum.read('g'); print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert not {"networkx", "qiskit", "matplotlib", "rustworkx", "dimod"} & set(output.split())


def test_every_entry_point_warns_at_the_callers_line(tmp_path):
    (tmp_path / "g.edges").write_text("a b 1\na b 2\n")
    twice = [("a", "b", 1), ("a", "b", 2)]
    for make in (
        lambda: Problem.maxcut(twice),
        lambda: Problem.ising(twice, {"a": 1}),
        lambda: hu_quantum.read(tmp_path / "g.edges"),
        lambda: example("paw", problem="qubo"),
    ):
        with pytest.warns(InputWarning) as caught:
            make()
        assert {(x.filename, x.lineno) for x in caught} == {
            (__file__, make.__code__.co_firstlineno)
        }


def test_the_public_annotations_resolve():
    functions = [hu_quantum.read, example, hu_quantum.planted_test]
    functions += [x for _, x in inspect.getmembers(hu_quantum.families, inspect.isfunction)]
    functions += [
        x for _, x in inspect.getmembers(Problem, inspect.ismethod) if x.__self__ is Problem
    ]
    assert all("return" in typing.get_type_hints(function) for function in functions)
    assert "labels" in typing.get_type_hints(Problem)
