import numpy as np
import pytest
from scipy.linalg import expm

from hu_quantum.classical.dense import DenseOracle, Response
from tests.couplings import SHAPES, random_hamiltonian, shaped
from tests.references import exact_gibbs


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("beta", [0, 3, 80])
def test_measurements_match_expm(shape, beta):
    couplings = shaped(shape)
    hamiltonian = random_hamiltonian(couplings, beta)
    state, measured = (
        exact_gibbs(hamiltonian.to_dense()),
        DenseOracle(couplings).measure(hamiltonian),
    )
    assert np.allclose(measured.diagonal, np.diag(state), atol=1e-12)
    objective = np.sum(couplings.to_dense() * state) / couplings.norm
    assert measured.objective == pytest.approx(objective, abs=1e-12)


@pytest.mark.parametrize("beta", [2, 40])
def test_the_response_is_the_derivative_of_the_diagonal_and_can_be_inverted(beta):
    couplings = shaped("plain")
    hamiltonian = random_hamiltonian(couplings, beta)
    (spectra,) = DenseOracle(couplings).measure(hamiltonian).spectra
    shifted = hamiltonian.to_dense() - spectra.free_energies[0, 0] * np.eye(30)
    change = np.random.default_rng(1).standard_normal(30)
    below, above = (np.diag(expm(-shifted - step * np.diag(change))) for step in (-1e-5, 1e-5))
    response = Response(spectra)
    image = response @ change[None]
    assert np.allclose(image[0], (below - above) / 2e-5, atol=1e-5)
    assert np.allclose(response.solve(image, 1e-20)[0], change, atol=1e-5)
