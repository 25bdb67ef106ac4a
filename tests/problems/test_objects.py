"""Python objects mean what the libraries that make them mean."""

import itertools
import warnings
from fractions import Fraction
from types import SimpleNamespace

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx as rx
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

from hu_quantum import InputError, InputWarning, Problem

pytestmark = pytest.mark.filterwarnings("error::hu_quantum.InputWarning")

EDGES = [(2, 0, 1.5), (0, 1, -2), (1, 3, 4), (3, 2, 0.25)]
J, H = {(u, v): w for u, v, w in EDGES}, [3, 0, -1, 0.5]


def graph(attribute="weight", kind=nx.Graph):
    return kind([(u, v, {attribute: w}) for u, v, w in EDGES])


def assert_energies(problem, model):
    assert set(problem.labels) == set(model.variables)
    for x in itertools.product(sorted(model.vartype.value), repeat=problem.n):
        assert problem.value(x) == model.energy(dict(zip(problem.labels, x, strict=True)))


def assert_cuts(problem):
    for x in itertools.product((-1, 1), repeat=4):
        cut = sum(w for u, v, w in EDGES if x[u] != x[v])
        assert problem.value(dict(enumerate(x))) == cut


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("couplings", "fields"),
    [
        (J, H),
        (J, np.array(H)),
        (J, [*H, 2]),
        (J, dict(enumerate(H))),
        (J, {}),
        (J, []),
        ({}, H),
        ({}, {"a": 1}),
        ({("a", "b"): 2}, {"b": 1, "c": -4}),
        ({((0, 0), (0, 1)): 2}, {(0, 0): 1, (1, 1): -4}),
    ],
)
def test_couplings_and_fields_in_either_order(couplings, fields, order):
    problem = Problem.ising(*(couplings, fields)[::order], 7)
    assert_energies(problem, dimod.BinaryQuadraticModel.from_ising(fields, couplings, 7))


@pytest.mark.parametrize("couplings", [EDGES, nx.to_numpy_array(graph(), range(4))])
@pytest.mark.parametrize("fields", [H, pd.Series(H), pd.Series(H)[::-1]])
def test_other_holders_of_couplings_and_fields(couplings, fields):
    assert_energies(Problem.ising(couplings, fields), dimod.BinaryQuadraticModel.from_ising(H, J))


def test_a_pair_in_both_orders_adds_up_only_in_dimods_order():
    both = {(0, 1): 1, (1, 0): 3}
    assert Problem.ising({}, both).value([1, 1]) == 4
    with pytest.warns(InputWarning, match="mean .* dimod adds the two"):
        assert Problem.ising(both).value([1, 1]) == 2


def test_a_vector_of_fields_for_spins_with_other_names():
    with pytest.warns(InputWarning, match="in the order b, a"):
        assert Problem.ising({("b", "a"): 1}, [5, 0]).value({"a": 1, "b": -1}) == -6
    with pytest.raises(InputError, match="ambiguous"):
        Problem.ising({(2, 1): 1}, [5, 0])
    with pytest.raises(InputError, match="among the couplings"):
        Problem.ising({(0, 1): 1}, {(1, 0): 2})


@pytest.mark.parametrize(("vartype", "build"), [("SPIN", Problem.ising), ("BINARY", Problem.qubo)])
def test_what_a_dimod_model_converts_itself_to(vartype, build):
    model = dimod.BinaryQuadraticModel(dict(enumerate(H)), J, 7, vartype)
    with warnings.catch_warnings(action="ignore"):
        assert_energies(build(*(model.to_ising() if vartype == "SPIN" else model.to_qubo())), model)
        assert_energies(build(dimod.to_networkx_graph(model)), model)


