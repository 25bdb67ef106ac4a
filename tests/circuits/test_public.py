"""The gates that users make from their own matrices."""

import numpy as np
import pytest
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy import sparse
from scipy.linalg import expm

from hu_quantum import (
    InputError,
    InputWarning,
    Problem,
    circuits,
    evolution,
    gibbs_preparation,
    gibbs_state,
)
from hu_quantum.backends.simulators.aer import FusedSimulator
from tests.gates import PAIR, TRIPLE
from tests.references import exact_gibbs, signed_matrix, trace_norm
from tests.simulation import accepted_amplitudes, accepted_state, run_bits, run_state


def with_diagonal(n, seed=0):
    return signed_matrix(n, seed + n) + np.diag(np.random.default_rng(seed).normal(1, 1, n))


def matrix_of(gate, n):
    """The first n rows and columns, from every elementary gate."""
    circuit = gate.unrolled()
    return np.array([run_state(circuit, column)[:n] for column in np.eye(n)]).T


@pytest.mark.slow
@pytest.mark.parametrize(("n", "time"), [(1, 2.0), (3, 1.0), (4, -0.7), (8, 0.3)])
def test_every_gate_of_the_evolution_gives_expm_with_its_phase(n, time):
    h = with_diagonal(n)
    found = matrix_of(evolution(h, time=time, eps=0.1), n)
    assert np.linalg.norm(found - expm(-1j * time * h), 2) <= 0.1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("time", "eps"), [(0.0, 0.1), (0.05, 0.5), (3, 1e-2), (-40, 1e-5)])
def test_the_evolution_keeps_eps_at_any_time(seed, time, eps):
    h = with_diagonal(n := 2 + seed, seed) * (0.1, 1, 10)[seed % 3]
    found = evolution(h, time=time, eps=eps).fused_matrix[:n, :n]
    assert np.linalg.norm(found - expm(-1j * time * h), 2) <= eps


@pytest.mark.parametrize("state", ["1", "0", "10", "01"])
def test_the_controlled_evolution_keeps_the_phase(state):
    gate = evolution(PAIR + np.eye(2), eps=0.9, value_bits=1, steps=1)
    for base in (gate, gate.inverse(), gate.power(2)):
        found = Operator(base.control(len(state), ctrl_state=state)).data
        on = np.diag(np.arange(2 ** len(state)) == int(state, 2))
        identity = np.eye(2**gate.num_qubits)
        assert np.allclose(found, np.kron(Operator(base).data - identity, on) + np.eye(len(found)))


def test_a_control_adds_no_toffoli():
    gate = evolution(with_diagonal(8), eps=0.01)
    assert gate.control().cost.gates()["toffoli"] == gate.cost.gates()["toffoli"] > 0


@pytest.mark.parametrize("n", [3, 4, 8])
@pytest.mark.parametrize(
    "options", [{}, {"evolution": "walk"}, {"filter": "polynomial", "block_encoding": "rows"}]
)
def test_the_gibbs_state_includes_the_diagonal(n, options):
    h = with_diagonal(n)
    state = FusedSimulator().prepared(gibbs_state(h, eps=0.1, **options))[:n, :n]
    assert trace_norm(state / np.trace(state) - exact_gibbs(h)) <= 0.1 / 8


def test_every_gate_of_the_gibbs_state():
    circuit = gibbs_state(TRIPLE, eps=0.6).unrolled()
    state, _ = accepted_state(accepted_amplitudes(run_state(circuit), circuit), 3)
    assert trace_norm(state - exact_gibbs(TRIPLE)) <= 0.6 / 8


def test_arrays_sparse_matrices_and_pauli_sums_give_one_gate():
    operator = SparsePauliOp(["XZ", "YY", "IZ", "II"], [0.5, -0.3, 0.2, 1.0])
    dense = operator.to_matrix()
    forms = (operator, dense, dense.real.tolist(), sparse.coo_matrix(dense.real))
    first, *others = (evolution(form, eps=0.05, encoding="tables").fused_matrix for form in forms)
    assert np.linalg.norm(first - expm(-1j * dense), 2) <= 0.05
    assert all(np.allclose(other, first) for other in others)


