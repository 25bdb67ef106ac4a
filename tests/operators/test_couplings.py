import numpy as np
import pytest

from hu_quantum import families
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.lanczos import spectrum_ends
from tests.couplings import SHAPES, couplings_of, shaped
from tests.references import signed_matrix


@pytest.mark.parametrize("shape", SHAPES)
def test_products_norm_and_row_sums_match_the_dense_matrix(shape):
    couplings = shaped(shape)
    dense, block = couplings.to_dense(), np.random.default_rng(0).standard_normal((30, 3))
    assert np.allclose(couplings @ block, dense @ block)
    assert couplings.norm == pytest.approx(np.linalg.norm(dense, 2), rel=1e-9)
    assert np.all(couplings.row_sums >= np.abs(dense).sum(axis=1) - 1e-12)
    assert couplings.row_norms == pytest.approx(np.linalg.norm(dense, axis=1), rel=0.25)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_norms_survive_extreme_scales(scale):
    matrix = signed_matrix(12, 0)
    couplings = couplings_of(matrix * scale)
    assert couplings.norm / scale == pytest.approx(np.linalg.norm(matrix, 2))
    assert couplings.row_norms / scale == pytest.approx(np.linalg.norm(matrix, axis=1))


def test_components_and_restriction():
    couplings = shaped("split")
    assert sorted(np.bincount(couplings.components)) == [1, 1, 3, 3, 22]
    spins = np.flatnonzero(couplings.component_sizes == 3)
    assert np.array_equal(
        couplings.restricted(spins).to_dense(), couplings.to_dense()[spins][:, spins]
    )
    assert set(shaped("low-rank").component_sizes) == {30}


def test_lanczos_finds_both_ends():
    energies = np.r_[-3.0, np.linspace(-1, 1, 500), 2.0]
    assert spectrum_ends(lambda v: energies * v, len(energies)) == pytest.approx((-3, 2))


def test_the_norm_of_a_very_large_matrix_is_found_in_single_precision(monkeypatch):
    monkeypatch.setattr("hu_quantum.operators.couplings._LARGE_WORK", 0)
    matrix = 1e30 * families.regular(300, 5, weights="gaussian", seed=0)
    exact = np.linalg.norm(matrix.toarray(), 2)
    assert Couplings.from_sparse(matrix).norm == pytest.approx(exact, rel=2e-3)
