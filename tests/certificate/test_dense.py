import numpy as np
import pytest

from hu_quantum.certificate.bounds import lower_bound
from hu_quantum.certificate.dense import DenseCertificate
from hu_quantum.certificate.proof import is_proved, padded
from hu_quantum.operators.components import split
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from tests.couplings import (
    SHAPES,
    blind,
    couplings_of,
    factor_value,
    is_feasible,
    random_hamiltonian,
    shaped,
)
from tests.references import exact_gibbs, sdp_value


def certified(hamiltonian):
    certificate = DenseCertificate(hamiltonian.couplings)
    certificate.update(hamiltonian, blind(hamiltonian.n))
    return certificate.bounds


@pytest.mark.parametrize("shape", ["plain", "low-rank"])
def test_the_bounds_follow_the_formulas_from_h_alone(shape):
    couplings = shaped(shape)
    hamiltonian = random_hamiltonian(couplings, 9)
    matrix, state = couplings.to_dense(), exact_gibbs(hamiltonian.to_dense())
    scales, y = np.diag(state) ** -0.5, hamiltonian.d / 9
    top = np.linalg.eigvalsh(matrix / couplings.norm - np.diag(y))[-1]
    bounds = certified(hamiltonian)
    assert bounds.lower == pytest.approx(scales @ (matrix * state) @ scales, rel=1e-9)
    assert bounds.upper == pytest.approx(couplings.norm * (30 * top + y.sum()), rel=1e-9)


@pytest.mark.parametrize("shape", SHAPES)
def test_any_hamiltonian_gives_valid_bounds_with_their_witnesses(shape):
    couplings = shaped(shape, n=16)
    optimum, rng = sdp_value(couplings.to_dense()), np.random.default_rng(0)
    for a in (0.0, 5.0, -1e-300, -0.1, -20.0, -1e12):
        for size in (0.0, 1.0, 1e6, 1e200):
            bounds = certified(MaxQpHamiltonian(couplings, a, size * rng.standard_normal(16)))
            assert bounds.lower <= optimum <= bounds.upper
            assert np.allclose(np.linalg.norm(bounds.factor, axis=1), 1)
            assert bounds.lower == pytest.approx(factor_value(couplings, bounds.factor), abs=1e-9)
            assert bounds.upper == bounds.dual.sum()
            assert is_feasible(couplings, bounds.dual)


@pytest.mark.parametrize("n", [1, 4])
def test_no_couplings_give_zero_exactly(n):
    bounds = certified(MaxQpHamiltonian(couplings_of(np.zeros((n, n))), -2.0, np.arange(n) + 1.0))
    assert bounds.lower == bounds.upper == 0


def test_a_cold_state_has_a_slim_factor_and_a_large_one_single_precision():
    assert certified(random_hamiltonian(shaped("plain"), 500)).factor.shape[1] < 5
    couplings = shaped("plain", n=400)
    bounds = certified(random_hamiltonian(couplings, 3))
    assert bounds.factor.dtype == np.float32
    assert bounds.lower == pytest.approx(lower_bound(couplings, bounds.factor), rel=1e-14)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_proof_needs_strict_room_and_padding_gives_it(shape):
    couplings = shaped(shape)
    touching = np.full(30, np.linalg.eigvalsh(couplings.to_dense())[-1])
    assert is_proved(couplings, split(couplings), padded(couplings, touching))
    for dual in (touching, touching * (1 - 1e-12), np.full(30, np.nan)):
        assert not is_proved(couplings, split(couplings), dual)
