import numpy as np
import pytest

from hu_quantum import InputError
from hu_quantum.updates.paper import repair
from tests.references import trace_norm


def state_with_diagonal(diagonal, rank):
    rows = np.random.default_rng(0).standard_normal((len(diagonal), rank))
    rows *= np.sqrt(diagonal / (rows**2).sum(axis=1))[:, None]
    return rows @ rows.T


def assert_feasible(state):
    assert np.all(np.diag(state) == 1 / len(state))
    assert np.linalg.eigvalsh(state)[0] >= -1e-15


@pytest.mark.parametrize("eps", [0.5, 0.3, 0.15])
@pytest.mark.parametrize("rank", [1, 20])
def test_a_nearly_feasible_state_moves_by_order_eps(eps, rank):
    # The worst case: as many entries as the error eps⁴ allows are just too far off to be kept.
    n = 400
    pairs, diagonal = int(n * eps**2 / 2.02), np.ones(n)
    diagonal[: 2 * pairs] += 1.01 * eps**2 * np.tile([1, -1], pairs)
    state = state_with_diagonal(diagonal / n, rank)
    assert np.abs(np.diag(state) - 1 / n).sum() <= eps**4
    repaired = repair(state, eps)
    assert_feasible(repaired)
    assert not repaired[0, 1:].any()
    assert trace_norm(repaired - state) <= 2 * eps + 5 * eps**2


def test_any_state_becomes_feasible():
    diagonal = np.random.default_rng(1).uniform(0.6, 1.4, 50)
    assert_feasible(repair(state_with_diagonal(diagonal / diagonal.sum(), 1), 0.5))


def test_eps_is_checked():
    with pytest.raises(InputError, match="eps"):
        repair(np.eye(2) / 2, 0)
