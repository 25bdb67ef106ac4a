"""The error of a product formula, and the order and steps that keep it small enough.

An evolution that a user takes away has an exact or a bounded error. Inside a Gibbs filter, whose
state no bound on the SDP depends on, a cheaper estimate sizes the formula.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import combinations, product
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import block_diag, eigvalsh

from hu_quantum.arrays import Complexes
from hu_quantum.circuits.block import bits_for
from hu_quantum.circuits.evolution.commutator_bound import DEFAULT_WORK, commutator_constant
from hu_quantum.circuits.evolution.trotter import Formula, step_schedule, sweeps
from hu_quantum.circuits.terms.base import Layer, Matching
from hu_quantum.circuits.terms.hamiltonian import HamiltonianTerms
from hu_quantum.operators.hamiltonian import MOST_VECTOR_ENTRIES, Hamiltonian
from hu_quantum.options import CircuitOptions

ORDERS = (1, 2, 4, 6, 8)
_BOUNDED_ORDERS = (2, 4, 1)
_MOST_EXACT_ROWS, _MOST_EXACT_ENTRIES = 2**10, 2**29  # The entries are those of one dense pass.
_KRYLOV_STEPS, _COLUMNS_IN_CACHE = 16, 32
_NEGLIGIBLE_REACH, _ROUNDING = 1e-50, 1e-13
_POWER_ITERATIONS = 5


class SizedFormula(NamedTuple):
    """A sized formula comes with its error in operator norm, and how that is known."""

    formula: Formula
    error: float
    error_kind: Literal["exact", "bounded"]


def cheapest_formula(
    terms: HamiltonianTerms,
    time: float,
    eps: float,
    order: int | None,
    steps: int | None,
    hamiltonian: Hamiltonian | None,
) -> SizedFormula:
    """Return the formula with the fewest two-qubit gates that is known to be within ``eps``.

    ``order`` and ``steps`` hold if they are given. Without the ``hamiltonian`` to compare with, the
    error is a bound, which then holds for every shorter time too.
    """
    layerings, rounding = terms.layerings(), abs(time) * terms.rounding_error()
    allowed = max(eps, rounding + eps / 2)  # Fixed value bits may use up eps on their own.
    is_small = hamiltonian is not None and _is_small(terms)
    # With exact errors at hand, a coarse bound will do to start from.
    work, layers = 0.0 if is_small else DEFAULT_WORK, layerings[0]
    commute, cost = _commute(layers), partial(_cost, cache(_layer_cost))

    def bounded(order: int) -> SizedFormula:
        constant = 0.0 if commute else commutator_constant(layers, order, work)
        rate = (constant * abs(time) / (allowed - rounding)) ** (1 / order)
        count = steps or max(1, math.ceil(abs(time) * rate))
        error = rounding + constant * abs(time) * (abs(time) / count) ** order
        return SizedFormula(Formula(layers, order, count, joined=True), min(error, 2.0), "bounded")

    fixed = (order or 2,) if order or steps else None
    best = min(map(bounded, fixed or _BOUNDED_ORDERS), key=lambda sized: cost(sized.formula))
    if hamiltonian is None or not is_small:
        return best
    errors = _ExactErrors(hamiltonian, terms.centre, time)
    if steps:
        return SizedFormula(best.formula, errors.exact(best.formula), "exact")
    shapes = product(fixed or (4, 2, 1, 6, 8), layerings)
    single_steps = [Formula(layers, order, 1, joined=True) for order, layers in shapes]
    first = max(1, math.ceil(abs(time) * terms.reach / 4))
    while True:  # A quick error may be too low, and the exact one then takes its place.
        found = best.formula
        for single in single_steps:
            per_step = cost(replace(single, steps=2)) - cost(single)
            most = (cost(found) - cost(single) - 1) // max(per_step, 1) + 1
            found = _fewest_steps(single, errors.quick, allowed, first, most) or found
        if (error := errors.exact(found)) <= allowed:
            return SizedFormula(found, error, "exact")
        if found is best.formula:  # eps is finer than the floats that would confirm it.
            return best


def _is_small(terms: HamiltonianTerms) -> bool:
    return terms.n <= _MOST_EXACT_ROWS and terms.factor_count * terms.n**2 <= _MOST_EXACT_ENTRIES


def _commute(layers: Sequence[Layer]) -> bool:
    """Return whether the layers commute, where their norms alone would not show it."""
    if len(layers) < 2 or any(factor.as_strings()[0] for layer in layers for factor in layer):
        return len(layers) < 2
    matchings = [matching for layer in layers for matching in _matchings(layer)]
    return all(one.commutes(other) for one, other in combinations(matchings, 2))


def _layer_cost(layer: Layer) -> int:
    """Count two-qubit gates. Other gates only break ties."""
    costs = [factor.exponential(1.0, False).cost for factor in layer]
    return sum(10**4 * cost.gates()["two_qubit"] + cost.elementary().total() for cost in costs)


def _cost(layer_cost: Callable[[Layer], int], formula: Formula) -> int:
    sections = formula.sections()
    return sum(times * layer_cost(layer) for schedule, times in sections for layer, _ in schedule)


def _fewest_steps(
    formula: Formula, error_of: Callable[[Formula], float], allowed: float, first: int, most: int
) -> Formula | None:
    """Return the formula with the fewest steps that will do, to 1%, if ``most`` are enough."""
    failing, passing, steps = 0, most + 1, min(first, most)
    while failing < steps < passing:
        error = error_of(replace(formula, steps=steps))
        failing, passing = (failing, steps) if error <= allowed else (steps, passing)
        guess = math.ceil(steps * (error / allowed) ** (1 / formula.order))
        steps = min(max(guess, failing + 1 + failing // 100), passing - 1 - passing // 100)
    return replace(formula, steps=passing) if passing <= most else None


class _ExactErrors:
    """These are the distances of formulas from exp(−i·time·H), for an H that can be formed."""

    def __init__(self, hamiltonian: Hamiltonian, centre: float, time: float) -> None:
        energies, levels = np.linalg.eigh(hamiltonian.to_dense() - centre * np.eye(hamiltonian.n))
        evolution = (levels * np.exp(-1j * time * energies)) @ levels.conj().T
        self._target = block_diag(evolution, np.eye(2 ** bits_for(hamiltonian.n) - hamiltonian.n))
        self._time, self._matchings = time, cache(_matchings)
        self._exact: dict[tuple[int, int, int], float] = {}
        self._quick: dict[tuple[int, int, int], float] = {}

    def exact(self, formula: Formula) -> float:
        """Return the operator norm of the difference."""
        key, size = (id(formula.layers), formula.order, formula.steps), len(self._target)
        if key not in self._exact:
            blocks = np.array_split(np.eye(size, dtype=complex), -(-size // _COLUMNS_IN_CACHE), 1)
            step = np.hstack([self._step(formula, block) for block in blocks])
            difference = np.linalg.matrix_power(step, formula.steps) - self._target
            largest = eigvalsh(difference.conj().T @ difference)[-1]
            self._exact[key] = self._quick[key] = math.sqrt(max(largest, 0.0))
        return self._exact[key]

    def quick(self, formula: Formula) -> float:
        """Return the norm on a Krylov space, which is a little too low, where that is faster."""
        key, size = (id(formula.layers), formula.order, formula.steps), len(self._target)
        if key in self._quick:
            return self._quick[key]
        if _KRYLOV_STEPS * formula.steps * (size + 1000) > size**2:
            return self.exact(formula)
        basis, images = np.random.default_rng(0).standard_normal((size, 1)) + 0j, []
        for _ in range(_KRYLOV_STEPS):
            basis = np.linalg.qr(basis).Q
            moved = basis[:, -1:]
            for _ in range(formula.steps):
                moved = self._step(formula, moved)
            images.append((moved.conj().T @ self._target).conj().T - basis[:, -1:])
            basis = np.hstack([basis, images[-1]])
        self._quick[key] = float(np.linalg.norm(np.hstack(images), 2))
        return self._quick[key]

    def _step(self, formula: Formula, vectors: Complexes) -> Complexes:
        for layer, share in step_schedule(formula.layers, formula.order):
            for matching in self._matchings(layer):
                vectors = matching.evolve(vectors, share * self._time / formula.steps)
        return vectors


def _matchings(layer: Layer) -> list[Matching]:
    return [matching for factor in layer for matching in factor.matchings()]


def estimated_formula(
    terms: HamiltonianTerms, time: float, error: float, options: CircuitOptions
) -> Formula:
    """Return the cheaper formula that evolves under a Hamiltonian within about ``error`` of H."""
    layers, order = terms.layers(), options.trotter_order
    if options.trotter_steps is not None:
        return Formula(layers, order or 2, options.trotter_steps, terms.grouped)

    def steps_at(order: int) -> int:
        constant = trotter_constant(terms, order)
        rate = (constant / error) ** (1 / order)
        # The leading error term rules only while a step is shorter than 1/‖H‖.
        return max(1, math.ceil(time * max(rate, terms.reach))) if constant else 1

    if order is not None:
        return Formula(layers, order, steps_at(order), terms.grouped)
    second = steps_at(2)
    # A fourth-order step costs five of second order.
    if second > 5 * math.ceil(time * terms.reach) and 5 * (fourth := steps_at(4)) < second:
        return Formula(layers, 4, fourth, terms.grouped)
    return Formula(layers, 2, second, terms.grouped)


def trotter_constant(terms: HamiltonianTerms, order: int) -> float:
    """Return κ such that steps of length τ evolve under a Hamiltonian within κ·τ^order of H.

    One step is compared with two half steps, as an ODE solver would, and the norm of the
    difference is found by power iteration. That takes O(nonzeros) and no exact evolution. Where
    even a vector is too large, κ is the commutator bound.
    """
    if terms.modelled_constant is not None:
        return terms.modelled_constant(order)
    if terms.reach < _NEGLIGIBLE_REACH:
        return 0.0
    if terms.grouped and terms.n * terms.factor_count > MOST_VECTOR_ENTRIES:
        return commutator_constant(terms.layers(), order)
    matchings = [matching for layer in terms.layers() for matching in _matchings(layer)]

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
