from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from hu_quantum import Problem, gibbs_preparation
from hu_quantum.backends.simulators import fusion
from hu_quantum.backends.simulators.aer import FusedSimulator, GateSimulator
from hu_quantum.backends.simulators.sparse import SparseSimulator
from hu_quantum.circuits.builder import CircuitBuilder, StateCircuits, run_design
from hu_quantum.circuits.design import FILTER_SHARE, CircuitDesign
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter, amplified_rate, best_rounds
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.options import Settings
from tests.references import exact_gibbs, trace_norm
from tests.simulation import accepted_amplitudes, accepted_state, hamiltonian, run_state

DESIGNS = {
    "trotter": {},
    "walk": {"evolution": "walk"},
    "rows": {"block_encoding": "rows"},
    "polynomial": {"filter": "polynomial"},
    "polynomial, rows": {"filter": "polynomial", "block_encoding": "rows"},
    "merged": {"block_encoding": "merged"},
    "polynomial, merged": {"filter": "polynomial", "block_encoding": "merged"},
}
every_design = pytest.mark.parametrize("design", DESIGNS)
both_evolutions = pytest.mark.parametrize("evolution", ["trotter", "walk"])


def builder(h, eps, design, **options):
    settings = Settings(eps=eps, **DESIGNS[design], **options)
    return CircuitBuilder.of(h.couplings, CircuitDesign.of(settings), None)


def normalised(state, n):
    rate = np.trace(state).real
    return state[:n, :n] / rate, rate


def prepared(h, eps, design, rounds=0, **options):
    circuit = AmplifiedFilter(builder(h, eps, design, **options).gibbs_filter(h), rounds)
    return normalised(FusedSimulator().prepared(circuit), h.n)


@pytest.mark.slow
@every_design
@pytest.mark.parametrize("n", [3, 4, 8, 13, 70])
@pytest.mark.parametrize(("beta", "eps"), [(2, 0.3), (1, 0.01), (8, 0.05)])
def test_accepted_state_is_within_an_eighth_of_eps(design, n, beta, eps):
    h = hamiltonian(n, beta)
    exact = exact_gibbs(h.to_dense())
    assert trace_norm(exact - np.diag(np.diag(exact))) > eps
    assert trace_norm(prepared(h, eps, design)[0] - exact) <= eps / 8


@pytest.mark.parametrize("encoding", ["colours", "rows"])
@pytest.mark.parametrize("n", [3, 4, 8, 13])
@pytest.mark.parametrize("beta", [2, 100])
def test_the_fast_methods_polynomial_keeps_three_percent_and_the_mean_energy(encoding, n, beta):
    h, settings = (
        hamiltonian(n, beta),
        Settings(eps=0.01, filter="polynomial", block_encoding=encoding),
    )
    gibbs = CircuitBuilder.of(h.couplings, run_design(settings), None).gibbs_filter(h)
    state, _ = normalised(FusedSimulator().prepared(AmplifiedFilter(gibbs, 0)), n)
    error = state - exact_gibbs(h.to_dense() - h.spectrum[0] * np.eye(n))
    assert trace_norm(error) <= 0.03
    assert abs(np.trace(error @ h.to_dense())) <= 0.02 + beta * 0.01 / 8


@every_design
@pytest.mark.parametrize("graph", [nx.path_graph(2), nx.cycle_graph(6), nx.empty_graph(3)])
@pytest.mark.parametrize("a", [-4.0, 0.0, 0.5])
def test_spectra_that_touch_the_walks_normalisation(design, graph, a):
    h = MaxQpHamiltonian(Problem.maxcut(graph).couplings, a, np.zeros(len(graph)))
    assert trace_norm(prepared(h, 0.05, design)[0] - exact_gibbs(h.to_dense())) <= 0.05 / 8


@both_evolutions
@pytest.mark.parametrize("n", [4, 1000, 10**9])
@pytest.mark.parametrize("eps", [0.3, 0.05, 0.002])
def test_the_filter_keeps_its_share_at_any_size(evolution, n, eps):
    """The worst spectrum has one level at the ground energy, and n at the one that leaks most."""
    h = hamiltonian(4, beta=20)
    shop = builder(h, eps, evolution, trotter_steps=1)
    gibbs = shop.design.gibbs_filter(replace(shop.terms(h), slack=np.log(n / 4)))
    grid, energies = gibbs.estimation.grid, np.linspace(*h.spectrum, 700)
    if evolution == "walk":
        positions = np.arccos((energies - grid.centre) / grid.alpha) * grid.size / (2 * np.pi)
    else:
        positions = -energies / grid.width
    accepted = grid.window.response(grid.size, positions) @ grid.flag_probabilities(gibbs.cutoff)
    weights = np.exp(energies[0] - energies)
    errors = np.abs(accepted / np.exp(gibbs.cutoff - energies[0]) - weights)
    assert (errors / (weights + 1 / n)).max() <= eps * FILTER_SHARE


@every_design
def test_amplification_follows_the_sine_and_adds_no_bias(design):
    h = hamiltonian(8, beta=4)
    state, rate = prepared(h, 0.2, design)
    theta = np.arcsin(np.sqrt(rate))
    for rounds in (1, 2, 3, 5):
        amplified, higher = prepared(h, 0.2, design, rounds)
        assert higher == pytest.approx(np.sin((2 * rounds + 1) * theta) ** 2)
        assert np.allclose(amplified, state)


@pytest.mark.parametrize("rate", [1.0, 0.75, 0.3, 0.1, 0.01, 1e-5])
def test_best_rounds_are_the_cheapest(rate):
    calls = [(2 * k + 1) / max(amplified_rate(rate, k), 1e-300) for k in range(500)]
    assert best_rounds(rate) == np.argmin(calls)


