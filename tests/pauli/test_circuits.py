"""The gates that are made from strings alone, against expm."""

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from scipy.linalg import expm

from hu_quantum.backends.devices.transpiling import product_synthesis
from hu_quantum.backends.simulators.aer import FusedSimulator, GateSimulator
from hu_quantum.backends.simulators.sparse import SparseSimulator
from hu_quantum.circuits.builder import CircuitBuilder, StateCircuits
from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.circuits.gate_simulation import GateSimulation
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter
from hu_quantum.circuits.terms.hamiltonian import HamiltonianTerms
from hu_quantum.options import CircuitOptions
from tests import simulation
from tests.pauli.operators import expanded, hamiltonian, matrix_of, random_terms
from tests.references import exact_gibbs, trace_norm
from tests.simulation import controlled_matrix

TERMS = [("YYX", 0.7), ("XZI", -1.0), ("IXZ", 0.4), ("ZIX", 0.6), ("YZY", -0.3)]
DESIGNS = {
    "trotter": ("trotter", "phase-estimation"),
    "walk": ("walk", "phase-estimation"),
    "polynomial": ("walk", "polynomial"),
}
every_design = pytest.mark.parametrize("design", DESIGNS)


def builder(h, eps, design, **options):
    evolution, filter = DESIGNS[design]
    budget = CircuitDesign(eps, evolution, CircuitOptions(**options), filter, "strings")
    return CircuitBuilder.of(h.couplings, budget, None)


@pytest.mark.slow
@pytest.mark.parametrize(("order", "error"), [(1, 3e-2), (2, 1e-3), (4, 1e-6)])
def test_the_product_formula_is_the_exponential(order, error):
    h = hamiltonian(TERMS, 1.0)
    gate = simulation.formula(HamiltonianTerms.of(h), 0.8, order, 12)
    found = controlled_matrix(gate)
    assert np.allclose(found, gate.fused_matrix)
    assert np.linalg.norm(found - expm(-0.8j * matrix_of(TERMS, h.a, h.d)), 2) < error


@pytest.mark.parametrize("alpha", [None, 7.0])
def test_the_walk_encodes_the_matrix(alpha):
    h = hamiltonian(TERMS[:4], 1.0)
    walk = simulation.walk(HamiltonianTerms.of(h), alpha=alpha)
    block = controlled_matrix(walk)[:8, :8]
    assert np.allclose(
        walk.alpha * block + walk.terms.centre * np.eye(8), matrix_of(TERMS[:4], h.a, h.d)
    )
    assert np.allclose(block, walk.matrix_by(GateSimulation()))


@every_design
@pytest.mark.parametrize("qubits", [2, 4, 6])
def test_the_accepted_state_is_within_its_budget(design, qubits):
    terms = random_terms(qubits, qubits + 2, 1)
    h = hamiltonian(terms, 5.0)
    circuit = AmplifiedFilter(builder(h, 0.1, design).gibbs_filter(h), 1)
    state = FusedSimulator().prepared(circuit)
    assert trace_norm(state / np.trace(state) - exact_gibbs(matrix_of(terms, h.a, h.d))) < 0.1 / 8
    assert (circuit.cost.tables.total(), circuit.cost.queries.total()) == (0, 0)


@every_design
def test_fused_gates_and_sparse_agree_on_every_measurement(design):
    h = hamiltonian([("XZ", 0.5), ("YY", -0.8), ("ZX", 0.3)], 1.0)
    sizes = {"trotter": {"phase_bits": 3, "trotter_steps": 1}, "walk": {"phase_bits": 3}}
    shop = builder(h, 0.9, design, **sizes.get(design, {}))
    circuits = StateCircuits.of(shop.gibbs_filter(h), 1, shop.readout)
    words = 7 + 9 * np.arange(h.couplings.class_count)
    circuits = circuits.filtered(shop.diagonal_filter(words), shop.design)
    fused, *others = (
        [
            simulator.rows(h, circuits.diagonal),
            simulator.readings(h, circuits.objective),
            simulator.readings(h, circuits.filtered_objective),
            simulator.rows(h, circuits.filtered_objective.preparation),
        ]
        for simulator in (FusedSimulator(), GateSimulator(), SparseSimulator())
    )
    for expected, *found in zip(fused, *others, strict=True):
        assert expected.probabilities.sum() > 0.005
        assert all(np.allclose(f.probabilities, expected.probabilities, atol=1e-9) for f in found)


@pytest.mark.parametrize("terms", [TERMS, TERMS[:2], random_terms(5, 7, 3)])
def test_one_input_of_each_class_gives_a_device_the_whole_diagonal(terms):
    h = hamiltonian(terms, 2.0)
    synthesis, tables = product_synthesis(h.couplings, noiseless=True), []
    for circuit in synthesis.circuits(h):
        measured = [
            circuit.find_bit(m.qubits[0]).index for m in circuit.get_instructions("measure")
        ]
        state = Statevector(circuit.remove_final_measurements(inplace=False))
        tables.append(1e6 * state.probabilities(measured).reshape(2, -1))
    exact, weights = exact_gibbs(matrix_of(terms, h.a, h.d)), synthesis.weights(tables[0])
    assert np.abs(weights / weights.sum() - np.diag(exact)).sum() < 0.03
    zeros, ones = synthesis.readout(tables[1])
    objective = np.trace(exact @ expanded(terms)) / h.couplings.norm
    assert (zeros - ones) / (zeros + ones) / 0.737 == pytest.approx(objective, abs=0.06)
