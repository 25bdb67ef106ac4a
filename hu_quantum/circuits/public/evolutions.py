"""The two ways to evolve under a matrix: a product formula, and a quantum walk."""

import math
from numbers import Real
from typing import Any

from hu_quantum.circuits.block import Block, Ops, Wires
from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.circuits.evolution.trotter import ProductFormula
from hu_quantum.circuits.evolution.trotter_error import estimated_formula
from hu_quantum.circuits.public.matrices import terms_of
from hu_quantum.errors import InputError, check_fraction
from hu_quantum.options import DEFAULT_EPS, CircuitOptions, Settings

_LONGEST_TIME = 1e12
# Shares of eps. The Trotter error is estimated and not bounded, so half of eps is left over.
_ROUNDING_SHARE, _TROTTER_SHARE = 1 / 4, 1 / 4


class TrotterEvolution(ProductFormula):
    """exp(−i·time·H) on ``system``, to ``eps`` in operator norm, global phase included.

    It is a Trotter–Suzuki formula over the colours of H and its diagonal. Each colour's
    exponential takes four table lookups. ``control()`` controls only the phases between them, so it
    adds no Toffoli. Registers: ``system``, ``work``. Rows that pad H to a power of two only gain a
    phase.

    Args:
        matrix: H, real and symmetric: an array, a sparse matrix or a ``SparsePauliOp``.
        time: Any real number.
        eps: The error allowed.
        order, steps, value_bits: Fix the formula's order (1, 2 or 4), its steps or the bits of
            each entry. ``eps`` then no longer holds.

    Raises:
        InputError: If H is complex or not symmetric, or an argument is out of range.

    Example:
        >>> gate = hq.circuits.TrotterEvolution([[0.5, 1], [1, 0]], time=2, eps=0.01)
        >>> gate.control().cost.gates()["toffoli"] == gate.cost.gates()["toffoli"]
        True
    """

    def __init__(
        self,
        matrix: Any,
        time: float = 1.0,
        *,
        eps: float = DEFAULT_EPS,
        order: int | None = None,
        steps: int | None = None,
        value_bits: int | None = None,
    ) -> None:
        check_fraction("eps", eps)
        if not (isinstance(time, Real) and abs(float(time)) <= _LONGEST_TIME):
            raise InputError(f"time is {time!r}: give a real number, at most {_LONGEST_TIME:g}")
        options = CircuitOptions(value_bits=value_bits, trotter_order=order, trotter_steps=steps)
        length = abs(float(time))
        error = eps / length if length else math.inf
        terms = terms_of(matrix).rounded(error * _ROUNDING_SHARE, options.value_bits)
        formula = estimated_formula(terms, length, error * _TROTTER_SHARE, options)
        super().__init__(terms, float(time), formula, controlled=False)


class QuantumWalk(Block):
    """One step W of the quantum walk of H, where ``control`` is 1 (Low and Chuang, 1610.06546).

    Between states with ``ancilla`` = 0, W is (H − centre)/alpha, to ``eps``/alpha in operator norm.
    Its eigenphases are ±arccos((E − centre)/alpha) for each energy E.
    Registers: ``control``, ``system``, ``ancilla``, ``work``.

    Args:
        matrix: H, real and symmetric: an array, a sparse matrix or a ``SparsePauliOp``.
        eps: The error allowed in H.
        block_encoding: ``colours`` takes six queries, and alpha is the sum of each colour's largest
            entry. ``rows`` takes about 2·log₂ s + 6, and alpha is at most the largest row sum of
            |H| off the diagonal. Both add half the range of the diagonal to alpha.

    Attributes:
        alpha, centre: The scale and the shift of H.

    Raises:
        InputError: If H is complex or not symmetric, or an argument is out of range.

    Example:
        >>> star = [[0, 1, 3], [1, 0, 0], [3, 0, 0]]
        >>> print(hq.circuits.QuantumWalk(star, block_encoding="colours").alpha)
        4.0
    """

    def __init__(
        self, matrix: Any, *, eps: float = DEFAULT_EPS, block_encoding: str = "colours"
    ) -> None:
        budget = CircuitDesign.of(Settings(eps=eps, block_encoding=block_encoding))
        self._step = budget.walk(terms_of(matrix), eps)
        self.alpha, self.centre = self._step.alpha, self._step.terms.centre
        super().__init__("walk_step", **self._step.registers)

    def _ops(self, wires: Wires) -> Ops:
        return iter(self._step.ops)
