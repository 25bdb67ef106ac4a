"""Checking an assignment that comes from the user."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from hu_quantum.arrays import Integers
from hu_quantum.errors import InputError
from hu_quantum.problems.conversion import real_array
from hu_quantum.text import printable


def to_variables(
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
