"""A binary quadratic problem in standard form, with the way back to the user's terms."""

import hashlib
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from hu_quantum.arrays import Integers
from hu_quantum.errors import InputError, check_choice, warn_at_caller
from hu_quantum.operators.couplings import Couplings
from hu_quantum.problems.constraints import Constraint, from_triples
from hu_quantum.problems.conversion import exact_number, real_array, with_labels
from hu_quantum.problems.entries import MODEL_KINDS, NORMS, Entries, ReductionLog, Sense, count_of
from hu_quantum.problems.exact import EPSILON, WHOLE_FLOATS, rounded_up
from hu_quantum.problems.limits import check_magnitude
from hu_quantum.problems.objectives import Objective
from hu_quantum.problems.objects import ising_entries, to_entries
from hu_quantum.problems.penalty import Penalty
from hu_quantum.problems.reductions import REDUCTIONS
from hu_quantum.text import printable

Labels = Iterable[Hashable] | None
Constraints = Iterable[tuple[Any, str, Any]] | None


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Maximise ``offset + xᵀAx`` over spins x; the user's objective is ``sign`` times that.

    Build one with a class method. A graph is a networkx or rustworkx graph, a dense or sparse
    weight matrix, a dictionary {(u, v): weight}, tuples (u, v) or (u, v, weight), or a pandas frame
    of edges.

    Attributes:
        couplings: The matrix A. It has a spin for each label, and one more for any linear terms.
        rough_offset: The offset as floating point sums it, which is what fingerprints record.
        source: One line that says how the input was read.
        notices: The rules that had to be applied to the input, a line each.
        input_rounding: The most that converting numbers and adding them up moved the weights.
        constraints: Linear constraints, each with ``terms`` by position, ``relation`` and ``side``.
        penalty: How they enter the standard form, which then also has their slack bits.

    Example:
        >>> problem = hq.Problem.maxcut({("a", "b"): 2, ("b", "c"): 3})
        >>> problem.n, problem.value({"a": 1, "b": -1, "c": -1})
        (3, 2)
    """

    kind: str
    sense: Sense
    couplings: Couplings
    rough_offset: float
    labels: Sequence[Hashable]
    objective: Objective
    source: str = ""
    notices: tuple[str, ...] = ()
    input_rounding: float = 0.0
    constraints: tuple[Constraint, ...] = ()
    penalty: Penalty | None = None

    @classmethod
    def maxcut(
        cls,
        graph: Any,
        *,
        sense: Sense = "max",
        weight: str | None = "weight",
        labels: Labels = None,
        constraints: Constraints = (),
    ) -> "Problem":
        """Maximise the total weight of the edges between two sides, marked +1 and −1.

        Args:
            graph: The weights, in any form that ``Problem`` lists.
            sense: ``max`` or ``min``.
            weight: The edge attribute or column; None makes every weight 1.
            labels: New names for the variables.
            constraints: On the ±1 of the vertices, as for ``qubo``.

        Example:
            >>> hq.Problem.maxcut([("a", "b", 2), ("b", "c", 3)]).value([1, -1, 1])
            5
        """
        entries = to_entries(graph, "maxcut", weight)
        return _from_entries("maxcut", entries, sense, labels, constraints)

    @classmethod
    def centred_maxcut(
        cls,
        graph: Any,
        *,
        sense: Sense = "max",
        weight: str | None = "weight",
        labels: Labels = None,
    ) -> "Problem":
        """Maximise a cut's weight less p for each pair that it separates; p is the mean entry of W.

        Args:
            graph: The weights, in any form that ``Problem`` lists.
            sense: ``max`` or ``min``.
            weight: The edge attribute or column; None makes every weight 1.
            labels: New names for the variables.

        Example:
            >>> hq.Problem.centred_maxcut([(0, 1)]).value([1, -1])
            0.5
        """
        return _from_entries(
            "centred-maxcut", to_entries(graph, "centred-maxcut", weight), sense, labels
        )

    @classmethod
    def communities(
        cls,
        graph: Any,
        *,
        sense: Sense = "max",
        weight: str | None = "weight",
        labels: Labels = None,
    ) -> "Problem":
        """Find two communities, marked ±1, by xᵀ(W − p·11ᵀ)x, with p the mean entry of W.

        Args:
            graph: The weights, in any form that ``Problem`` lists.
            sense: ``max`` or ``min``.
            weight: The edge attribute or column; None makes every weight 1.
            labels: New names for the variables.

        Example:
            >>> hq.Problem.communities([(0, 1), (2, 3)]).value([1, 1, -1, -1])
            4.0
        """
        return _from_entries("communities", to_entries(graph, "communities", weight), sense, labels)

    @classmethod
    def maxqp(
        cls,
        matrix: Any,
        *,
        sense: Sense = "max",
        labels: Labels = None,
        constraints: Constraints = (),
    ) -> "Problem":
        """Optimise xᵀAx over x in {±1}ⁿ.

        Args:
            matrix: Dense or sparse.
            sense: ``max`` or ``min``.
            labels: New names for the variables.
            constraints: On the spins, as for ``qubo``.

        Example:
            >>> hq.Problem.maxqp([[0, 2], [2, 0]]).value([1, -1])
            -4
        """
        return _from_entries("maxqp", to_entries(matrix, "maxqp"), sense, labels, constraints)

    @classmethod
    def qubo(
        cls,
        matrix: Any,
        offset: float = 0,
        *,
        sense: Sense | None = None,
        labels: Labels = None,
        constraints: Constraints = (),
    ) -> "Problem":
        """Minimise offset + xᵀQx over x in {0, 1}ⁿ, unless ``sense`` or the model says otherwise.

        Q is a matrix, a dictionary {(u, v): coefficient}, triples (u, v, coefficient), or a model
        over binary variables from dimod or qiskit-addon-opt-mapper.

        Args:
            matrix: The matrix Q.
            offset: A constant to add.
            sense: ``max`` or ``min``.
            labels: New names for the variables.
            constraints: Triples ``(coefficients, "<=" or "==" or ">=", number)``, in addition to a
                model's own. The coefficients are {label: number}, or one for each variable.

        Example:
            >>> hq.Problem.qubo([[-2, 3], [0, -1]], offset=5).value([1, 0])
            3
        """
        return _from_entries(
            "qubo", _with_offset(to_entries(matrix, "qubo"), offset), sense, labels, constraints
        )

    @classmethod
    def ising(
        cls,
        couplings: Any,
        fields: Any = None,
        offset: float = 0,
        *,
        sense: Sense | None = None,
        weight: str | None = "weight",
        labels: Labels = None,
        constraints: Constraints = (),
    ) -> "Problem":
        """Minimise, by default, offset + Σ Jᵢⱼsᵢsⱼ + Σ hᵢsᵢ over spins, with each pair once.

        J is a graph, whose self-loops are fields; or Z and ZZ terms, as a SparsePauliOp or as the
        pairs or triples that make one; or a model over spins from dimod or qiskit-addon-opt-mapper.
        h is {label: field}, or a vector with the field of spin k at k. dimod's order (h, J) is
        recognised by the shapes of the two.

        Args:
            couplings: The couplings J.
            fields: The fields h.
            offset: A constant to add.
            sense: ``max`` or ``min``.
            weight: The edge attribute or column; None makes every weight 1.
            labels: New names for the variables.
            constraints: On the spins, as for ``qubo``.

        Example:
            >>> hq.Problem.ising({("a", "b"): 2}, {"a": 1}).value({"a": -1, "b": 1})
            -3
        """
        entries = ising_entries(couplings, fields, weight, labels)
        return _from_entries("ising", _with_offset(entries, offset), sense, None, constraints)

    @classmethod
    def inf1_norm(cls, matrix: Any, *, sense: Sense = "max") -> "Problem":
        """Optimise xᵀMy over spins, for any shape of M. The labels are its rows, then its columns.

        Args:
            matrix: Dense or sparse.
            sense: ``max`` or ``min``.

        Example:
            >>> hq.Problem.inf1_norm([[1, -2]]).value([1, 1, -1])
            3
        """
        return _from_entries("inf1-norm", to_entries(matrix, "inf1-norm"), sense, None)

    @classmethod
    def cut_norm(cls, matrix: Any, *, sense: Sense = "max") -> "Problem":
        """Maximise |Σ Mᵢⱼ| over the rows and columns marked +1; ``min`` minimises its negative.

        Args:
            matrix: Dense or sparse.
            sense: ``max`` or ``min``.

        Example:
            >>> hq.Problem.cut_norm([[1, -2]]).value([1, -1, 1])
            2
        """
        return _from_entries("cut-norm", to_entries(matrix, "cut-norm"), sense, None)

    @classmethod
    def pauli(cls, operator: Any, *, sense: Sense = "max") -> "Problem":
        """Optimise xᵀAx over 2^k spins, for a real symmetric sum A of Pauli strings on k qubits.

        Spin i belongs to the basis state i. A is not stored, and circuits are built from its
        strings alone, unless products of the strings give more than 256 Z-strings.

        Args:
            operator: A ``SparsePauliOp``, or the pairs, triples or dictionary that make one.
            sense: ``max`` or ``min``.

        Example:
            >>> hq.Problem.pauli([("XZ", 1), ("IX", 2)]).value([1, 1, 1, -1])
            4
        """
        return _from_entries("pauli", to_entries(operator, "pauli"), sense, None)

    def __repr__(self) -> str:
        return f"<Problem {self.source}>"

    @property
    def n(self) -> int:
        """The number of the user's variables. The standard form may have more spins."""
        return len(self.labels)

    @property
    def sign(self) -> int:
        """+1 if the user maximises, −1 if the user minimises."""
        return 1 if self.sense == "max" else -1

    @cached_property
    def exact_offset(self) -> Fraction:
        """The offset of the standard form, with no rounding."""
        penalty = self.penalty.offset if self.penalty else 0
        return Fraction(self.sign * self.objective.offset()) - penalty

    @cached_property
    def offset(self) -> float:
        """The float nearest to the offset of the standard form."""
        return float(self.exact_offset)

    @cached_property
    def reduction_error(self) -> float:
        """The most that the standard form, with A in floats, differs from the user's objective.

        An entry of A is a sum of fewer than n terms, whose sizes A's row sums account for. A weight
        of the input appears in the objective at most four times.
        """
        size = float(self.couplings.row_sums.sum())
        further = 4 * self.input_rounding + (self.penalty.error if self.penalty else 0.0)
        return (self.couplings.n + 64) * EPSILON * size + further

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 digest that tells this problem from any other, whatever the labels."""
        digest = hashlib.sha256(f"{self.kind} {self.sense} {self.n} {self.rough_offset!r}".encode())
        for part in self.couplings.contents():
            digest.update(part.tobytes())
        for terms, relation, side in self.constraints:
            digest.update(f"{[(k, str(x)) for k, x in terms.items()]} {relation} {side}".encode())
        return digest.hexdigest()

    def assignment(self, spins: Integers) -> Integers:
        """Translate spins of the standard form into the user's variables, in label order."""
        spins = np.asarray(spins).astype(np.int8)
        return self.objective.assignment(self.penalty.plain_spins(spins) if self.penalty else spins)

    def value(self, assignment: Any) -> float:
        """Return the user's objective at values in label order, or at {label: value}.

        It is an exact ``int`` for whole weights, except where the problem is centred, and otherwise
        the float nearest to the exact value.
        """
        value = self.exact_value(assignment)
        return value if isinstance(value, int) else float(value)

    def exact_value(self, assignment: Any) -> int | Fraction:
        """Return :meth:`value` with no rounding."""
        return self.objective.value(self._variables(assignment))

    def violations(self, assignment: Any) -> tuple[float, ...]:
        """Return by how much an assignment misses each constraint: exactly 0 where it meets it."""
        variables = self._variables(assignment).tolist() if self.constraints else []
        misses = (constraint.violation(variables) for constraint in self.constraints)
        return tuple(int(x) if x.denominator == 1 else rounded_up(x) for x in misses)

    def is_feasible(self, assignment: Any) -> bool:
        """Return whether an assignment meets every constraint."""
        return not any(self.violations(assignment))

    def penalised_value(self, assignment: Any) -> int | Fraction:
        """Return :meth:`exact_value` with any penalty, which is what the standard form has."""
        variables = self._variables(assignment)
        penalty = self.penalty.at(variables == 1) if self.penalty else 0
        return self.objective.value(variables) - self.sign * penalty

    def with_penalty(self, penalty: Penalty) -> "Problem":
        """Return the problem with this penalty in its standard form."""
        couplings = penalty.couplings()
        check_magnitude(np.abs(couplings.entries.data).max(initial=0.0))
        return replace(self, couplings=couplings, penalty=penalty)

    @property
    def without_penalty(self) -> "Problem":
        """The problem with the objective alone in its standard form."""
        if self.penalty is None:
            return self
        return replace(self, couplings=self.penalty.objective, penalty=None)

    @property
    def most_linked(self) -> int:
        """The most spins that a proof must take together."""
        couplings = self.couplings
        return couplings.n if self.penalty else int(couplings.for_proof.component_sizes.max())

    def _variables(self, assignment: Any) -> Integers:
        return _checked_assignment(assignment, self.labels, self.objective.alphabet, self.kind)

    def user_value(self, quadratic: float) -> float:
        """Translate a value of xᵀAx or tr(AX) into the user's units."""
        if not math.isfinite(quadratic):
            return self.sign * quadratic
        value = self.sign * (self.exact_offset + Fraction(float(quadratic)))
        return int(value) if value.denominator == 1 and abs(value) > WHOLE_FLOATS else float(value)

    def user_bounds(self, lower: float, upper: float) -> tuple[float, float]:
        """Translate bounds on tr(AX) into (lower, upper) in the user's units, rounded outwards."""
        low, high = self._rounded_outwards(lower, -1), self._rounded_outwards(upper, 1)
        ends = (low, high) if self.sense == "max" else (-high, -low)
        return ends[0] + 0.0, ends[1] + 0.0  # + 0.0 turns −0.0 into 0.0

    def _rounded_outwards(self, bound: float, side: int) -> float:
        if not math.isfinite(bound):
            return bound
        exact = side * (self.exact_offset + Fraction(float(bound)))
        return side * rounded_up(exact + Fraction(self.reduction_error))


