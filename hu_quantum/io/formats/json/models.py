"""Binary quadratic models as JSON: dimod's ``to_serializable`` and bqpjson."""

from collections.abc import Hashable
from typing import Any

from hu_quantum.errors import InputError
from hu_quantum.problems.conversion import real_number
from hu_quantum.problems.entries import Entries
from hu_quantum.problems.models import VARTYPES
from hu_quantum.problems.polynomials import Monomial, from_monomials

_DOMAINS = {"spin": "ising", "boolean": "qubo"}


def label(value: Any) -> Hashable:
    """JSON has lists where Python had tuples."""
    return tuple(map(label, value)) if isinstance(value, list) else value


def from_dimod(document: dict[str, Any]) -> Entries:
    """A serialised ``BinaryQuadraticModel``."""
    if "linear_biases" not in document or document.get("use_bytes"):
        raise InputError("this schema of dimod's is not read: save the model with a current dimod")
    labels = _distinct(document["variable_labels"])
    linear = zip(range(len(labels)), document["linear_biases"], strict=True)
    quadratic = (document[f"quadratic_{part}"] for part in ("head", "tail", "biases"))
    positions = {k: k for k in range(len(labels))}
    monomials: list[Monomial] = [((), document["offset"]), *(((k,), bias) for k, bias in linear)]
    monomials += [(_places(positions, i, j), bias) for i, j, bias in zip(*quadratic, strict=True)]
    return from_monomials(monomials, labels, _kind(VARTYPES, document["variable_type"]))


def from_bqpjson(document: dict[str, Any]) -> Entries:
    """scale × (offset + the terms), minimised."""
    labels = _distinct(document["variable_ids"])
    positions = {name: k for k, name in enumerate(labels)}
    monomials: list[Monomial] = [((), document.get("offset", 0))]
    monomials += [(_places(positions, x["id"]), x["coeff"]) for x in document["linear_terms"]]
    monomials += [
        (_places(positions, x["id_tail"], x["id_head"]), x["coeff"])
        for x in document["quadratic_terms"]
    ]
    entries = from_monomials(monomials, labels, _kind(_DOMAINS, document["variable_domain"]))
    return entries.scaled(real_number(document.get("scale", 1), "the scale"))


def _distinct(values: list[Any]) -> tuple[Hashable, ...]:
    labels = tuple(map(label, values))
    if len(set(labels)) < len(labels):
        raise InputError("a variable is declared twice: give each a label of its own")
    return labels


def _places(positions: dict[Any, int], *names: Any) -> list[int]:
    for name in (name for name in names if name not in positions):
        raise InputError(f"a term has the variable {name!r:.40}, which is not declared: declare it")
    return [positions[name] for name in names]


def _kind(kinds: dict[str, str], name: Any) -> str:
    if name not in kinds:
        raise InputError(f"the variables are {name!r:.40}: give {' or '.join(kinds)} ones")
    return kinds[name]
