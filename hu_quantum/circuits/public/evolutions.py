"""The two ways to evolve under a Hamiltonian: a product formula, and a quantum walk."""

import math
from numbers import Real
from typing import Any, Literal

from qiskit.circuit import ParameterExpression

from hu_quantum.circuits.block import Block, Wires
from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.circuits.elementary import Ops
from hu_quantum.circuits.evolution.trotter import ProductFormula
from hu_quantum.circuits.evolution.trotter_error import ORDERS, cheapest_formula
from hu_quantum.circuits.public.encoding import Encoding, encoded, unsized_terms
from hu_quantum.errors import InputError, check_choice, check_fraction
from hu_quantum.operators.hamiltonian import Hamiltonian
from hu_quantum.options import DEFAULT_EPS, Settings
from hu_quantum.problems.problem import warn_at_caller

_LONGEST_TIME = 1e12
_ROUNDING_SHARE = 1 / 4  # of eps, for the entries in tables


class TrotterEvolution(ProductFormula):
    """This gate is exp(−i·time·H) on ``system``, to ``eps`` in operator norm, phase included.

    It is the Trotter–Suzuki formula with the fewest two-qubit gates that is known to meet ``eps``.
    Pauli strings take no work qubit. A matrix is split into colours, each of whose exponentials
    takes four table lookups. ``control()`` controls only the rotations, so it adds no Toffoli.
    Registers: ``system``, ``work``. Rows that pad H to a power of two only gain a phase.

    Args:
        matrix: H, Hermitian: a matrix, a sum of Pauli strings or an Ising model.
        time: A real number, or a Qiskit ``Parameter``.
        eps: The error allowed.
        encoding: ``paulis`` or ``tables``. A matrix takes tables, and strings the cheaper.
        max_time: For a ``Parameter``, the longest time at which ``eps`` must hold.
        order: Fixes the formula's order: 1, 2, 4, 6 or 8.
        steps, value_bits: Fix the steps, or the bits of each entry in the tables. ``eps`` then no
            longer holds, and ``error`` says what does.

    Attributes:
        order, steps: Those of the formula.
        error: Its distance from the true evolution. None for a ``Parameter`` with no ``max_time``.
        error_kind: ``exact`` for up to 10 qubits. Otherwise, and for a ``Parameter``, ``bounded``.

    Raises:
        InputError: If H is not Hermitian, or an argument is out of range.

    Example:
        >>> gate = hq.circuits.TrotterEvolution([("XX", 1), ("ZI", 0.5)], time=2, eps=0.01)
        >>> gate.order, gate.steps, gate.error_kind, gate.num_qubits
        (2, 7, 'exact', 2)
    """

    def __init__(
        self,
        matrix: Any,
        time: float | ParameterExpression = 1.0,
        *,
        eps: float = DEFAULT_EPS,
        encoding: Encoding | None = None,
        max_time: float | None = None,
        order: int | None = None,
        steps: int | None = None,
        value_bits: int | None = None,
    ) -> None:
        check_choice("order", order, (*ORDERS, None))
        check_fraction("eps", eps)
        sizes = Settings(value_bits=value_bits, trotter_steps=steps)
        operator = encoded(matrix, encoding, sizes)
        symbols = sorted(getattr(time, "parameters", ()), key=str)
        if symbols:
            longest = _longest_time(max_time, steps)
        elif max_time is not None:
            raise InputError("max_time is for a time that is a Parameter: drop it")
        else:
            longest = time = _checked_time("time", time)
        share = _ROUNDING_SHARE * eps / abs(longest) if longest else math.inf
        terms = unsized_terms(operator).rounded(share, sizes.value_bits)
        # An exact error holds at one time, and a bound at every shorter one too.
        reference = None if symbols else Hamiltonian([(1.0, operator)])
        sized = cheapest_formula(
            terms, longest, eps, order and int(order), sizes.trotter_steps, reference
        )
        super().__init__(terms, time, sized.formula, controlled=False)
        self.symbols, self.params = tuple(symbols), symbols
        self.error = None if symbols and steps and max_time is None else sized.error
        self.error_kind = None if self.error is None else sized.error_kind


def _longest_time(max_time: float | None, steps: int | None) -> float:
    if max_time is None and steps is None:
        warn_at_caller(
            "time is a Parameter, and eps is met only for times up to 1: give max_time= or steps="
        )
    return 1.0 if max_time is None else _checked_time("max_time", max_time)


def _checked_time(name: str, time: Any) -> float:
    time = time.numeric() if isinstance(time, ParameterExpression) else time
    if not (isinstance(time, Real) and abs(float(time)) <= _LONGEST_TIME):
        raise InputError(f"{name} is {time!r}: give a real number, at most {_LONGEST_TIME:g}")
    return float(time)


class QuantumWalk(Block):
    """One step W of the quantum walk of H, where ``control`` is 1 (Low and Chuang, 1610.06546).

    Between states with ``ancilla`` = 0, W is (H − centre)/alpha, to ``eps``/alpha in operator norm.
    Its eigenphases are ±arccos((E − centre)/alpha) for each energy E.
    Registers: ``control``, ``system``, ``ancilla``, ``work``.

    Args:
        matrix: H, Hermitian: a matrix, a sum of Pauli strings or an Ising model.
        eps: The error allowed in H.
        encoding: ``paulis`` or ``tables``. A matrix takes tables, and strings the cheaper.
            For strings, alpha is the sum of the coefficients' sizes.
        block_encoding: For tables. ``colours``, the default, takes six queries, and alpha is the
            sum of each colour's largest entry. ``rows`` takes about 2·log₂ s + 6, and alpha is at
            most the largest row sum of |H| off the diagonal. Both add half the diagonal's range.
            ``merged`` is ``rows`` with the diagonal in the same tables.

    Attributes:
        alpha, centre: The scale and the shift of H.

    Raises:
        InputError: If H is not Hermitian, or an argument is out of range.

    Example:
        >>> star = [[0, 1, 3], [1, 0, 0], [3, 0, 0]]
        >>> print(hq.circuits.QuantumWalk(star, block_encoding="colours").alpha)
        4.0
    """

    def __init__(
        self,
        matrix: Any,
        *,
        eps: float = DEFAULT_EPS,
        encoding: Encoding | None = None,
        block_encoding: Literal["colours", "rows", "merged"] | None = None,
    ) -> None:
        settings = Settings(eps=eps, block_encoding=block_encoding)
        terms = unsized_terms(encoded(matrix, encoding, settings))
        self._step = CircuitDesign.of(settings).walk(terms, eps)
        self.alpha, self.centre = self._step.alpha, self._step.terms.centre
        super().__init__("walk_step", **self._step.registers)

    def _ops(self, wires: Wires) -> Ops:
        return iter(self._step.ops)
