import sys

import numpy as np
import pytest

import hu_quantum as hq

M = np.random.default_rng(0).integers(-5, 6, (6, 6)).astype(float)
W, H = np.triu(M, 1) + np.triu(M, 1).T, np.diag(M)
BALANCED = W - np.diag(W.sum(axis=1))  # a QUBO whose spins have no fields
CASES = {
    "maxcut": (hq.Problem.maxcut(W), lambda x, m: (W * (1 - x)).sum() / 4),
    "qubo": (hq.Problem.qubo(np.triu(M), 3), lambda x, m: (np.triu(M) * x).sum() + 3),
    "balanced": (hq.Problem.qubo(BALANCED), lambda x, m: (BALANCED * x).sum()),
    "ising": (hq.Problem.ising(W, H), lambda x, m: (W * x).sum() / 2 + H @ m),
    "inf1": (hq.Problem.inf1_norm(M[:2]), lambda x, m: (M[:2] * x[:2, 2:]).sum()),
    "cut-norm": (hq.Problem.cut_norm(M[:2]), lambda x, m: (M[:2] * x[:2, 2:]).sum()),
}


@pytest.mark.parametrize("name", CASES)
def test_the_users_objective_on_the_vectors_is_the_sdp_value(name):
    problem, objective = CASES[name]
    result = hq.solve(problem, backend="classical", seed=1)
    relaxed = hq.relaxation(problem, result)
    feasible = result.sdp_lower if problem.sense == "max" else result.sdp_upper
    assert objective(relaxed.matrix, relaxed.means) == pytest.approx(feasible, rel=1e-9)
    bits = problem.kind in ("qubo", "cut-norm")
    assert np.diag(relaxed.matrix) == pytest.approx(relaxed.means if bits else 1)
    assert problem.value(result.by_label) == result.value


def test_another_problems_result_is_refused():
    result = hq.solve(CASES["qubo"][0], backend="classical")
    with pytest.raises(hq.InputError, match="another problem"):
        hq.relaxation(CASES["ising"][0], result)


def test_a_matrix_that_would_not_fit_is_refused(monkeypatch):
    problem = hq.example("paw")
    relaxed = hq.relaxation(problem, hq.solve(problem, backend="classical"))
    monkeypatch.setattr(sys.modules[hq.Relaxation.__module__], "available_memory", lambda: 100)
    with pytest.raises(hq.InputError, match="from vectors"):
        _ = relaxed.matrix
