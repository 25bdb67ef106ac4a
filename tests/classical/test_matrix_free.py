import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from hu_quantum.classical.matrix_free import MatrixFreeOracle
from hu_quantum.errors import LimitReached
from hu_quantum.operators.chebyshev import root_series
from hu_quantum.operators.kernels import threads
from tests.couplings import SHAPES, factor_value, random_hamiltonian, shaped
from tests.references import exact_gibbs


@pytest.mark.parametrize("spread", [1, 30, 1e4])
def test_the_series_meets_its_tolerance_in_about_root_spread_terms(spread):
    series, x = root_series(spread, 1e-6), np.cos(np.linspace(0, np.pi, 2001))
    assert np.abs(chebval(x, series) - np.exp(-spread * (1 - x) / 4)).max() <= 1e-6
    assert len(series) <= 3 * np.sqrt(spread) + 4


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("beta", "shift"), [(0, 0), (3, 2), (30, 0), (30, 400), (30, -400)])
def test_many_probes_give_the_gibbs_state_wherever_the_spectrum_lies(shape, beta, shift):
    couplings = shaped(shape)
    hamiltonian = random_hamiltonian(couplings, beta, shift=shift)
    measured = MatrixFreeOracle(couplings, np.random.default_rng(0), panels=256).measure(
        hamiltonian
    )
    matrix = hamiltonian.to_dense() - shift * np.eye(30)
    state = exact_gibbs(matrix)
    # 4096 probes leave a relative noise of √(2/4096) = 0.022.
    assert np.abs(measured.diagonal - np.diag(state)).sum() < 0.03
    objective = np.sum(couplings.to_dense() * state) / couplings.norm
    assert measured.objective == pytest.approx(objective, abs=0.02)
    free_energy = shift - np.log(np.exp(-np.linalg.eigvalsh(matrix)).mean())
    assert measured.free_energy == pytest.approx(free_energy, abs=0.07)
    assert measured.value == pytest.approx(factor_value(couplings, measured.factor), abs=1e-11)


def test_threads_and_stages_change_nothing(monkeypatch):
    couplings = shaped("low-rank")
    hamiltonian = random_hamiltonian(couplings, 20)
    oracle = MatrixFreeOracle(couplings, np.random.default_rng(0))
    whole = oracle.measure(hamiltonian)
    monkeypatch.setattr(threads, "THREADED_WORK", 0)
    monkeypatch.setattr(threads, "_STAGE_WORK", 1)
    assert np.array_equal(oracle.measure(hamiltonian).factor, whole.factor)


def test_a_measurement_can_be_abandoned():
    def check():
        raise LimitReached("enough")

    couplings = shaped("plain")
    oracle = MatrixFreeOracle(couplings, np.random.default_rng(0), check)
    with pytest.raises(LimitReached, match="enough"):
        oracle.measure(random_hamiltonian(couplings, 20))
