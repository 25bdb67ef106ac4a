"""From an allowed change of H to word widths and Trotter steps."""

import math
from collections.abc import Callable
from dataclasses import replace

from hu_quantum.circuits.evolution.terms import HamiltonianTerms, Terms
from hu_quantum.operators import fixed_point
from hu_quantum.options import CircuitOptions


def least_bits(error_at: Callable[[int], float], error: float, least: int = 1) -> int:
    """The narrowest word, from ``least`` bits up, whose rounding stays within ``error``."""
    widths = range(least, fixed_point.MAX_BITS)
    return next((bits for bits in widths if error_at(bits) <= error), fixed_point.MAX_BITS)


def entry_bits(terms: Terms, error: float) -> int:
    """The bits that keep strength·A within ``error`` in operator norm."""
    return least_bits(lambda bits: abs(terms.strength) * terms.oracle.rounding_error(bits), error)


def diagonal_bits(terms: Terms, error: float, least: int = 1) -> int:
    """The bits that keep D within ``error``."""
    return least_bits(lambda bits: terms.store.resized(bits).rounding_error(), error, least)


def widened(terms: Terms, error: float, options: CircuitOptions) -> Terms:
    """``terms`` with A and D each rounded to within ``error``, unless the width is fixed."""
    store = terms.store.resized(options.value_bits or diagonal_bits(terms, error))
    return replace(terms, store=store, entry_bits=options.value_bits or entry_bits(terms, error))


def order_and_steps(
    terms: HamiltonianTerms, time: float, error: float, options: CircuitOptions
) -> tuple[int, int]:
    """The cheaper product formula that evolves under a Hamiltonian within ``error`` of H."""
    order, steps = options.trotter_order, options.trotter_steps
    if steps is not None:
        return order or 2, steps

    def steps_at(order: int) -> int:
        constant = terms.trotter_constant(order)
        rate = (constant / error) ** (1 / order)
        # The leading error term rules only while a step is shorter than 1/‖H‖.
        return max(1, math.ceil(time * max(rate, terms.reach))) if constant else 1

    if order is not None:
        return order, steps_at(order)
    second = steps_at(2)
    # A fourth-order step costs five of second order.
    if second > 5 * math.ceil(time * terms.reach) and 5 * (fourth := steps_at(4)) < second:
        return 4, fourth
    return 2, second
