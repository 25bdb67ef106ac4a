"""Entries from other libraries' models, recognised by their attributes and never imported."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hu_quantum.errors import InputError
from hu_quantum.problems.attributes import WeightChoice, from_graph
from hu_quantum.problems.constraints import NOT_BINARY, NOT_LINEAR, Constraint, meant
from hu_quantum.problems.conversion import (
    ABOVE_DEGREE_TWO,
    Monomial,
    exact_number,
    from_monomials,
    from_polynomial,
)
from hu_quantum.problems.entries import Entries, Sense
from hu_quantum.problems.pauli_terms import from_pauli_list, from_pauli_terms

VARTYPES = {"BINARY": "qubo", "SPIN": "ising"}
_SENSES = {"LE": "<=", "EQ": "==", "GE": ">="}
# These methods mark the models of docplex, Gurobi and PyQUBO, and lead to a form that is read.
_CONVERTERS = {
    "export_as_lp": "save it with its export_as_lp, and open the file with hu_quantum.read",
    "getObjective": "write it to an .lp file, and open that with hu_quantum.read",
    "to_bqm": "give its to_bqm()",
    "compile": "give its compile().to_bqm()",
}


def from_model(model: Any, kind: str) -> Entries | None:
    """Convert another library's model or qubit operator, and return None for anything else."""
    if hasattr(model, "vartype") and hasattr(model, "quadratic"):
        return _from_dimod(model, model)
    if hasattr(model, "vartype") and hasattr(model, "is_multigraph"):  # dimod's to_networkx_graph
        nodes, edges = dict(model.nodes(data=True)), model.edges(data=True)
        entries = from_graph(nodes, edges, WeightChoice(), _dimod_kind(model))
        return entries.with_offset(exact_number(getattr(model, "offset", 0), "the offset"))
    if hasattr(model, "vartype") and hasattr(model, "degree"):  # dimod's BinaryPolynomial
        return from_polynomial(model, _dimod_kind(model))
    if hasattr(model, "vartype") and hasattr(model, "constraints"):
        return replace(_from_dimod(model, model.objective), constraints=_dimod_constraints(model))
    if hasattr(model, "to_sparse_list") and hasattr(model, "coeffs"):
        return from_pauli_terms(model.to_sparse_list(), model.num_qubits, kind)
    if hasattr(model, "objective") and hasattr(model, "linear_constraints"):
        return _from_opt_mapper(model)
    # PennyLane's operators and OpenFermion's keep their terms as {factors: coefficient}.
    terms = getattr(model, "pauli_rep", None) or getattr(model, "terms", None)
    return from_pauli_list(list(terms.items()), kind) if isinstance(terms, Mapping) else None


def unknown_object(data: Any) -> InputError:
    """Return the refusal of an object that is no graph, matrix or model, with a way to give it."""
    usual = (
        "give a graph, a matrix, {(u, v): weight} or a dimod model; hu_quantum.read opens a file"
    )
    cure = next((cure for method, cure in _CONVERTERS.items() if hasattr(data, method)), usual)
    return InputError(f"an object of type {type(data).__name__} is not read: {cure}")


def _dimod_kind(model: Any) -> str:
    if hasattr(model.vartype, "name"):  # else a method, as each variable has its own type
        return VARTYPES[model.vartype.name]
    return _kind(
        {
            (model.vartype(x).name, model.lower_bound(x), model.upper_bound(x))
            for x in model.variables
        }
    )


def _kind(domains: set[tuple[str, float, float]]) -> str:
    """Return the problem over variables of these types, lower bounds and upper bounds."""
    if domains <= {("BINARY", 0, 1), ("INTEGER", 0, 1)}:
        return "qubo"
    if domains == {("SPIN", -1, 1)}:
        return "ising"
    raise InputError(f"the model's variables are not all binary or all spins: {NOT_BINARY}")


def _from_dimod(model: Any, objective: Any) -> Entries:
    position = {label: k for k, label in enumerate(model.variables)}
    monomials: list[Monomial] = [((), objective.offset)]
    monomials += [((position[u],), bias) for u, bias in objective.linear.items()]
    monomials += [((position[u], position[v]), x) for (u, v), x in objective.quadratic.items()]
    return from_monomials(monomials, tuple(position), _dimod_kind(model))


def _dimod_constraints(model: Any) -> tuple[Constraint, ...]:
    position, found = {label: k for k, label in enumerate(model.variables)}, []
    for name, row in model.constraints.items():
        if any(row.lhs.quadratic.values()):
            raise InputError(f"the constraint {name!r:.40} is quadratic, and {NOT_LINEAR}")
        if row.lhs.is_soft():
            raise InputError(f"the constraint {name!r:.40} is soft: move it into the objective")
        terms = ((position[u], bias) for u, bias in row.lhs.linear.items())
        found.append(Constraint.of(terms, row.sense.value, meant(row.rhs) - meant(row.lhs.offset)))
    return tuple(found)


def _from_opt_mapper(model: Any) -> Entries:
    objective = model.objective
    if any(getattr(model, f"{kind}_constraints", ()) for kind in ("quadratic", "higher_order")):
        raise InputError(f"the model has constraints with products, and {NOT_LINEAR}")
    if any(part.to_dict() for part in getattr(objective, "higher_order", {}).values()):
        raise InputError(f"a term of the objective {ABOVE_DEGREE_TWO}")
    kind = _kind({(v.vartype.name, v.lowerbound, v.upperbound) for v in model.variables})
    monomials: list[Monomial] = [((), objective.constant)]
    monomials += [((i,), value) for i, value in objective.linear.to_dict().items()]
    monomials += objective.quadratic.to_dict().items()
    sense: Sense = "max" if objective.sense.name == "MAXIMIZE" else "min"
    constraints = tuple(
        Constraint.of(
            ((int(k), x) for k, x in row.linear.to_dict().items()), _SENSES[row.sense.name], row.rhs
        )
        for row in model.linear_constraints
    )
    entries = from_monomials(monomials, [v.name for v in model.variables], kind, sense)
    return replace(entries, constraints=constraints)
