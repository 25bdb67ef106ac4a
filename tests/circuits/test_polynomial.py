"""The filter's polynomial against the exponential, and its angles against the polynomial."""

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from hu_quantum.circuits.gibbs.polynomial import (
    AmplitudePolynomial,
    GibbsPolynomial,
    ThresholdPolynomial,
    amplitude_of,
    series_of,
)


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


@pytest.mark.parametrize("alpha", [0.01, 1, 7, 300])
@pytest.mark.parametrize("place", [-1, -0.97, -0.5, 0.6])
def test_the_amplitude_is_the_same_for_both_phases_and_squares_to_the_weight(alpha, place):
    polynomial = AmplitudePolynomial.of(alpha, place * alpha, 0.03, 1e-4, np.log(100))
    amplitude = amplitude_of(polynomial.angles)
    assert amplitude == pytest.approx(amplitude[::-1], abs=1e-9)
    x = np.linspace(place * alpha, alpha, 5001)
    found = chebval(x / alpha, series_of(polynomial.angles)) / polynomial.ground_acceptance
    wanted = np.exp(place * alpha - x)
    assert np.all(np.abs(found - wanted) <= 0.03 * wanted + 2e-3 * np.sqrt(wanted) + 1e-6)


@pytest.mark.parametrize(("low", "high"), [(-100, -99.7), (-99, -30), (-3, -2.8), (20, 21)])
def test_a_threshold_passes_what_is_below_it_and_leaks_little(low, high):
    x = np.linspace(-100, 100, 20_001)
    chances = chebval(x / 100, series_of(ThresholdPolynomial.between(100, low, high, 1e-8).angles))
    assert chances[x <= low].min() > 0.85
    assert np.abs(chances[x >= high]).max() < 1e-8