def build(entries: Entries, kind: str | None, sense: Sense | None, origin: str = "") -> Problem:
    """Reduce entries to a problem. The kind and sense default to what the entries suggest."""
    kind = (entries.kind or "maxqp") if kind is None else kind
    check_choice("problem", kind, REDUCTIONS)
    if sense is None:
        stated = entries.sense if kind == entries.kind else None
        sense = stated or ("min" if kind in MODEL_KINDS else "max")
    check_choice("sense", sense, ("min", "max"))
    if kind not in NORMS:
        entries = entries.squared()
    log = ReductionLog(list(entries.notices), entries.rounding)
    if entries.constant and kind not in (*MODEL_KINDS, "maxqp"):
        log.notices.append(
            f"the constant term {entries.constant:g} has no place in {kind}: ignored"
        )
    reduced = REDUCTIONS[kind](entries, sense, log)
    if log.rounding - entries.rounding >= 1:
        log.notices.append(
            "sums of the weights are rounded to 64-bit floats: values are those of the rounded "
            "sums, and bounds allow for the difference"
        )
    couplings, offset = reduced.objective.standard_form(1 if sense == "max" else -1)
    if kind != "pauli":  # whose coefficients are checked in place of its entries
        check_magnitude(np.abs(couplings.entries.data).max(initial=0.0))
    size = reduced.size
    if entries.constraints:
        size += f", {count_of(len(entries.constraints), 'constraint')}"
    problem = Problem(
        kind,
        sense,
        couplings,
        float(offset) + 0.0,
        reduced.labels,
        reduced.objective,
        source=printable(f"{origin}{kind}, {sense}imise, {size}"),
        notices=tuple(map(printable, log.notices)),
        input_rounding=log.rounding,
        constraints=entries.constraints,
    )
    if not entries.constraints:
        return problem
    over_spins = reduced.objective.alphabet == (-1, 1)
    return problem.with_penalty(Penalty.of(entries.constraints, problem.n, over_spins, couplings))