def all_circuits(h, shop, rounds):
    words = np.random.default_rng(0).integers(1, 2 ** (shop.design.diagonal_filter_bits - 1), h.n)
    return StateCircuits.of(shop.gibbs_filter(h), rounds, shop.readout).filtered(
        shop.diagonal_filter(words), shop.design
    )


def distributions(simulator, h, circuits):
    return [
        simulator.rows(h, circuits.diagonal),
        simulator.readings(h, circuits.objective),
        simulator.readings(h, circuits.filtered_objective),
        simulator.rows(h, circuits.filtered_objective.preparation),
    ]


def coarse(h, design, value_bits=2):
    sizes = {"trotter": {"phase_bits": 3, "trotter_steps": 1}}.get(design, {"phase_bits": 3})
    return builder(
        h, 0.9, design, value_bits=value_bits, **({} if "polynomial" in design else sizes)
    )


@pytest.mark.slow
@every_design
def test_fused_gates_and_sparse_agree_on_every_measurement(design):
    h = hamiltonian(3 if design == "trotter" else 2, beta=1)
    circuits = all_circuits(h, coarse(h, design, 1 if design == "rows" else 2), 1)
    fused, *others = (
        distributions(simulator(), h, circuits)
        for simulator in (FusedSimulator, GateSimulator, SparseSimulator)
    )
    for expected, *found in zip(fused, *others, strict=True):
        assert expected.probabilities.sum() > 0.005
        assert all(np.allclose(f.probabilities, expected.probabilities, atol=1e-9) for f in found)


@pytest.mark.slow
@every_design
@pytest.mark.parametrize("n", [3, 4, 8, 13])
def test_fused_and_sparse_agree_on_the_whole_state(design, n):
    h = hamiltonian(n, beta=0.5)
    circuit = AmplifiedFilter(coarse(h, design).gibbs_filter(h), 0)
    assert np.allclose(
        SparseSimulator().prepared(circuit), FusedSimulator().prepared(circuit), atol=1e-9
    )


@pytest.mark.parametrize("design", ["trotter", "walk", "polynomial, rows"])
def test_stages_give_what_the_whole_circuit_gives(design):
    h = hamiltonian(2, beta=1)
    circuit = all_circuits(h, coarse(h, design), 1).filtered_objective
    wires = circuit.wires
    whole = SparseSimulator()._probabilities(circuit, [*wires.readout, *wires.kept, *wires.flag])
    staged = FusedSimulator().readings(h, circuit).probabilities
    assert np.allclose(whole.reshape(4, -1)[3], staged, atol=1e-9)


@pytest.mark.parametrize("order", [1, 2])
def test_folding_the_phase_register_changes_nothing(order, monkeypatch):
    h = hamiltonian(6)
    circuits = all_circuits(h, builder(h, 0.2, "trotter", trotter_order=order, trotter_steps=1), 2)
    assert not fusion.is_folded(circuits.diagonal)
    kept = distributions(FusedSimulator(), h, circuits)
    monkeypatch.setattr(fusion, "_MOST_UNFOLDED_QUBITS", 0)
    for folded, expected in zip(distributions(FusedSimulator(), h, circuits), kept, strict=True):
        assert np.allclose(folded.probabilities, expected.probabilities, atol=1e-9)


@pytest.mark.slow
@both_evolutions
def test_every_elementary_gate_gives_the_gibbs_state(evolution):
    problem, d = Problem.maxcut(nx.path_graph(3)), np.array([0.0, 0.5, 1.0])
    circuit = gibbs_preparation(
        problem, beta=1, diagonal=d, eps=0.3, evolution=evolution
    ).unrolled()
    state, _ = accepted_state(accepted_amplitudes(run_state(circuit), circuit), 3)
    matrix = nx.to_numpy_array(nx.path_graph(3))
    assert trace_norm(state - exact_gibbs(matrix / np.sqrt(2) + np.diag(d))) <= 0.3 / 8


@pytest.mark.slow
@every_design
@pytest.mark.parametrize("n", [3, 8, 13])
@pytest.mark.parametrize("eps", [0.2, 0.02])
def test_the_mean_readings_are_those_of_the_prepared_and_the_filtered_state(design, n, eps):
    h, beta = hamiltonian(n, beta=3), 3
    shop, simulator = builder(h, eps, design), FusedSimulator()
    circuits = all_circuits(h, shop, 0)
    state, _ = normalised(simulator.prepared(circuits.diagonal), n)
    _, objective, energy, rows = distributions(simulator, h, circuits)
    exact = np.trace(h.couplings @ state).real / h.couplings.norm
    assert abs(np.average(objective.readings, weights=objective.probabilities) - exact) <= eps / 32
    words = circuits.filtered_objective.preparation.diagonal_filter.table.words
    kept = np.sin(np.pi * words / 2**shop.design.diagonal_filter_bits)
    filtered, _ = normalised(state * np.outer(kept, kept), n)
    assert np.allclose(rows.probabilities / rows.probabilities.sum(), np.diag(filtered))
    found = np.average(energy.readings, weights=energy.probabilities)
    assert abs(found - np.trace(h.to_dense() @ filtered)) / beta <= eps / 32


def test_every_size_can_be_overridden():
    sizes = {"value_bits": 5, "phase_bits": 6, "trotter_order": 1, "trotter_steps": 7, "rounds": 2}
    gate = gibbs_preparation(Problem.maxcut(nx.cycle_graph(5)), beta=2, **sizes)
    evolution = gate.filter.estimation.unitary
    found = (
        evolution.terms.terms[0].bits,
        gate.registers["phase"],
        evolution.order,
        evolution.steps,
    )
    assert (*found, gate.rounds) == tuple(sizes.values())
