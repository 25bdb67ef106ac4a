"""A proved bound on the error of a product formula, from nested commutators of its layers.

One step of length τ evolves under G(τ), which differs from H at order τ^p. G is built layer by
layer: each exponential conjugates what came before it. Its Taylor terms below order p add up to H,
so only their remainders count, and each is at most the norm of a nested commutator (Childs, Su,
Tran, Wiebe and Zhu, arXiv:1912.08854).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from hu_quantum.circuits.evolution.trotter import step_schedule
from hu_quantum.circuits.terms.base import Layer

# Work is counted in units of about a nanosecond, and not timed, so that a gate is reproducible.
DEFAULT_WORK = 1.5e9
_WORK_PER_CALL, _WORK_PER_LETTER = 1e6, 15


@dataclass(frozen=True)
class _Sum:
    """A Hermitian operator is kept as some Pauli strings, and a bound on the norm of the rest."""

    strings: SparsePauliOp | None = None
    rest: float = 0.0

    @property
    def norm(self) -> float:
        return self.rest + (0.0 if self.strings is None else np.abs(self.strings.coeffs).sum())

    def plus(self, weight: float, other: "_Sum") -> "_Sum":
        parts = [self.strings, None if other.strings is None else float(weight) * other.strings]
        present = [part for part in parts if part is not None]
        strings = SparsePauliOp.sum(present).simplify(0, 0) if present else None
        return _Sum(strings, self.rest + abs(weight) * other.rest)


class _Commutators:
    """Commutators of strings are worked out while ``work`` lasts, and after that bounded."""

    def __init__(self, work: float) -> None:
        self.work = work

    def of(self, layer: _Sum, other: _Sum, norm_only: bool) -> _Sum:
        """Return −i[layer, other]."""
        coarse = _Sum(rest=2 * layer.norm * other.norm)
        left, right = layer.strings, other.strings
        if left is None or right is None:
            return coarse
        self.work -= _WORK_PER_CALL + len(left) * len(right) * (5 + left.num_qubits / 10)
        if self.work < 0:
            return coarse
        rest = 2 * (layer.rest * other.norm + (layer.norm - layer.rest) * other.rest)
        x_z = np.hstack([left.paulis.x, left.paulis.z], dtype=np.float32)
        z_x = np.hstack([right.paulis.z, right.paulis.x], dtype=np.float32)
        i, j = np.nonzero((x_z @ z_x.T).astype(np.int32) & 1)  # These pairs anticommute.
        coefficients = -2j * left.coeffs[i] * right.coeffs[j]
        needed = len(i) * (left.num_qubits + 100) * _WORK_PER_LETTER
        if norm_only or not 0 < needed <= self.work:
            return _Sum(rest=rest + np.abs(coefficients).sum())
        self.work -= needed
        products = left.paulis[i].dot(right.paulis[j])
        return _Sum(SparsePauliOp(products, coefficients).simplify(0, 0), rest)


def commutator_constant(layers: Sequence[Layer], order: int, work: float = DEFAULT_WORK) -> float:
    """Return κ such that a step of any length τ is within κ·τ^(order + 1) of the true evolution."""
    commutators, as_sum = _Commutators(work), cache(_as_sum)
    taylor, remainder = [_Sum()] * order, 0.0
    for layer, share in step_schedule(layers, order):
        generator = as_sum(layer)
        if commutators.work <= 0:
            generator, taylor = _Sum(rest=generator.norm), [_Sum(rest=t.norm) for t in taylor]
        conjugated = list(taylor)
        for degree, nested in enumerate(taylor):
            for depth in range(1, order - degree + 1):
                is_remainder = degree + depth == order
                nested = commutators.of(generator, nested, norm_only=is_remainder)
                weight = share**depth / math.factorial(depth)
                if is_remainder:
                    remainder += abs(weight) * nested.norm
                else:
                    conjugated[degree + depth] = conjugated[degree + depth].plus(weight, nested)
        taylor = [conjugated[0].plus(share, generator), *conjugated[1:]]
    return float(remainder) / (order + 1)


def _as_sum(layer: Layer) -> _Sum:
    forms = [factor.as_strings() for factor in layer]
    terms = [term for strings, _ in forms for term in strings]
    return _Sum(SparsePauliOp.from_list(terms) if terms else None, sum(rest for _, rest in forms))
