"""Each fault-tolerant construction is run, measurements included, and counted from its circuit."""

import math

import numpy as np
import pytest
from qiskit.circuit.library import RZGate
from qiskit.quantum_info import Operator, Statevector, random_statevector
from qiskit.synthesis import gridsynth_rz
from qiskit_aer import AerSimulator

from hu_quantum import families
from hu_quantum.circuits import Qrom, SelectSwapQrom
from hu_quantum.circuits.cost import rotation_t_gates
from hu_quantum.circuits.data_loading.lookup import Query
from hu_quantum.circuits.data_loading.rotations import WordRotation
from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.circuits.fault_tolerant import constructions as lookups
from hu_quantum.circuits.fault_tolerant.constructions import (
    GradientRotation,
    PhaseGradient,
    PhaseOfAnd,
    ZeroLadder,
    measuring,
)
from hu_quantum.circuits.fault_tolerant.counts import FaultTolerantCounter
from hu_quantum.circuits.patterns import ZeroTest
from hu_quantum.circuits.public.encoding import unsized_terms
from hu_quantum.problems.hermitian import to_operator
from tests.gates import BLOCKS
from tests.simulation import run_bits, run_state

WORDS = [2, 1, 3, 0, 1, 3, 2]


def finals(circuit, start, runs=12):
    """The final state of several runs, whose measurements differ."""
    whole = circuit.copy_empty_like()
    whole.set_statevector(np.pad(start, (0, 2**circuit.num_qubits - len(start))))
    whole.compose(circuit, inplace=True)
    whole.save_statevector(pershot=True)
    result = AerSimulator(method="statevector").run(whole, shots=runs, seed_simulator=7).result()
    return [np.asarray(state) for state in result.data()["statevector"]], result.data()["counts"]


def assert_ends_in(circuit, start, expected):
    states, counts = finals(circuit, start)
    assert len(counts) > 1
    for state in states:
        assert abs(np.vdot(expected, state[: len(expected)])) == pytest.approx(1)


def toffolis(circuit):
    return circuit.count_ops().get("ccx", 0)


def counted(block, memory="qrom"):
    return FaultTolerantCounter(memory, 1e-9).shot(block)


@pytest.mark.parametrize(
    ("block", "same_as"),
    [(Qrom(WORDS), Qrom(WORDS)), (ZeroLadder(5), ZeroTest(5)), (ZeroLadder(3), ZeroTest(3))],
)
def test_ands_undone_by_measurement(block, same_as):
    start = random_statevector(2 ** (block.num_qubits - block.work), seed=1).data
    assert_ends_in(measuring(block), start, run_state(same_as.unrolled(), start)[: len(start)])
    assert toffolis(measuring(block)) <= same_as.cost.gates()["toffoli"] / 2 + 1


@pytest.mark.parametrize("size", range(1, 8))
def test_the_count_of_a_zero_test_is_its_ladders(size):
    ladder = ZeroLadder(size)
    assert np.array_equal(run_bits(ladder, tested=np.arange(2**size))["target"], np.eye(2**size)[0])
    shot = counted(ZeroTest(size))
    assert (shot.toffoli, shot.qubits) == (toffolis(measuring(ladder)), ladder.num_qubits)


def test_a_controlled_phase_from_one_rotation():
    start = random_statevector(4, seed=1).data
    assert_ends_in(measuring(PhaseOfAnd(0.7)), start, start * np.exp([0, 0, 0, 0.7j]))


@pytest.mark.parametrize("bits", [1, 2, 4])
def test_a_rotation_by_addition_leaves_its_gradient_as_it_was(bits):
    start = random_statevector(2 ** (bits + 1), seed=1).data
    gradient = Statevector(PhaseGradient(bits + 1)).data
    expected = np.kron(gradient, run_state(WordRotation(bits).unrolled(), start))
    circuit = measuring(GradientRotation(bits))
    assert_ends_in(circuit, np.kron(gradient, start), expected)
    shot = counted(WordRotation(bits))
    assert (shot.toffoli, shot.qubits) == (toffolis(circuit), circuit.num_qubits)