def test_the_three_oracles_spell_out_the_matrix():
    rows, spelled = np.arange(4), np.zeros((4, 4))

    def numbers(gate):
        words = run_bits(gate, address=rows)["word"]
        return (1 - 2 * (words >> 8)) * (words & 255) / 255

    for colour in range(circuits.PositionOracle(TRIPLE).colours):
        partners = run_bits(circuits.PositionOracle(TRIPLE, colour), address=rows)["word"]
        entry = circuits.EntryOracle(TRIPLE, colour)
        spelled[rows, partners] += entry.scales[colour] * numbers(entry)
    diagonal = circuits.DiagonalOracle(np.diag(TRIPLE))
    spelled[rows, rows] += diagonal.centre + diagonal.scale * numbers(diagonal)
    assert np.allclose(spelled[:3, :3], TRIPLE, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["colours", "rows"])
def test_the_walk_holds_the_matrix(encoding):
    walk = circuits.QuantumWalk(TRIPLE, eps=0.05, block_encoding=encoding)
    block = matrix_of(walk, 6)[1::2, 1::2]
    assert np.linalg.norm(walk.alpha * block + walk.centre * np.eye(3) - TRIPLE, 2) <= 0.05


def test_phase_estimation_reads_each_energy():
    gate = circuits.EnergyEstimation(PAIR, eps=0.5)
    energies, levels = np.linalg.eigh(PAIR)
    for energy, level in zip(energies, levels.T, strict=True):
        final = run_state(gate.unrolled(), np.kron(level, np.eye(len(gate.energies))[0]))
        outcomes = (np.abs(final.reshape(-1, len(gate.energies))) ** 2).sum(axis=0)
        assert outcomes @ gate.energies == pytest.approx(energy, abs=0.02)


@pytest.mark.parametrize("make", [evolution, gibbs_state, circuits.QuantumWalk])
@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[0, 1j], [1j, 0]], "not Hermitian"),
        (SparsePauliOp("XY", 1j), "Hermitian"),
        ([[0, 1], [2, 0]], "not symmetric"),
        ([[0, np.nan], [np.nan, 0]], "finite"),
        (np.ones((2, 3)), "square"),
        (np.zeros((0, 0)), "square"),
        ([[1, 2], [3]], "no array of numbers"),
        ("H", "no array of numbers"),
    ],
)
def test_a_matrix_that_will_not_do(make, matrix, cause):
    with pytest.raises(InputError, match=cause):
        make(matrix)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: evolution(PAIR, time=np.inf), "time is"),
        (lambda: evolution(PAIR, eps=0), "eps is"),
        (lambda: evolution(PAIR, max_time=2), "max_time is for"),
        (lambda: evolution(SparsePauliOp("Z" * 40), encoding="tables"), "at most 20"),
        (lambda: evolution(TRIPLE, encoding="paulis"), "power of two"),
        (lambda: gibbs_state(PAIR, beta=np.nan), "beta is"),
        (lambda: gibbs_state(PAIR, spectrum=(0, 1)), "energies outside"),
        (lambda: circuits.Qrom([1, -2]), "whole numbers"),
        (lambda: circuits.Qrom([1, 9], word_bits=2), "at least 4"),
        (lambda: circuits.PositionOracle(TRIPLE, 2), "below 2"),
        (lambda: circuits.DiagonalOracle([[1.0]]), "no real vector"),
    ],
)
def test_an_argument_that_will_not_do(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_a_problems_diagonal_is_not_dropped_in_silence(recwarn):
    gibbs_preparation(Problem.maxqp(TRIPLE - np.diag(np.diag(TRIPLE))), beta=1)
    assert not recwarn
    with pytest.warns(InputWarning, match="gibbs_state"):
        gibbs_preparation(Problem.maxqp(TRIPLE), beta=1)


@pytest.mark.parametrize("diagonal", [[0, 0, 1e10], [0, 1, 1e12], [1e11, 0, 0]])
def test_one_huge_entry_does_not_pass_for_commuting_terms(diagonal):
    h = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]) + np.diag(diagonal)
    exact = expm(-1j * h[np.ix_(*[np.array(diagonal) < 2] * 2)])
    found = evolution(h, eps=0.01).fused_matrix[:3, :3][np.ix_(*[np.array(diagonal) < 2] * 2)]
    assert np.abs(found - exact).max() < 0.01


def test_commuting_terms_take_one_step():
    ring = SparsePauliOp(["XI", "IX", "II"], [3, -2, 5])
    assert evolution(ring, 100).cost == evolution(ring, 100, order=2, steps=1).cost


def test_a_vanishing_matrix():
    tiny = 1e-200 * np.array([[1, 2], [2, 0]])
    assert np.allclose(evolution(tiny).fused_matrix, np.eye(2))
    assert gibbs_state(tiny).registers["system"] == 1
