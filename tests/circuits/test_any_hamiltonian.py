"""Evolutions and Gibbs states of Pauli strings and of complex matrices, against SciPy's expm."""

import networkx as nx
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, Pauli, SparseObservable, SparsePauliOp, random_hermitian
from scipy.linalg import expm

from hu_quantum import InputWarning, circuits, evolution, gibbs_state
from hu_quantum.backends.simulators.aer import FusedSimulator
from hu_quantum.backends.simulators.sparse import SparseSimulator
from tests.gates import COMPLEX, STRINGS
from tests.references import heisenberg_chain, trace_norm
from tests.simulation import run_state


def ising_chain(qubits):
    bonds = [("ZZ", [k, k + 1], -1) for k in range(qubits - 1)]
    return SparsePauliOp.from_sparse_list(bonds + [("X", [k], -0.7) for k in range(qubits)], qubits)


def random_strings(qubits, count, seed):
    rng = np.random.default_rng(seed)
    labels = ["".join(rng.choice(list("IXYZ"), qubits)) for _ in range(count)]
    return SparsePauliOp(labels, rng.normal(size=count) / 2)


def distance(found, h, time):
    return np.linalg.norm(found - expm(-1j * time * h), 2)


def state_error(state, h):
    gibbs, n = expm(-h), len(h)
    return trace_norm(state[:n, :n] / np.trace(state) - gibbs / np.trace(gibbs))


@pytest.mark.slow
@pytest.mark.parametrize(
    "h", [ising_chain(4), heisenberg_chain(4), random_strings(3, 12, 0), random_strings(4, 9, 1)]
)
@pytest.mark.parametrize(("time", "eps"), [(1.0, 1e-2), (-0.4, 1e-4)])
def test_strings_take_no_work_qubit_and_report_their_exact_error(h, time, eps):
    gate = evolution(h, time, eps=eps)
    assert (gate.num_qubits, gate.error_kind) == (h.num_qubits, "exact")
    error = distance(Operator(gate.unrolled()).data, h.to_matrix(), time)
    assert gate.error == pytest.approx(error, abs=1e-9)
    assert error <= eps


@pytest.mark.slow
def test_the_ising_chain_takes_fewer_gates_than_qiskits_best_formula():
    assert evolution(ising_chain(8), eps=0.01).cost.gates()["two_qubit"] <= 242


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("seed", range(6))
def test_a_bound_is_never_below_the_error(seed, order):
    h = random_strings(3, 3 + 2 * seed, seed)
    gate = evolution(h, Parameter("t"), max_time=0.4, order=order, steps=2)
    assert gate.error_kind == "bounded"
    for time in (0.1, -0.4):
        found = Operator(gate.unrolled().assign_parameters([time])).data
        assert distance(found, h.to_matrix(), time) <= gate.error + 1e-12 < 2


def test_a_parameter_meets_eps_up_to_its_longest_time():
    h = SparsePauliOp.from_list(STRINGS)
    circuit = QuantumCircuit(2)
    circuit.append(evolution(h, 2 * Parameter("t"), max_time=3, eps=1e-3), [0, 1])
    assert distance(Operator(circuit.assign_parameters([1.5])).data, h.to_matrix(), 3) <= 1e-3
    with pytest.warns(InputWarning, match="max_time"):
        evolution(h, Parameter("t"))


def test_a_hundred_qubits():
    gate = evolution(ising_chain(100), eps=0.01)
    assert (gate.num_qubits, gate.error_kind) == (100, "bounded")
    assert 0 < gate.error <= 0.01
    with pytest.warns(InputWarning, match="from -169 to 169.*spectrum="):
        wide = gibbs_state(ising_chain(100), filter="polynomial")
    close = gibbs_state(ising_chain(100), filter="polynomial", spectrum=(-112, 112))
    assert wide.registers["system"] == close.registers["system"] == 100
    assert close.filter.cutoff > wide.filter.cutoff + 50


@pytest.mark.parametrize(
    "form",
    [
        SparseObservable.from_list([("IZZ", 0.5), ("ZZI", -1)]),
        [("IZZ", 0.5), ("ZZI", -1)],
        {"IZZ": 0.5, "ZZI": -1},
        {(0, 1): 0.5, (1, 2): -1},
        [(0, 1, 0.5), (1, 2, -1), (0, 2, 0), (2, 1, 0)],
        nx.Graph([(0, 1, {"weight": 0.5}), (1, 2, {"weight": -1})]),
    ],
)
def test_every_form_of_one_operator(form):
    h = 0.5 * Pauli("IZZ").to_matrix() - Pauli("ZZI").to_matrix()
    assert distance(Operator(evolution(form)).data, h, 1) < 1e-12
    assert circuits.QuantumWalk(form).alpha == 1.5


@pytest.mark.parametrize("encoding", ["paulis", "tables"])
def test_every_gate_of_a_complex_evolution(encoding):
    h = random_hermitian(4, seed=1).data / 2
    circuit = evolution(h, eps=0.1, encoding=encoding).unrolled()
    assert distance(np.array([run_state(circuit, e)[:4] for e in np.eye(4)]).T, h, 1) <= 0.1


@pytest.mark.parametrize("encoding", ["paulis", "tables"])
@pytest.mark.parametrize("options", [{}, {"evolution": "walk"}, {"filter": "polynomial"}])
def test_every_gate_of_a_complex_gibbs_state(encoding, options):
    gate = gibbs_state(COMPLEX, beta=1.5, eps=0.4, encoding=encoding, **options)
    state = SparseSimulator().prepared(gate)
    assert state_error(state, 1.5 * COMPLEX) <= 0.4 / 8 < state_error(state, 1.5 * COMPLEX.conj())
    assert np.allclose(FusedSimulator().prepared(gate), state)


@pytest.mark.slow
@pytest.mark.parametrize("beta", [0, -0.7, 3])
@pytest.mark.parametrize("options", [{}, {"filter": "polynomial"}, {"spectrum": (-6, 7)}])
@pytest.mark.parametrize("h", [random_strings(3, 8, 2), random_hermitian(5, seed=2).data / 2])
def test_any_temperature(h, options, beta):
    state = FusedSimulator().prepared(gibbs_state(h, beta=beta, eps=0.05, **options))
    assert state_error(state, beta * Operator(h).data) <= 0.05 / 8


@pytest.mark.parametrize(
    "vary", [lambda g: g.control(2), lambda g: g.inverse().control(), lambda g: g.repeat(3)]
)
def test_the_cost_of_a_variant_is_that_of_its_gates(vary):
    gate = vary(gibbs_state(STRINGS, eps=0.9, filter="polynomial"))
    assert gate.cost.elementary() == gate.unrolled().count_ops()