def test_other_holders_of_a_binary_model():
    model = dimod.BinaryQuadraticModel(dict(enumerate(H)), J, 7, "BINARY")
    terms = {(): 7} | {(k,): h for k, h in enumerate(H)} | J
    polynomial = dimod.BinaryPolynomial(terms, "BINARY")
    unconstrained = dimod.ConstrainedQuadraticModel.from_bqm(model)
    for holder in (terms, polynomial, unconstrained, dimod.QuadraticModel.from_bqm(model)):
        assert_energies(Problem.qubo(holder), model)


def test_an_operator_and_its_offset_as_converters_return_them():
    assert Problem.ising(SparsePauliOp(["ZZ"], [3]), 0.5).value([1, -1]) == -2.5
    with pytest.raises(InputError, match="offset="):
        Problem.ising(J, 0.5)


OPERATOR = SparsePauliOp(["IZZ", "ZII", "III", "IZZ", "ZIZ"], [1, -2, 4, 0.5, 3])


@pytest.mark.parametrize(
    "terms",
    [
        OPERATOR.to_list(),
        OPERATOR.to_sparse_list(),
        OPERATOR.label_iter(),
        [(c, label) for label, c in OPERATOR.to_list()],
        dict(OPERATOR.simplify().to_list()),
        SparseObservable(OPERATOR),
        SimpleNamespace(  # as OpenFermion keeps them
            terms={((0, "Z"), (1, "Z")): 1.5, ((2, "Z"),): -2, (): 4, ((0, "Z"), (2, "Z")): 3}
        ),
    ],
    ids=range(7),
)
def test_pauli_terms(terms):
    problem = Problem.ising(terms)
    for state, energy in enumerate(OPERATOR.to_matrix().diagonal()):
        assert problem.value([1 - 2 * (state >> qubit & 1) for qubit in range(3)]) == energy


@pytest.mark.parametrize(
    ("build", "data", "cause"),
    [
        (Problem.maxcut, OPERATOR.to_list(), r"use Problem\.ising"),
        (Problem.qubo, OPERATOR, r"use Problem\.ising"),
        (Problem.ising, [("XZ", 1.0)], "not diagonal"),
        (Problem.ising, [("ZZ", 1.0), ("Z", 1.0)], "1 to 2 letters"),
        (Problem.ising, [("ZZ", [0, 0], 1.0)], "a qubit of its own"),
        (Problem.ising, [("Z0 Z1", 1.0), ("Z1", 2.0)], "no plain Pauli label"),
        (Problem.ising, [("-ZZI", 1), ("IZZ", 2)], "no plain Pauli label"),
        (Problem.ising, [(Pauli("ZZ"), 1.0)], "no plain Pauli label"),
        (Problem.qubo, dimod.CQM.from_quadratic_model(dimod.Integer("i")), "cqm_to_bqm"),
        (Problem.qubo, {(0, 1, 2): 1, (0,): 1}, "degree above two"),
        (Problem.qubo, SimpleNamespace(to_bqm=None), r"SimpleNamespace.*to_bqm\(\)"),
        (Problem.maxcut, "routes.csv", r"hu_quantum\.read"),
        (Problem.qubo, [(0, 0, -1), (1, 2, 5), (0, 1, 4)], "ambiguous"),
        (Problem.maxcut, np.array(EDGES), "give them as tuples"),
        (Problem.maxcut, [([0], [1], 2)], "cannot be vertices"),
        (Problem.maxcut, pd.DataFrame({"u": [0, None], "v": [1, 2]}), "end of an edge is missing"),
    ],
)
def test_what_has_no_one_meaning_is_refused(build, data, cause):
    with pytest.raises(InputError, match=cause):
        build(data)


def rustworkx_edges():
    holder = rx.PyGraph()
    holder.extend_from_weighted_edge_list(EDGES)
    return holder.weighted_edge_list()


