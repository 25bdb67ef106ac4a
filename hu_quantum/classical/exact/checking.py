"""Checking ``bound`` and ``optimal``, and the tree behind them, with no trust in the run."""

import math
from typing import Any

import numpy as np

from hu_quantum.certificate.recheck import Mismatch, insist
from hu_quantum.classical.exact.capping import Capped
from hu_quantum.classical.exact.lattice import (
    HIDDEN_GAIN,
    Component,
    Lattice,
    Verdict,
    components,
    overall_bound,
)
from hu_quantum.classical.exact.leaves import Leaf, Subproblem, Witness
from hu_quantum.classical.exact.outright import best_assignment, is_enumerable, outright_verdict
from hu_quantum.operators.components import DENSE_LIMIT
from hu_quantum.problems.problem import Problem
from hu_quantum.result import Result

_MOST_ENUMERATED = 26


def check_bound(problem: Problem, result: Result) -> str:
    """Raise ``Mismatch`` unless the claims follow from the proof, or from the SDP's bound."""
    lattice, sign = Lattice.of(problem), problem.sign
    relaxed = result.sdp_upper if sign > 0 else result.sdp_lower
    verdicts = [lattice.verdict(problem, result.assignment, relaxed)]
    closed = [verdict for verdict in verdicts if verdict.closed and not result.failure_probability]
    source = "the SDP's bound"
    if result.proof is not None:
        by_proof, source = _by_proof(problem, result.assignment, result.proof)
        verdicts.append(by_proof)
        closed += [by_proof] if by_proof.closed else []
    if result.status == "infeasible":
        sure = verdicts[1:] if result.failure_probability else verdicts
        insist(any(x.infeasible for x in sure), f"{source} does not prove that none is feasible")
        insist(not result.optimal, "an infeasible assignment is called optimal")
        return f"no assignment meets the constraints, by {source}"
    best = min(verdicts, key=lambda verdict: sign * verdict.bound)
    insist(
        sign * result.bound >= sign * best.bound,
        f"{source} gives {best.bound!r}, not {result.bound!r}",
    )
    if not result.optimal:
        return f"no assignment beats {result.bound!r}, by {source}"
    insist(closed, f"{source} does not prove {result.value!r} optimal")
    tolerance = min(verdict.tolerance for verdict in closed)
    insist(
        result.tolerance >= tolerance * (1 - 1e-9),
        f"the tolerance is {tolerance!r}, not {result.tolerance!r}",
    )
    return f"{result.value!r} is optimal, by {source}"


def _by_proof(original: Problem, assignment: object, proof: Any) -> tuple[Verdict, str]:
    """Return what the proof shows of ``assignment``, and the proof in a few words."""
    if "enumerated" in proof and is_enumerable(original):
        verdict = outright_verdict(original, assignment, best_assignment(original), HIDDEN_GAIN)
        return verdict, "trying every assignment"
    try:
        spins = np.asarray(proof["spins"])
        trees = [[Leaf.from_dict(entry) for entry in tree] for tree in proof["trees"]]
    except (KeyError, TypeError, ValueError) as error:
        raise Mismatch(f"the proof is damaged ({error!r})") from error
    cap = proof.get("cap")
    insist(cap is None or (type(cap) in (int, float) and cap > 0), "the cap is no positive number")
    weight = proof.get("penalty", 1.0)
    insist(type(weight) is float and math.frexp(weight)[0] == 0.5, "the penalty is no power of two")
    capped = Capped.from_header(original, proof)
    insist(capped.agrees(assignment), "the solution gives a capped term its worse value")
    problem = capped.problem
    insist(
        spins.shape == (problem.couplings.n,) and np.isin(spins, (-1, 1)).all(),
        "the proof's spins are not one +1 or −1 for each spin",
    )
    insist(problem.most_linked <= DENSE_LIMIT, "no proof is this large")
    parts = components(problem)
    insist(len(trees) == len(parts), f"the proof has {len(trees)} trees, not {len(parts)}")
    rooms = []
    for part, leaves in zip(parts, trees, strict=True):
        _check_cover(leaves, len(part.spins))
        rooms.append(max(_bound(part, leaf) for leaf in leaves) - part.value(spins[part.spins]))
    bound = overall_bound(problem, capped.lattice, spins, rooms, HIDDEN_GAIN)
    count = sum(map(len, trees))
    tree = f"a tree of {count:,} {'leaf' if count == 1 else 'leaves'} that covers all"
    return capped.verdict(assignment, bound), tree


def _check_cover(leaves: list[Leaf], n: int) -> None:
    """Leaves that share their first merges must be one leaf, or split one pair both ways."""
    groups = [([leaf.merges for leaf in leaves], 0)]
    while groups:
        paths, depth = groups.pop()
        insist(paths, "a leaf is missing: the tree does not cover every assignment")
        if len(paths) == 1 and len(paths[0]) == depth:
            continue
        insist(all(len(path) > depth for path in paths), "a leaf lies within another")
        insist(
            all(type(number) is int for path in paths for number in path[depth]),
            "a merge is not three whole numbers",
        )
        i, j, _ = paths[0][depth]
        sides = [[path for path in paths if path[depth] == (i, j, sign)] for sign in (1, -1)]
        insist(
            0 <= i < j < n - depth and sum(map(len, sides)) == len(paths),
            "a branch does not split one pair of spins both ways",
        )
        groups += [(side, depth + 1) for side in sides]


def _bound(component: Component, leaf: Leaf) -> float:
    subproblem = Subproblem(component.matrix, leaf.merges)
    if leaf.witness is None:
        insist(subproblem.n <= _MOST_ENUMERATED, "a leaf too large to enumerate has no witness")
        return subproblem.enumerated()[0]
    _check_form(leaf.witness, subproblem.n)
    bound = subproblem.bound(leaf.witness)
    insist(math.isfinite(bound) and subproblem.holds(leaf.witness), "a leaf's dual is not feasible")
    return bound


def _check_form(witness: Witness, n: int) -> None:
    rows, multipliers, dual = witness.inequalities, witness.multipliers, witness.dual
    insist(
        (rows.ndim, rows.dtype, multipliers.dtype, dual.dtype) == (2, np.int32, float, float)
        and (multipliers.shape, dual.shape) == ((len(rows),), (n,)),
        "a leaf's arrays are not of the right types and sizes",
    )
    insist(np.all(multipliers >= 0), "a leaf has a negative multiplier")
    insist(
        np.all((rows >= -n) & (rows <= n)) and np.all(np.count_nonzero(rows, axis=1) % 2),
        "a leaf has an invalid inequality: each needs an odd number of its spins",
    )
