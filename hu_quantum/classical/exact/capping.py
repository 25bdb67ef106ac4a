"""Capping huge weights, whose rounding would hide the small ones from a proof.

A weight w multiplies a term t(x) that takes two values. Cut w down to w′, and add the most that
(w − w′)·t can be as a constant. No assignment then does worse than before, so a bound on the capped
problem holds for the user's, whatever the cap. Where every capped term has its better value, the
two problems agree. If the cap outweighs all smaller weights, they then have the same optima.

A problem with constraints is not capped. A proof may instead stiffen its penalty, which takes
nothing from any feasible assignment.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.classical.exact.lattice import Lattice, Verdict
from hu_quantum.problems.exact import exact_sum
from hu_quantum.problems.problem import Problem

# For each kind that is a sum of terms: the objective's fields that hold weights, and the value that
# a term takes besides 1.
_TERMS = {
    "maxcut": (("upper",), 0),
    "qubo": (("upper", "linear"), 0),
    "ising": (("upper", "linear"), -1),
    "maxqp": (("upper", "linear"), -1),
    "inf1-norm": (("matrix",), -1),
}
# A weight is capped if it is this many times the sum of all the smaller ones. The first ratio is
# for weights that would only slow the proof, and the second for those that may hide the spacing.
_SLOWING, _HIDING = 10_000, 100
_STIFFENING = 4


@dataclass(frozen=True, eq=False)
class Capped:
    """No assignment does better in ``original`` than in ``problem`` with ``constant`` added.

    Attributes:
        cap: The largest size of a weight in ``problem``, or None if that is the original.
        lattice: The spacing of the values of ``problem``.
    """

    original: Problem
    problem: Problem
    cap: float | None
    constant: int | Fraction
    lattice: Lattice

    @classmethod
    def at(cls, problem: Problem, cap: float | None) -> "Capped":
        """Cap the weights, if there is a cap and the problem is a sum of terms."""
        if cap is None or problem.kind not in _TERMS or problem.penalty:
            return cls(problem, problem, None, 0, Lattice.of(problem))
        fields, other_value = _TERMS[problem.kind]
        original: Any = problem.objective
        objective = replace(original, **{f: _clipped(getattr(original, f), cap) for f in fields})
        capped = replace(
            problem, objective=objective, couplings=objective.standard_form(problem.sign)[0]
        )
        weights = original.weights()
        best_terms = np.where(problem.sign * weights > 0, 1, other_value)
        constant = exact_sum(weights * best_terms) - exact_sum(objective.weights() * best_terms)
        return cls(problem, capped, cap, constant, Lattice.of(capped))

    @classmethod
    def suited_to(cls, problem: Problem, spins: Integers) -> "Capped":
        """Take the lowest cap that :meth:`agrees` at ``spins``, or none if no weight is huge."""
        uncapped = cls.at(problem, None)
        if problem.kind not in _TERMS or problem.penalty:
            return uncapped
        sizes = np.sort(np.abs(problem.objective.weights()))
        sums, ratio = np.cumsum(sizes), _HIDING if uncapped.lattice.resolution else _SLOWING
        for last in np.flatnonzero((sums[:-1] > 0) & (sizes[1:] > ratio * sums[:-1])):
            # A multiple of a small weight keeps any unit that those share.
            cap = sizes[last] * np.ceil(sums[last] / sizes[last] + 1)
            capped = cls.at(problem, float(cap))
            same_spins = capped.problem.couplings.n == problem.couplings.n
            if same_spins and capped.agrees(problem.assignment(spins)):
                return capped
        return uncapped

    @classmethod
    def from_header(cls, problem: Problem, header: Mapping[str, Any]) -> "Capped":
        """Undo :attr:`header`."""
        if problem.penalty and "penalty" in header:
            stiffer = problem.with_penalty(replace(problem.penalty, weight=header["penalty"]))
            return cls(problem, stiffer, None, 0, Lattice.of(stiffer))
        return cls.at(problem, header.get("cap"))

    @property
    def header(self) -> dict[str, float]:
        """What a proof records of the changes to the problem."""
        if self.problem is not self.original and self.problem.penalty:
            return {"penalty": self.problem.penalty.weight}
        return {} if self.cap is None else {"cap": self.cap}

    def stiffened(self, spins: Integers) -> "Capped | None":
        """Return a stiffer problem if ``spins`` pay a penalty and it may yet be too small."""
        penalty = self.problem.penalty
        if not penalty or penalty.keeps_all_out:
            return None
        if not penalty.at(self.problem.assignment(spins) == 1):
            return None
        return self.from_header(self.original, {"penalty": _STIFFENING * penalty.weight})

    def agrees(self, assignment: object) -> bool:
        """Return whether every capped term has its better value at ``assignment``."""
        value = self.problem.exact_value(assignment) + self.constant
        return value == self.original.exact_value(assignment)

    def verdict(self, assignment: object, bound: Fraction) -> Verdict:
        """Judge an assignment that :meth:`agrees`, given a bound on the capped problem."""
        return self.lattice.verdict(self.original, assignment, bound + self.constant)


def _clipped(weights: Floats | sparse.csr_array, cap: float) -> Floats | sparse.csr_array:
    if not sparse.issparse(weights):
        return np.clip(weights, -cap, cap)
    clipped: sparse.csr_array = weights.copy()
    clipped.data = np.clip(clipped.data, -cap, cap)
    return clipped
