import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import expm

from hu_quantum import Problem, families
from hu_quantum.circuits.data_loading.rotations import NearlyUniformPreparation
from hu_quantum.circuits.data_loading.row_tables import RowTables
from hu_quantum.circuits.evolution.trotter_error import trotter_constant
from hu_quantum.circuits.gate_simulation import GateSimulation
from hu_quantum.circuits.public.computed_oracle import CirculantOracle
from hu_quantum.circuits.terms.diagonal import DiagonalEvolution
from hu_quantum.circuits.terms.matrix import ColourEvolution
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.resources.model import SignedRegularShape
from hu_quantum.resources.sweep import Point
from tests.simulation import (
    controlled_matrix,
    formula,
    hamiltonian,
    rounded_matrix,
    rounded_terms,
    run_state,
    walk,
)


def test_one_colour_evolves_exactly():
    terms = rounded_terms(hamiltonian(5), 3).terms[0]
    for colour in (0, terms.oracle.colours - 1):
        term = terms.factors()[colour].matchings()[0].to_sparse().toarray()
        assert term.any()
        assert np.allclose(
            controlled_matrix(ColourEvolution(terms, colour, 0.9)), expm(-0.9j * term)
        )


def test_the_diagonal_evolves_exactly():
    store = rounded_terms(hamiltonian(5), 4).terms[1]
    exact = np.diag(np.exp(-1.3j * store.values))
    assert np.allclose(controlled_matrix(DiagonalEvolution(store, 1.3)), exact)


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 2, 4])
def test_definition_equals_fused_matrix_with_its_phase(order):
    evolution = formula(rounded_terms(hamiltonian(3), 3), 1.1, order, 2)
    assert np.allclose(controlled_matrix(evolution), evolution.fused_matrix)
    # The fused level must carry the Trotter error, and not be the exact exponential.
    assert not np.allclose(evolution.fused_matrix, expm(-1.1j * rounded_matrix(evolution.terms)))


def test_evolution_through_a_computed_oracle():
    oracle = CirculantOracle(2, {1: -0.7})
    h = MaxQpHamiltonian(Problem.maxqp(oracle.to_sparse()).couplings, -2.0, np.arange(4.0))
    evolution = formula(rounded_terms(h, 2, oracle), 0.5, 2, 1)
    assert np.allclose(controlled_matrix(evolution), evolution.fused_matrix)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_trotter_error_falls_at_its_order_and_as_predicted(order):
    h = hamiltonian(8)
    terms, exact = rounded_terms(h, 40), expm(-1j * h.to_dense())
    errors = [
        np.linalg.norm(formula(terms, 1.0, order, steps).fused_matrix - exact, 2)
        for steps in (16, 32)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.05)
    assert 0.2 < errors[1] / (trotter_constant(terms, order) / 32**order) < 1.1


def unit_weights(a):
    return MaxQpHamiltonian(
        Problem.maxcut(nx.cycle_graph(3)).couplings, a, np.array([0.0, 1.0, 0.3])
    )


both_walks = pytest.mark.parametrize("kind", ["colours", "rows"])


@pytest.mark.slow
@both_walks
@pytest.mark.parametrize("h", [hamiltonian(3), unit_weights(-2.0), unit_weights(2.0)])
def test_powers_of_the_walk_are_chebyshev_polynomials_of_what_it_encodes(kind, h):
    step, size = walk(rounded_terms(h, 2), kind), 4
    circuit, block = step.unrolled(), step.matrix_by(GateSimulation())
    system = np.random.default_rng(0).normal(size=size)
    system /= np.linalg.norm(system)
    state = np.kron(system, [0.6, 0.8])
    for expected in (
        block,
        2 * block @ block - np.eye(size),
        4 * block @ block @ block - 3 * block,
    ):
        state = run_state(circuit, state)
        assert np.allclose(state[1 : 2 * size : 2], 0.8 * expected @ system)
        assert np.allclose(state[: 2 * size : 2], 0.6 * system)


def test_the_colour_walk_encodes_the_rounded_terms():
    step = walk(terms := rounded_terms(hamiltonian(3), 2))
    shifted = rounded_matrix(terms) - terms.centre * np.eye(4)
    assert np.allclose(step.alpha * step.matrix_by(GateSimulation()), shifted)


@both_walks
@pytest.mark.parametrize("n", [3, 4, 8, 13])
@pytest.mark.parametrize("error", [1e-2, 1e-7])
def test_a_walk_encodes_h_within_its_error(kind, n, error):
    h = hamiltonian(n)
    step = walk(rounded_terms(h, 1), kind, None, error)
    found = step.alpha * step.matrix_by(GateSimulation())[:n, :n] + step.terms.centre * np.eye(n)
    assert np.linalg.norm(found - h.to_dense(), 2) <= error


@pytest.mark.parametrize("weights", ["signed", "gaussian", "heavy-tailed", "heavy-matching"])
@pytest.mark.parametrize("family", ["regular", "erdos-renyi"])
@pytest.mark.parametrize("s", [2, 32])
def test_the_rows_scale_lies_between_the_norm_of_the_sizes_and_the_row_sum(weights, family, s):
    matrix = Point(family, weights, 0.0, "walk", 96, s, 0.1, 0).problem().couplings.entries
    scale, sizes = RowTables(matrix).scale, abs(matrix).toarray()
    assert np.linalg.norm(sizes, 2) - 1e-9 <= scale <= sizes.sum(axis=1).max() + 1e-9
    assert scale <= np.sqrt(np.diff(matrix.indptr).max()) * np.linalg.norm(matrix.toarray(), 2)


def test_a_hub_costs_the_rows_only_its_norm():
    star = sparse.csr_array(nx.to_scipy_sparse_array(nx.star_graph(100), dtype=float))
    assert RowTables(star).scale == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize("s", [3, 10, 64])
def test_the_model_of_the_rows_is_near_real_tables(s):
    real = RowTables(families.regular(256, s, weights="signed", seed=0))
    model = SignedRegularShape(256, s).rows
    assert model.scale == pytest.approx(real.scale)
    assert real.rounding_error(12) <= model.rounding_error(12)
    gates = [rows.preparation(12).cost.gates()["toffoli"] for rows in (real, model)]
    assert 0.4 < gates[0] / gates[1] <= 1  # equal angles leave real tables empty


@pytest.mark.parametrize("count", range(1, 16))
def test_nearly_uniform_preparation(count):
    weights = np.array([1.0] * count + [0.4] + [0.0] * (15 - count))
    final = run_state(NearlyUniformPreparation(4, count, 0.4).unrolled())
    assert np.allclose(final, np.sqrt(weights / weights.sum()))
