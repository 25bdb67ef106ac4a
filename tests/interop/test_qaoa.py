import warnings

import numpy as np
import pytest
from qiskit.circuit.library import QAOAAnsatz, qaoa_ansatz
from qiskit.quantum_info import Statevector

import hu_quantum as hq
from tests.exact.instances import instance

ANGLES = [0.3, -0.8, 0.5, 0.2]


def variables(problem, index):
    bits = index >> np.arange(problem.n) & 1
    return bits if problem.kind == "qubo" else 1 - 2 * bits


def started(problem, **options):
    result = hq.solve(problem, exact=True, seed=1)
    return result, hq.warm_start(problem, result, **options)


@pytest.mark.parametrize("seed", [*range(7), *range(8, 15)])
def test_the_cost_is_the_objective_and_the_start_is_the_solution(seed):
    problem = instance(seed, 6)
    result, warm = started(problem, start="solution", regularisation=0)
    values = [problem.value(variables(problem, k)) for k in range(2**problem.n)]
    assert -problem.sign * warm.cost_operator.to_matrix().diagonal() == pytest.approx(values)
    likeliest = Statevector(warm.initial_state).probabilities().argmax()
    assert tuple(variables(problem, likeliest)) == result.assignment


def test_the_ansatz_is_qiskits_and_the_mixer_keeps_the_initial_state():
    problem = hq.Problem.qubo([[-2, 3, 1], [0, -1, 3], [0, 0, -4]])
    result, warm = started(problem)
    start = Statevector(warm.initial_state)
    ones = [start.probabilities([k])[1] for k in range(3)]
    assert ones == pytest.approx(hq.relaxation(problem, result).means.clip(0.25, 0.75))
    assert start.evolve(warm.mixer.assign_parameters([0.7])).equiv(start)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        theirs = QAOAAnsatz(warm.cost_operator, 2, warm.initial_state, warm.mixer)
        expected = Statevector(theirs.assign_parameters(ANGLES).decompose(reps=2))
    assert Statevector(warm.ansatz(2).assign_parameters(ANGLES)).equiv(expected)


def test_full_regularisation_is_plain_qaoa_with_beta_negated():
    _, warm = started(hq.example("paw"), regularisation=0.5)
    plain = qaoa_ansatz(warm.cost_operator, 2).assign_parameters([-0.3, 0.8, 0.5, 0.2])
    assert Statevector(warm.ansatz(2).assign_parameters(ANGLES)).equiv(Statevector(plain))


def test_one_layer_can_give_a_cut_back():
    result, warm = started(hq.example("paw"), start="solution")
    state = Statevector(warm.ansatz().assign_parameters([np.pi / 2, 0]))
    assert -state.expectation_value(warm.cost_operator) == pytest.approx(result.value)


@pytest.mark.parametrize("options", [{"start": "cold"}, {"regularisation": 0.6}])
def test_bad_options_are_refused(options):
    with pytest.raises(hq.InputError, match=next(iter(options))):
        started(hq.example("paw"), **options)


def test_a_cost_operator_that_would_not_fit_is_refused(monkeypatch):
    problem = hq.example("paw")
    result = hq.solve(problem, backend="classical")
    warm = hq.warm_start(problem, result)
    monkeypatch.setattr("hu_quantum.interop.qaoa.available_memory", lambda: 10)
    assert warm.ansatz().count_ops()["rzz"] == 4
    with pytest.raises(hq.InputError, match="use ansatz"):
        _ = warm.cost_operator
    with pytest.raises(hq.InputError, match="a qubit for each of 4 variables"):
        hq.warm_start(problem, result)
