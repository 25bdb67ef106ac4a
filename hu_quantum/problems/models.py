"""Entries from other libraries' models, recognised by their attributes and never imported."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hu_quantum.errors import InputError
from hu_quantum.problems.conversion import from_terms, real_number
from hu_quantum.problems.entries import Entries, Sense

# The positions of the variables in a product, and its coefficient.
Monomial = tuple[Sequence[int], Any]


def from_model(model: Any) -> Entries | None:
    """Convert a model of dimod, Qiskit or qiskit-addon-opt-mapper; None for anything else."""
    if hasattr(model, "vartype") and hasattr(model, "quadratic"):
        return _from_dimod(model)
    if hasattr(model, "paulis") and hasattr(model, "coeffs"):
        return _from_pauli_sum(model)
    if hasattr(model, "objective") and hasattr(model, "linear_constraints"):
        return _from_opt_mapper(model)
    return None


def from_monomials(
    monomials: Iterable[Monomial], labels: Sequence[Hashable], kind: str, sense: Sense
) -> Entries:
    """Collect a polynomial of degree two, over bits for a ``qubo`` and spins for ``ising``."""
    constant = 0.0
    terms: dict[tuple[int, int], float] = defaultdict(float)
    for positions, coefficient in monomials:
        value = real_number(coefficient, "a coefficient")
        if not positions or (kind == "ising" and len(set(positions)) < len(positions)):
            constant += value
        else:
            terms[min(positions), max(positions)] += value
    listed = ((labels[i], labels[j], value) for (i, j), value in terms.items())
    entries = from_terms(listed, labels, edges=kind == "ising")
    return replace(entries, constant=constant, kind=kind, sense=sense)


def _from_dimod(model: Any) -> Entries:
    kind = {"BINARY": "qubo", "SPIN": "ising"}.get(getattr(model.vartype, "name", ""))
    if kind is None:
        raise InputError("the model's variables are of mixed types: give a BinaryQuadraticModel")
    position = {label: k for k, label in enumerate(model.variables)}
    monomials: list[Monomial] = [((), model.offset)]
    monomials += [((position[u],), bias) for u, bias in model.linear.items()]
    monomials += [((position[u], position[v]), bias) for (u, v), bias in model.quadratic.items()]
    return from_monomials(monomials, tuple(position), kind, "min")


def _from_pauli_sum(operator: Any) -> Entries:
    """Qubit k is spin k, and a spin is the eigenvalue of Z: +1 for |0⟩."""
    monomials: list[Monomial] = []
    for letters, qubits, coefficient in operator.to_sparse_list():
        if letters not in ("", "Z", "ZZ"):
            raise InputError(
                f"the operator has the term {letters} on qubits {qubits}: give only I, Z and ZZ"
            )
        is_real = isinstance(coefficient, complex | np.complexfloating) and not coefficient.imag
        monomials.append((qubits, coefficient.real if is_real else coefficient))
    return from_monomials(monomials, range(operator.num_qubits), "ising", "min")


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