def emit_warnings(problem: Problem) -> Problem:
    """Raise a problem's notices as warnings, and return the problem."""
    for notice in problem.notices:
        warn_at_caller(notice)
    return problem


def _from_entries(
    kind: str, entries: Entries, sense: Sense | None, labels: Labels, constraints: Constraints = ()
) -> Problem:
    if labels is not None:
        entries = with_labels(entries, labels)
    if constraints is not None and not (isinstance(constraints, list | tuple) and not constraints):
        entries, notices = entries.squared(), list[str]()
        added = from_triples(constraints, entries.labels, notices)
        entries = replace(entries.with_notices(*notices), constraints=entries.constraints + added)
    return emit_warnings(build(entries, kind, sense))


def _with_offset(entries: Entries, offset: float) -> Entries:
    return entries.with_offset(exact_number(offset, "offset"))


def _checked_assignment(
    assignment: Any, labels: Sequence[Hashable], alphabet: tuple[int, int], kind: str
) -> Integers:
    """Values in label order, from such values or from {label: value}."""
    if isinstance(assignment, Mapping):
        for label in (label for label in labels if label not in assignment):
            raise InputError(f"the assignment lacks {label!r}: give a value for every label")
        assignment = [assignment[label] for label in labels]
    variables = real_array(assignment, "the assignment")
    if variables.shape != (len(labels),):
        raise InputError(
            f"the assignment has shape {variables.shape}: give {len(labels)} values, one a variable"
        )
    low, high = alphabet
    for k in np.flatnonzero((variables != low) & (variables != high))[:1]:
        raise InputError(
            f"the assignment sets {printable(labels[k])} to {variables[k]:g}: in a "
            f"{kind} problem, give {low} or {high}"
        )
    return variables.astype(np.int8)
