import math

import numpy as np
import pytest

from hu_quantum import InputError, Problem, hamiltonian_updates, solve
from hu_quantum.updates.paper import half_space
from tests.references import exact_gibbs, sdp_value, signed_matrix

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])


def test_it_returns_only_when_every_oracle_accepts():
    found = hamiltonian_updates([half_space(X, 0.5), half_space(Y, 0.7)], 2, eps=0.1)
    assert found.feasible
    assert np.allclose(found.state, exact_gibbs(found.hamiltonian))
    assert np.trace(X @ found.state).real >= 0.4
    assert np.trace(Y @ found.state).real >= 0.6
    steps = np.array([np.trace(pauli @ found.hamiltonian).real / 2 for pauli in (X, Y)])
    assert -steps.sum() == pytest.approx((found.iterations - 1) * 0.1 / 16)


def test_infeasibility_is_reported_after_the_papers_number_of_rounds():
    found = hamiltonian_updates([half_space(X, 0.9), half_space(Y, 0.9)], 2, eps=0.2)
    assert not found.feasible
    assert found.iterations == math.ceil(64 * math.log(2) / 0.2**2) + 1


@pytest.mark.slow
def test_bisection_finds_the_optimum():
    found = hamiltonian_updates([half_space(Y, 0.8)], 2, eps=0.1, maximise=Z)
    assert found.threshold + 0.1 >= 0.6  # √(1 − 0.8²)
    assert np.trace(Z @ found.state).real >= found.threshold - 0.1
    assert np.trace(Y @ found.state).real >= 0.7


def test_the_state_can_come_from_elsewhere():
    def energy_only(matrix):
        return np.trace(Z @ exact_gibbs(matrix))

    oracle = [lambda measured, eps: None if measured > 0.5 else -Z]
    assert hamiltonian_updates(oracle, 2, eps=0.2, prepare=energy_only).state > 0.5


@pytest.mark.parametrize("plane", [2 * X, np.triu(X), np.eye(3)])
def test_a_bad_hyperplane_is_refused(plane):
    with pytest.raises(InputError, match="hyperplane"):
        hamiltonian_updates([lambda state, eps: plane], 2, eps=0.1)


@pytest.mark.parametrize("oracle", ["dense", "taylor"])
def test_the_papers_method_on_the_classical_backend(oracle):
    matrix = signed_matrix(5, 2)
    result = solve(
        Problem.maxqp(matrix), method="paper", backend="classical", oracle=oracle, eps=0.25
    )
    assert (result.status, result.oracle) == ("converged", oracle)
    normalised = matrix / np.linalg.norm(matrix, 2)
    state = exact_gibbs(result.hamiltonian.a * normalised + np.diag(result.hamiltonian.d))
    assert np.abs(np.diag(state) - 1 / 5).sum() <= 0.25
    assert np.trace(normalised @ state) >= sdp_value(normalised) / 5 - 2 * 0.25
    assert result.sdp_lower <= sdp_value(matrix) <= result.sdp_upper