@pytest.mark.parametrize("error", [1e-4, 1e-8])
def test_a_lone_rotation_takes_the_t_gates_counted(error):
    circuits = {angle: gridsynth_rz(angle, error) for angle in np.linspace(0.1, 3, 8)}
    for angle, circuit in circuits.items():
        assert Operator(circuit).equiv(Operator(RZGate(angle)), atol=2 * error)
    t_gates = [c.count_ops().get("t", 0) + c.count_ops().get("tdg", 0) for c in circuits.values()]
    assert np.mean(t_gates) == pytest.approx(rotation_t_gates(error), rel=0.15)


@pytest.mark.parametrize("block", [1, 2, 4])
@pytest.mark.parametrize("spread", [1, 2, 4])
@pytest.mark.parametrize("words", [WORDS, WORDS[:3]])
def test_select_swap_and_its_undoing_by_measurement(words, block, spread):
    lookup = SelectSwapQrom(words, 3, 2, block)
    assert run_bits(lookup, address=np.arange(8))["word"].tolist() == [*words, 0, 0, 0, 0, 0][:8]
    there, back = measuring(lookup), lookups.undone_by_measurement(lookup, spread)
    assert toffolis(there) == lookups.lookup_toffolis(len(words), 3, 2, block)
    padded = block * math.ceil(len(words) / block)
    assert toffolis(back) == lookups.undoing_toffolis(padded, 3, spread)
    whole = back.copy_empty_like()
    whole.compose(there, range(there.num_qubits), whole.clbits[-1:], inplace=True)
    whole.cz(lookup.wires.address[0], lookup.wires.word[1])  # a use of the word
    whole.compose(back, inplace=True)
    start = random_statevector(8, seed=1).data
    signs = [-1 if k % 2 and k < len(words) and words[k] >= 2 else 1 for k in range(8)]
    assert_ends_in(whole, start, signs * start)


@pytest.mark.parametrize("length", [100, 2000, 2**20, 10**9 + 7])
@pytest.mark.parametrize("bits", [1, 12, 40])
def test_lookup_counts_agree_with_the_published_formulas(length, bits):
    """Ours select zero past the table too, which takes up to one more AND for each address bit."""
    address_bits = (length - 1).bit_length()
    for k in lookups.block_sizes(address_bits):
        blocks = -(-length // k)
        found = lookups.lookup_toffolis(length, address_bits, bits, k)
        assert -2 <= found - (blocks + bits * (k - 1)) <= address_bits
        assert (
            -3 <= lookups.undoing_toffolis(length, address_bits, k) - (blocks + k) <= address_bits
        )
    best = lookups.best_block(length, address_bits, bits)
    cheapest = lookups.lookup_toffolis(length, address_bits, bits, best)
    assert cheapest <= 2.2 * math.sqrt(length * bits) + address_bits


def test_a_pair_of_queries_costs_one_lookup_and_one_undoing():
    query = Query("entry", Qrom(np.arange(2000), word_bits=12))
    assert counted(query.power(2)).toffoli == pytest.approx((125 + 12 * 15) + (63 + 32), abs=3)
    assert counted(query.power(2), "qram").toffoli == 0


@pytest.mark.parametrize("name", ["walk", "row walk", "order 2", "polynomial preparation"])
def test_no_block_gets_dearer(name):
    block = BLOCKS[name]().power(100)  # a shot prepares its phase gradient once
    assert 0 < counted(block).t_equivalents < block.cost.t_gates("qrom", 1e-9)


def test_the_colour_walk_has_room_for_two_lookups_at_once():
    matrix = families.regular(256, 3, weights="gaussian", seed=0) + np.diag(np.arange(256.0))
    walk = CircuitDesign(0.1).walk(unsized_terms(to_operator(matrix)), 0.02)
    junk = sum(
        counted(query).qubits - query.num_qubits
        for query in (walk.encoding.held_together[0], walk.encoding.held_together[1])
    )
    assert (
        counted(walk).qubits
        >= walk.num_qubits + junk + walk.encoding.held_together[1].registers["word"]
    )