@pytest.mark.parametrize(
    "edges",
    [
        graph().edges,
        graph().edges(data=True),
        graph().edges(data="weight"),
        list(graph().edges(data=True)),
        graph(kind=nx.MultiGraph).edges,
        graph(kind=nx.MultiGraph).edges(keys=True, data=True),
        graph("Weight"),
        set(EDGES),
        tuple(EDGES),
        iter(EDGES),
        map(tuple, np.array(EDGES)),
        rustworkx_edges(),
        pd.Series(J),
        J.items(),
        graph().edges.items(),
        pd.DataFrame([(w, u, v) for u, v, w in EDGES], columns=["weight", "x", "y"]),
        nx.to_pandas_edgelist(graph()),
        pd.DataFrame([(w, 7, v, u) for u, v, w in EDGES], columns=["Weight", "id", "To", "From"]),
    ],
    ids=range(18),
)
def test_holders_of_edges(edges):
    assert_cuts(Problem.maxcut(edges))


@pytest.mark.parametrize(
    ("edges", "notice"),
    [
        (graph("cost"), "'cost' is read as the weights"),
        (nx.to_pandas_edgelist(graph("coupling")), "'coupling' is read as the weights"),
        (pd.DataFrame(EDGES), "name them source"),
        (nx.to_pandas_edgelist(graph()).assign(year=2020), "the column 'year' is not used"),
        (list(map(list, EDGES)), "not as a matrix"),
    ],
)
def test_a_judgement_comes_with_a_notice(edges, notice):
    with pytest.warns(InputWarning, match=notice):
        assert_cuts(Problem.maxcut(edges))


@pytest.mark.parametrize(
    "holder", [lambda g: g, lambda g: g.edges(data=True), nx.to_pandas_edgelist]
)
def test_an_attribute_of_unknown_meaning_is_named(holder):
    warnings.filterwarnings("ignore", "the column 'km' is not used")
    edges = holder(graph("km"))
    with pytest.warns(InputWarning, match="numeric ones: 'km'.*weight=NAME"):
        assert Problem.maxcut(edges).offset == 2
    assert Problem.maxcut(edges, weight=None).offset == 2
    assert_cuts(Problem.maxcut(edges, weight="km"))


def test_a_fraction_in_the_place_of_a_vertex_is_mentioned():
    with pytest.warns(InputWarning, match="1.5 is read as a vertex"):
        Problem.maxcut([("a", 1.5), ("b", 2)])


@pytest.mark.parametrize(
    ("arguments", "notice"),
    [
        ([[("a", 1.0), ("b", 2.0)]], "read as vertices, not weights"),
        ([list(nx.MultiGraph([(0, 1), (1, 2)]).edges)], "multigraph's keys"),
        ([{(0, 1): 1}, {"0": 2}], "'0' and the couplings' 0 are read as two spins"),
    ],
)
def test_a_likely_slip_is_mentioned(arguments, notice):
    with pytest.warns(InputWarning, match=notice):
        Problem.ising(*arguments)


def test_a_frame_with_the_same_labels_both_ways_is_a_matrix():
    frame = pd.DataFrame([[1, 2], [2, 5]], index=["u", "v"], columns=["u", "v"])
    assert Problem.qubo(frame).value([1, 1]) == 10


@pytest.mark.parametrize("holder", [list, lambda x: pd.DataFrame(x, columns=["i", "j", "weight"])])
def test_the_triples_of_a_qubo_count_once(holder):
    terms = [*EDGES, (1, 1, -3)]
    model = dimod.BinaryQuadraticModel.from_qubo({(u, v): w for u, v, w in terms})
    assert_energies(Problem.qubo(holder(terms)), model)


def test_an_offset_keeps_every_digit_and_a_weight_says_if_it_does_not():
    assert Problem.qubo([[-1]], offset=10**17 + 3).value([1]) == 10**17 + 2
    assert Problem.qubo([[-1]], offset=Fraction(4, 3)).value([1]) == 1 / 3
    for weights in ([(0, 1, 10**17 + 1)], np.array([[0, 1], [1, 0]]) * (10**17 + 1)):
        with pytest.warns(InputWarning, match="rounded"):
            assert Problem.maxcut(weights).value([1, -1]) == 10**17
