"""Every gate, inside a circuit, survives each way in which Qiskit's users move circuits about."""

import copy
import io
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit import Parameter, library
from qiskit.quantum_info import random_statevector
from qiskit.utils import should_run_in_parallel

from hu_quantum import circuits, evolution, gibbs_state
from hu_quantum.circuits.cost import ELEMENTARY
from tests.gates import BLOCKS, COARSE, PAIR, STRINGS
from tests.simulation import run_state

PLAIN = {"basis_gates": [*ELEMENTARY, "u"], "optimization_level": 0, "qubits_initially_zero": False}


def through_qpy(circuit):
    stream = io.BytesIO()
    qpy.dump(circuit, stream)
    return qpy.load(io.BytesIO(stream.getvalue()))[0]


def through_parallel_transpile(circuit):
    with should_run_in_parallel.override(True):
        return transpile([circuit, circuit], num_processes=2, **PLAIN)[1]


TRIPS = {
    "qpy": through_qpy,
    "pickle": lambda circuit: pickle.loads(pickle.dumps(circuit)),
    "deepcopy": copy.deepcopy,
    "qasm2": lambda circuit: qasm2.loads(
        qasm2.dumps(circuit), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS
    ),
    "qasm3": lambda circuit: qasm3.loads(qasm3.dumps(circuit, disable_constants=True)),
    "transpile": through_parallel_transpile,
}


def assert_survives(make_gates):
    gates = make_gates()
    width = max(gate.num_qubits for gate in gates)
    start = random_statevector(2 ** min(gate.num_qubits - gate.work for gate in gates), seed=2).data
    expected = start
    for gate in gates:
        expected = run_state(QuantumCircuit(width).compose(gate.unrolled()), expected)
    for name, trip in TRIPS.items():
        circuit = QuantumCircuit(width)
        for gate in make_gates():  # afresh, with nothing defined yet
            circuit.append(gate, range(gate.num_qubits))
        assert np.allclose(run_state(transpile(trip(circuit), **PLAIN), start), expected), name


@pytest.mark.slow
@pytest.mark.parametrize("name", BLOCKS)
def test_every_gate(name):
    assert_survives(lambda: [BLOCKS[name]()])


@pytest.mark.slow
def test_two_different_preparations_in_one_circuit():
    assert_survives(lambda: [gibbs_state(scale * PAIR, rounds=1, **COARSE) for scale in (1, -2)])


@pytest.mark.slow
@pytest.mark.parametrize("h", [STRINGS, PAIR])
@pytest.mark.parametrize("trip", ["qpy", "pickle", "deepcopy", "qasm3", "transpile"])
def test_a_parameter_is_bound_after_the_trip(h, trip):
    sizes = {"order": 2, "steps": 2, "eps": 0.5}
    gate = evolution(h, Parameter("t"), max_time=0.7, **sizes).control()
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    bound = transpile(TRIPS[trip](circuit).assign_parameters([0.7]), **PLAIN)
    start = random_statevector(2 ** (gate.num_qubits - gate.work), seed=2).data
    expected = run_state(evolution(h, 0.7, **sizes).control().unrolled(), start)
    assert np.allclose(run_state(bound, start), expected)


def test_every_public_class_is_sampled_and_qpy_mistakes_none_for_qiskits():
    parts = {type(part) for make in BLOCKS.values() for part in make().parts().values()}
    assert {getattr(circuits, name) for name in circuits.__all__} <= parts
    assert not [kind for kind in parts if hasattr(library, kind.__name__)]
