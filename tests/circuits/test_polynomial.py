"""The filter's polynomial against the exponential, and its angles against the polynomial."""

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from hu_quantum.circuits.gibbs.polynomial import GibbsPolynomial, series_of


@pytest.mark.parametrize("alpha", [0.01, 1, 7, 300])
@pytest.mark.parametrize("place", [-1, -0.97, -0.5, 0, 0.6])
@pytest.mark.parametrize(("shortfall", "floor"), [(0.1, 1e-2), (0.03, 1e-6), (1e-4, 1e-10)])
def test_the_polynomial_is_a_probability_near_the_gibbs_weight(alpha, place, shortfall, floor):
    polynomial = GibbsPolynomial(alpha, place * alpha, shortfall, floor)
    x = alpha * np.cos(np.linspace(0, np.pi, 5001))
    found = chebval(x / alpha, polynomial.series)
    assert 0 < found.min() <= found.max() < 1
    above = x >= polynomial.ground
    wanted = np.exp(polynomial.ground - x[above])
    errors = found[above] / polynomial.acceptance - wanted
    assert np.all((-shortfall * wanted <= errors) & (errors <= floor))
    assert polynomial.degree <= polynomial.degree_bound


def test_the_formula_for_the_degree_is_close_where_it_is_used():
    polynomial = GibbsPolynomial(1e4, -3e3, 0.03, 1e-10)
    assert polynomial.degree_bound < 1.1 * polynomial.degree


@pytest.mark.parametrize(("alpha", "least_degree"), [(0.5, 1), (10, 30), (2200, 10_000)])
def test_the_angles_give_the_polynomial(alpha, least_degree):
    polynomial = GibbsPolynomial(alpha, -0.4 * alpha, 0.03, 1e-6)
    assert len(polynomial.angles) - 1 == polynomial.degree >= least_degree
    near_ground = np.clip(polynomial.ground + np.linspace(-5, 15, 100), -alpha, alpha)
    phases = np.append(np.arccos(near_ground / alpha), np.linspace(-np.pi, np.pi, 100))
    zero, one = np.ones(len(phases), complex), np.zeros(len(phases), complex)
    for angle in polynomial.angles:
        cos, sin, one = np.cos(angle / 2), np.sin(angle / 2), one * np.exp(1j * phases)
        zero, one = cos * zero - sin * one, sin * zero + cos * one
    assert np.abs(np.abs(one) ** 2 - chebval(np.cos(phases), polynomial.series)).max() < 1e-9


def test_the_angles_multiply_out_to_the_series():
    polynomial = GibbsPolynomial(300, -200, 0.01, 1e-8)
    assert np.abs(series_of(polynomial.angles) - polynomial.series).max() < 1e-12
