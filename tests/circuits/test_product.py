"""The product formula for devices, against matrix exponentials."""

import sys

import networkx as nx
import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.linalg import expm

from hu_quantum import Problem, example, families
from hu_quantum.backends.devices.transpiling import product_synthesis
from hu_quantum.circuits.shallow.eigenvectors import EigenvectorSynthesis
from hu_quantum.circuits.shallow.product import (
    ProductSynthesis,
    fit_angles,
    gershgorin_range,
    good_numbering,
    pauli_terms,
    power_range,
)
from hu_quantum.circuits.shallow.recorded import recorded_circuits
from hu_quantum.circuits.shallow.synthesis import READOUT_SLOPE
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from tests.references import signed_matrix


def state_of(problem):
    return MaxQpHamiltonian(problem.couplings, -2.0, np.random.default_rng(0).random(problem.n))


def exact_counts(circuit):
    measured = [circuit.find_bit(m.qubits[0]).index for m in circuit.get_instructions("measure")]
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    return 1e6 * state.probabilities(measured).reshape(2, -1)


def fitted_rates(h):
    """Each row's chance of acceptance, had the steps no error."""
    energies, levels = np.linalg.eigh(h.to_dense())
    return levels**2 @ fit_angles(*gershgorin_range(h.to_dense()), 3).acceptance(energies)


def test_the_terms_add_up_to_the_matrix():
    matrix = signed_matrix(16, 0, density=0.5) + np.diag(np.arange(16.0))
    terms = pauli_terms(matrix)
    total = SparsePauliOp([string.label(4) for string in terms], list(terms.values()))
    assert np.allclose(total.to_matrix(), matrix)


@pytest.mark.parametrize("n", [2, 3, 4, 6, 8])
@pytest.mark.parametrize(("noiseless", "error"), [(False, 0.12), (True, 0.03)])
def test_the_circuits_measure_the_gibbs_state(n, noiseless, error):
    h = state_of(Problem.maxqp(signed_matrix(n, n, density=1)))
    synthesis = product_synthesis(h.couplings, noiseless)
    diagonal, objective = map(exact_counts, synthesis.circuits(h))
    gibbs = expm(-h.to_dense())
    gibbs /= np.trace(gibbs)
    weights = synthesis.weights(synthesis.row_counts(diagonal, objective))
    zeros, ones = synthesis.readout(objective)
    of_coin_flips = np.abs(1 / n - np.diag(gibbs)).sum()
    assert np.abs(weights / weights.sum() - np.diag(gibbs)).sum() < min(error, of_coin_flips / 2)
    exact = np.trace(h.couplings @ gibbs) / h.couplings.norm
    assert (zeros - ones) / (zeros + ones) / READOUT_SLOPE == pytest.approx(exact, abs=0.05)


def test_the_readings_of_a_renumbered_and_padded_run():
    h = state_of(Problem.maxqp(signed_matrix(6, 6, density=1)))
    record = ProductSynthesis([7, 0, 3, 2, 6, 4], 6, 2, "gershgorin").record()
    diagonal, objective = recorded_circuits(h, record).values()
    gibbs = expm(-h.to_dense()) / np.trace(expm(-h.to_dense()))
    rows = np.bincount(diagonal.metadata["readings"], exact_counts(diagonal)[1])[:6]
    assert np.allclose(rows / rows.sum(), np.diag(gibbs), atol=0.01)
    values = np.ma.masked_invalid(np.array(objective.metadata["readings"], float))
    exact = np.trace(h.couplings @ gibbs) / h.couplings.norm
    assert np.ma.average(values, weights=exact_counts(objective)[1]) == pytest.approx(
        exact, abs=0.05
    )


def test_the_filter_tends_to_the_fitted_one_at_second_order():
    h = state_of(Problem.maxqp(signed_matrix(4, 1, density=1)))
    coarse, fine = (
        np.abs(synthesis.weights(exact_counts(synthesis.circuits(h)[0])) - fitted_rates(h)).max()
        for synthesis in (
            ProductSynthesis([2, 0, 3, 1], 3, passes, "gershgorin") for passes in (3, 9)
        )
    )
    assert coarse / fine == pytest.approx(9, rel=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_the_two_circuits_cancel_most_of_each_others_error(seed):
    h = state_of(Problem.maxcut(families.regular(4, 3, weights="gaussian", seed=seed)))
    synthesis = product_synthesis(h.couplings, noiseless=False)
    diagonal, objective = map(exact_counts, synthesis.circuits(h))
    alone, together = (
        np.abs(weights / weights.sum() - fitted_rates(h) / fitted_rates(h).sum()).sum()
        for weights in map(synthesis.weights, (diagonal, synthesis.row_counts(diagonal, objective)))
    )
    assert together < alone / 2


def test_no_eigendecomposition_builds_the_product_circuits(monkeypatch):
    def forbidden(*_, **__):
        raise AssertionError("an eigendecomposition")

    h = state_of(example("florentine"))
    assert h.couplings.norm > 0  # the unit of H, which is known before any circuit is built
    for name, module in list(sys.modules.items()):
        if name.startswith(("numpy.linalg", "scipy.linalg", "scipy.sparse.linalg", "hu_quantum")):
            for function, value in list(vars(module).items()):
                if callable(value) and function.startswith(("eig", "schur", "expm", "lobpcg")):
                    monkeypatch.setattr(module, function, forbidden)
    circuits = product_synthesis(h.couplings, noiseless=False).circuits(h)
    elementary = {"h", "rx", "rz", "p", "cx", "cy", "cz", "measure"}
    assert all(set(circuit.count_ops()) <= elementary for circuit in circuits)
    with pytest.raises(AssertionError, match="an eigendecomposition"):
        EigenvectorSynthesis(h.n, 2).circuits(h)


@pytest.mark.parametrize("seed", range(3))
def test_both_ranges_enclose_the_spectrum(seed):
    matrix = signed_matrix(12, seed, density=0.4) + np.diag(np.arange(12) / 4)
    energies = np.linalg.eigvalsh(matrix)
    (low, high), (lower, higher) = power_range(matrix), gershgorin_range(matrix)
    assert 0.06 * np.ptp(energies) <= energies[0] - low < 0.08 * np.ptp(energies)
    assert 0 <= high - energies[-1] < 0.02 * np.ptp(energies)
    assert lower <= energies[0] < energies[-1] <= higher


@pytest.mark.parametrize("seed", range(3))
def test_a_shuffled_cube_is_numbered_by_its_coordinates(seed):
    shuffled = np.random.default_rng(seed).permutation(8)
    cube = nx.to_numpy_array(nx.hypercube_graph(3))[np.ix_(shuffled, shuffled)]
    states = good_numbering(cube)
    assert {states[i] ^ states[j] for i, j in np.argwhere(cube)} == {1, 2, 4}
