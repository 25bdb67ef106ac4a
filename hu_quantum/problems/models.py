"""Entries from other libraries' models, recognised by their attributes and never imported."""

from typing import Any

from hu_quantum.errors import InputError
from hu_quantum.problems.attributes import WeightChoice, from_graph
from hu_quantum.problems.conversion import Monomial, exact_number, from_monomials
from hu_quantum.problems.entries import Entries, Sense
from hu_quantum.problems.pauli_terms import from_pauli_terms

VARTYPES = {"BINARY": "qubo", "SPIN": "ising"}


def from_model(model: Any, kind: str) -> Entries | None:
    """Convert a model of dimod, Qiskit or qiskit-addon-opt-mapper; None for anything else."""
    if hasattr(model, "vartype") and hasattr(model, "quadratic"):
        return _from_dimod(model)
    if hasattr(model, "vartype") and hasattr(model, "is_multigraph"):  # dimod's to_networkx_graph
        nodes, edges = dict(model.nodes(data=True)), model.edges(data=True)
        entries = from_graph(nodes, edges, WeightChoice(), _kind(model))
        return entries.with_offset(exact_number(getattr(model, "offset", 0), "the offset"))
    if hasattr(model, "to_sparse_list") and hasattr(model, "coeffs"):
        return from_pauli_terms(model.to_sparse_list(), model.num_qubits, kind)
    if hasattr(model, "objective") and hasattr(model, "linear_constraints"):
        return _from_opt_mapper(model)
    if hasattr(model, "objective") and hasattr(model, "constraints"):
        raise InputError(
            "a model with room for constraints is not read: turn them into penalties first, as "
            "dimod.cqm_to_bqm does"
        )
    return None


def _kind(model: Any) -> str:
    kind = VARTYPES.get(getattr(model.vartype, "name", ""))
    if kind is None:
        raise InputError("the model's variables are of mixed types: give a BinaryQuadraticModel")
    return kind


def _from_dimod(model: Any) -> Entries:
    position = {label: k for k, label in enumerate(model.variables)}
    monomials: list[Monomial] = [((), model.offset)]
    monomials += [((position[u],), bias) for u, bias in model.linear.items()]
    monomials += [((position[u], position[v]), bias) for (u, v), bias in model.quadratic.items()]
    return from_monomials(monomials, tuple(position), _kind(model))


def _from_opt_mapper(model: Any) -> Entries:
    objective = model.objective
    kinds = ("linear", "quadratic", "higher_order")
    if any(getattr(model, f"{kind}_constraints", ()) for kind in kinds):
        raise InputError("the model has constraints: turn them into penalties first")
    if any(part.to_dict() for part in getattr(objective, "higher_order", {}).values()):
        raise InputError("the objective has terms above degree two: reduce it to a quadratic first")
    domains = {(v.vartype.name, v.lowerbound, v.upperbound) for v in model.variables}
    if domains <= {("BINARY", 0, 1), ("INTEGER", 0, 1)}:
        kind = "qubo"
    elif domains == {("SPIN", -1, 1)}:
        kind = "ising"
    else:
        raise InputError("the model's variables are not all binary or all spins: convert them")
    monomials: list[Monomial] = [((), objective.constant)]
    monomials += [((i,), value) for i, value in objective.linear.to_dict().items()]
    monomials += objective.quadratic.to_dict().items()
    sense: Sense = "max" if objective.sense.name == "MAXIMIZE" else "min"
    return from_monomials(monomials, [v.name for v in model.variables], kind, sense)
