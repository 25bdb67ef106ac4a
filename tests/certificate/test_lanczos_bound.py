from itertools import islice

import numpy as np
import pytest
from scipy.linalg import eigh

from hu_quantum.certificate.lanczos_bound import shift_brackets, shift_weights
from hu_quantum.operators.kernels import threads
from tests.couplings import SHAPES, couplings_of, shaped


def least_shift(couplings, dual):
    pencil = couplings.to_dense() - np.diag(dual), np.diag(shift_weights(couplings, dual))
    return eigh(*pencil, eigvals_only=True)[-1]


def brackets(couplings, dual, risk, seed, count):
    return list(islice(shift_brackets(couplings, dual, risk, np.random.default_rng(seed)), count))


@pytest.mark.parametrize("shape", SHAPES)
def test_brackets_hold_the_shift_and_close_on_it(shape):
    couplings = shaped(shape, n=300)
    dual = 2 * couplings.row_norms
    exact, found = least_shift(couplings, dual), brackets(couplings, dual, 1e-9, 0, 14)
    assert all(low - 1e-12 <= exact <= high for low, high in found)
    assert found[-1][1] - exact < 1e-6 < found[0][1] - exact


def test_an_exhausted_krylov_space_does_no_harm():
    couplings, dual = couplings_of(np.eye(80) - 1), np.full(80, 0.5)
    exact = least_shift(couplings, dual)
    for low, high in brackets(couplings, dual, 1e-9, 0, 6):
        assert low - 1e-12 <= exact <= high < exact + 1e-6


def test_the_ceiling_holds_as_often_as_stated_where_ritz_values_fall_short():
    """Pairs whose levels fill a band, with the top one just outside: hard for 16 steps to see."""
    weights = np.r_[np.sin(np.linspace(0, np.pi / 2, 299)), 1.03]
    couplings = couplings_of(np.kron(np.diag(weights), [[0, 1], [1, 0]]))
    dual = np.ones(600)
    exact = least_shift(couplings, dual)
    lows, highs = np.transpose([brackets(couplings, dual, 0.1, seed, 1)[0] for seed in range(200)])
    assert np.mean(lows < exact - 1e-9) > 0.9
    assert np.mean(highs < exact) <= 0.1


def test_stages_change_nothing(monkeypatch):
    couplings = shaped("low-rank", n=100)
    whole = brackets(couplings, couplings.row_norms, 1e-9, 0, 3)
    monkeypatch.setattr(threads, "_STAGE_WORK", 1)
    assert brackets(couplings, couplings.row_norms, 1e-9, 0, 3) == whole
