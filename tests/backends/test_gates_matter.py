"""The default level rests on the real gates: one wrong gate or angle shows in what it gives."""

import numpy as np
import pytest
from qiskit import QuantumCircuit

from hu_quantum import (
    BackendError,
    ComputedOracle,
    InputError,
    Problem,
    example,
    gibbs_preparation,
    gibbs_state,
    solve,
)
from hu_quantum.backends.simulators.aer import FusedSimulator
from hu_quantum.circuits.data_loading.lookup import Qrom
from hu_quantum.circuits.elementary import Op, X
from hu_quantum.circuits.terms.paulis import PauliEncoding, StringRotation
from tests.references import trace_norm

DESIGNS = [
    {},
    {"evolution": "walk", "block_encoding": "colours"},
    {"filter": "polynomial", "block_encoding": "rows"},
]


def accepted(gate):
    state = FusedSimulator().prepared(gate)
    return state / np.trace(state)


def assert_shows(make, right):
    try:
        assert trace_norm(accepted(make()) - right) > 1e-3
    except BackendError as error:
        assert "the gates of" in str(error)


def change_first(monkeypatch, owner, method, chosen, change):
    """Replace the first gate that is ``chosen`` among those that a method yields."""
    original = getattr(owner, method)

    def changed(self, *arguments):
        ops = list(original(self, *arguments))
        for k in [k for k, op in enumerate(ops) if chosen(self, op)][:1]:
            ops[k] = change(ops[k])
        return iter(ops)

    monkeypatch.setattr(owner, method, changed)


@pytest.mark.parametrize("options", DESIGNS)
@pytest.mark.parametrize("register", ["word", "work"])
def test_one_wrong_gate_in_a_lookup(monkeypatch, options, register):
    def make():
        return gibbs_preparation(example("karate"), beta=4, **options)

    right = accepted(make())
    change_first(
        monkeypatch,
        Qrom,
        "_ops",
        lambda qrom, op: len(op.qubits) > 1 and op.qubits[-1] in qrom.wires[register],
        lambda op: Op(X, op.qubits[-1:]),
    )
    assert_shows(make, right)


def test_one_wrong_angle_of_the_filter():
    gates = [gibbs_preparation(example("karate"), beta=8, filter="polynomial") for _ in range(2)]
    angles = gates[1].filter.processing.polynomial.angles
    angles[len(angles) // 2] += 0.1
    assert trace_norm(accepted(gates[0]) - accepted(gates[1])) > 0.01


@pytest.mark.parametrize(
    ("options", "owner", "method", "name", "change"),
    [
        ({}, StringRotation, "_ops", "p", lambda op: Op(op.gate.inverse(), op.qubits)),
        ({"filter": "polynomial"}, PauliEncoding, "select", "z", lambda op: op.repeated(2)),
    ],
)
def test_one_wrong_sign_in_a_string(monkeypatch, options, owner, method, name, change):
    def make():
        return gibbs_state([("XZ", -0.5), ("IX", 0.8), ("YI", 0.3)], **options)

    right = accepted(make())
    change_first(monkeypatch, owner, method, lambda _, op: op.gate.name == name, change)
    assert_shows(make, right)


def test_a_move_that_differs_from_its_partner():
    class Cube(ComputedOracle):
        def partner(self, colour, rows):
            return rows ^ (1 << colour)

        def move(self, colour):
            circuit = QuantumCircuit(3)
            circuit.x(colour)
            if colour == 1:
                circuit.ccx(1, 2, 0)
            return circuit

    with pytest.raises(InputError, match="colour 1, move takes row 4 to 7, and partner gives 6"):
        oracle = Cube(3, [1, 1, -1])
        solve(Problem.maxqp(oracle.to_sparse()), sparse_oracle=oracle)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "Aer then ran the circuits"),
        ({"filter": "polynomial"}, "NumPy multiplied out the filter of"),
    ],
)
def test_the_summary_says_what_ran_where(options, words):
    result = solve(example("paw"), seed=1, **options)
    assert f"{result.resources['simulated_gates']:,} gates, to get each" in str(result)
    assert words in str(result)
