"""One generic check of counts, depth, definition and inverse, run on every kind of gate."""

import re
from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.quantum_info import Operator, random_statevector

from hu_quantum import InputError
from hu_quantum.circuits.block import Block, fill
from hu_quantum.circuits.cost import ELEMENTARY, Cost
from hu_quantum.circuits.data_loading.lookup import Qrom
from hu_quantum.circuits.elementary import Op
from hu_quantum.circuits.patterns import Imported
from hu_quantum.circuits.terms.diagonal import DiagonalEvolution
from tests.gates import BLOCKS, terms
from tests.simulation import formula, run_state


@pytest.fixture(params=BLOCKS, scope="module")
def block(request):
    return BLOCKS[request.param]()


def walk_definitions(gate, inside_table=False):
    """(name, whether inside a QROM) for every gate at every depth of Qiskit's definitions."""
    name = re.sub("(_reverse_dg|_reverse|_controlled|_controlled_dg)$", "", gate.name)
    yield name, inside_table
    if isinstance(gate, Block):
        for instruction in gate.definition.data:
            yield from walk_definitions(instruction.operation, inside_table or name == "qrom")


@pytest.mark.slow
@pytest.mark.parametrize("inverted", [False, True])
def test_declared_counts_equal_those_of_the_definition(block, inverted):
    block = block.inverse() if inverted else block
    found = Counter(walk_definitions(block))
    for counts, inside in ((block.cost.logic, False), (block.cost.tables, True)):
        assert +counts == +Counter({name: found[name, inside] for name in ELEMENTARY})
    assert block.cost.query_counts() == {
        oracle: found[f"{oracle}_oracle", False] for oracle in ("position", "entry", "diagonal")
    }
    assert block.unrolled().count_ops() == block.cost.elementary()


def test_two_qubit_count_equals_qiskits_decomposition(block):
    plain = transpile(block.unrolled(), basis_gates=["cx", "u"], optimization_level=0)
    assert block.cost.gates()["two_qubit"] == plain.count_ops()["cx"]


def test_declared_depth_bounds_the_real_one(block):
    assert block.unrolled().depth() <= block.depths["qrom"] <= block.cost.elementary().total()


def test_stages_add_up(block):
    assert sum(block.stages.values(), Cost()).gates() == block.cost.gates()


@pytest.mark.slow
def test_inverse_cancels_and_work_qubits_come_back_clean(block):
    start = random_statevector(2 ** (block.num_qubits - block.work), seed=1).data
    moved = run_state(block.unrolled(), start)
    assert np.linalg.norm(moved[: len(start)]) == pytest.approx(1)
    assert not np.allclose(moved[: len(start)], start)
    assert np.allclose(run_state(block.inverse().unrolled(), moved)[: len(start)], start)


@pytest.mark.slow
def test_reversing_and_then_inverting_is_right(block):
    block.definition  # noqa: B018 (Qiskit reverses a gate only once it has been defined)
    start = random_statevector(2 ** (block.num_qubits - block.work), seed=1).data
    expected = run_state(block.unrolled().reverse_ops().inverse(), start)
    assert np.allclose(run_state(block.reverse_ops().inverse().unrolled(), start), expected)


def test_the_private_names_of_qiskit_that_blocks_rely_on():
    gates = [Qrom([1, 0]), Qrom([0, 1])]
    circuit = fill(QuantumCircuit(2), [Op(gate, [0, 1]) for gate in gates])
    assert [instruction.operation for instruction in circuit.data] == gates
    assert all(gate._qasm_decomposition().name in qasm2.dumps(circuit) for gate in gates)


def test_a_misspelt_register_is_an_error():
    with pytest.raises(AttributeError, match="choose one of control, address, word, work"):
        BLOCKS["qrom"]().wires.adress  # noqa: B018


def test_a_block_is_an_ordinary_qiskit_gate():
    block = DiagonalEvolution(terms(2, 1).terms[1], 0.4)
    circuit = QuantumCircuit(block.num_qubits + 1)
    circuit.append(block.control(1, annotated=False), circuit.qubits)
    plain = transpile(circuit, basis_gates=["cx", "u"], qubits_initially_zero=False)
    assert np.allclose(
        Operator.from_circuit(plain).data[1::2, 1::2], Operator(block.unrolled()).data
    )


def test_an_imported_circuit_keeps_its_global_phase():
    circuit = QuantumCircuit(3, global_phase=0.3)
    circuit.rz(0.4, 0)
    circuit.u(0.1, 0.2, 0.7, 1)
    circuit.cswap(1, 0, 2)
    circuit.sx(2)
    assert Operator(Imported("mine", circuit, state=3).unrolled()) == Operator(circuit)
    circuit.reset(0)
    with pytest.raises(InputError, match="unitary gates only"):
        Imported("mine", circuit, state=3).unrolled()


def test_counting_does_not_unroll():
    once = formula(terms(), 1.0, 2, 1).cost.gates()["toffoli"]
    assert formula(terms(), 1.0, 2, 10**30).cost.gates()["toffoli"] == once * 10**30
