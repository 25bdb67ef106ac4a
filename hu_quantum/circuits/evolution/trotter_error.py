"""The error of a product formula, and the order and steps that keep it small enough."""

import math
from itertools import combinations

import numpy as np

from hu_quantum.arrays import Complexes
from hu_quantum.circuits.block import bits_for
from hu_quantum.circuits.evolution.trotter import Formula, sweeps
from hu_quantum.circuits.terms.hamiltonian import HamiltonianTerms
from hu_quantum.options import CircuitOptions

_NEGLIGIBLE_REACH, _ROUNDING = 1e-50, 1e-13
_POWER_ITERATIONS = 5


def estimated_formula(
    terms: HamiltonianTerms, time: float, error: float, options: CircuitOptions
) -> Formula:
    """Return the cheaper formula that evolves under a Hamiltonian within about ``error`` of H."""
    layers, order = terms.layers(), options.trotter_order
    if options.trotter_steps is not None:
        return Formula(layers, order or 2, options.trotter_steps)

    def steps_at(order: int) -> int:
        constant = trotter_constant(terms, order)
        rate = (constant / error) ** (1 / order)
        # The leading error term rules only while a step is shorter than 1/‖H‖.
        return max(1, math.ceil(time * max(rate, terms.reach))) if constant else 1

    if order is not None:
        return Formula(layers, order, steps_at(order))
    second = steps_at(2)
    # A fourth-order step costs five of second order.
    if second > 5 * math.ceil(time * terms.reach) and 5 * (fourth := steps_at(4)) < second:
        return Formula(layers, 4, fourth)
    return Formula(layers, 2, second)


def trotter_constant(terms: HamiltonianTerms, order: int) -> float:
    """Return κ such that steps of length τ evolve under a Hamiltonian within κ·τ^order of H.

    One step is compared with two half steps, as an ODE solver would, and the norm of the
    difference is found by power iteration. That takes O(nonzeros) and no exact evolution.
    """
    if terms.modelled_constant is not None:
        return terms.modelled_constant(order)
    if terms.reach < _NEGLIGIBLE_REACH:
        return 0.0
    matchings = [matching for (factor,) in terms.layers() for matching in factor.matchings()]

    def step(vectors: Complexes, time: float) -> Complexes:
        for share, backwards in sweeps(order):
            for matching in matchings[::-1] if backwards else matchings:
                vectors = matching.evolve(vectors, share * time)
        return vectors

    time = 0.5 / terms.reach
    probes = np.random.default_rng(0).standard_normal((2 ** bits_for(terms.n), 2)) + 0j
    for _ in range(_POWER_ITERATIONS):
        probes /= np.linalg.norm(probes)
        probes = step(probes, time) - step(step(probes, time / 2), time / 2)
        if np.linalg.norm(probes) < _ROUNDING:
            if all(one.commutes(other) for one, other in combinations(matchings, 2)):
                return 0.0
            break  # One huge entry makes the step so short that rounding hides its error.
    difference = max(float(np.linalg.norm(probes)), _ROUNDING)
    return difference / (1 - 2.0**-order) / time ** (order + 1)
