"""Branch and bound, which leads from the result of the SDP to a result with a proof."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.certificate.bounds import Bounds
from hu_quantum.classical.exact.capping import Capped
from hu_quantum.classical.exact.lattice import (
    CLAIMED_MARGIN,
    Component,
    Lattice,
    closing_room,
    components,
    overall_bound,
)
from hu_quantum.classical.exact.leaves import WIDTH, Leaf, Subproblem, Witness
from hu_quantum.classical.exact.outright import converged_if_optimal, with_solution
from hu_quantum.errors import LimitReached
from hu_quantum.machine import one_blas_thread
from hu_quantum.operators.kernels.threads import thread_count
from hu_quantum.problems.problem import Problem
from hu_quantum.result import Result, Status
from hu_quantum.updates.loop import RunContext

# Enumerating this many spins takes about as long as bounding them.
ENUMERATED_SPINS = 24

# Open nodes are taken this many at a time, however many cores there are, so a seed fixes the tree.
_BATCH, _ROOT_BATCH = 4, 64
# Saving takes at most this share of the time, however large the tree grows.
_SAVING_SHARE = 0.05
_SECTION = "exact"
_INTERRUPTED = "interrupted in the proof: this is the best so far"
_UNRESOLVED = (
    "the tree is complete, but the rounding of the largest weights hides the smallest gains: "
    "make those weights smaller for a proof"
)
_ROUNDED_ROWS = (
    "the tree is complete, but rounding in the penalty hides the smallest gains: write the "
    "constraints with fewer digits for a proof"
)


@dataclass(frozen=True, eq=False)
class Node:
    """A leaf and its bound. One that was cut short has no ``pair``, and is taken up again."""

    leaf: Leaf
    bound: float
    pair: tuple[int, int] | None = None


@dataclass(frozen=True, eq=False)
class Visit:
    """A node as it was bounded, the best spins met on the way, and the Gibbs states it took."""

    node: Node
    spins: Integers
    states: int = 0
    finished: bool = True


class Tree:
    """A tree's ``nodes`` are its leaves. Once there is a root, they cover every assignment."""

    def __init__(
        self, component: Component, spins: Integers, dual: Floats, room: float, search: bool
    ) -> None:
        self.component, self.spins, self._dual = component, spins, dual
        self._room, self._search = room, search
        self.nodes: list[Node] = []

    @property
    def value(self) -> float:
        """xᵀAx at the best spins."""
        return self.component.value(self.spins)

    @property
    def room(self) -> float:
        """The most that any spins can gain on the best."""
        bound = max((node.bound for node in self.nodes), default=float(self._dual.sum()))
        return bound - self.value

    def open_nodes(self) -> list[tuple[float, Node]]:
        """Return the leaves that may hold a better solution, each with its room."""
        value = self.value
        rooms = ((node.bound - value, node) for node in self.nodes if node.leaf.witness)
        return [(room, node) for room, node in rooms if room >= self._room]

    def root(self) -> Leaf:
        """Return the whole component, with the SDP's dual to start from."""
        return Leaf((), Witness(np.zeros((0, WIDTH), np.int32), np.zeros(0), self._dual))

    def successors(self, node: Node) -> list[Leaf]:
        """Return the leaves that take a node's place, each with a witness to start from."""
        from hu_quantum.classical.exact.node_bound import inherited

        leaf = node.leaf
        if node.pair is None or leaf.witness is None:
            return [leaf]
        merges, part = ((*node.pair, sign) for sign in (1, -1)), self.component
        penalty = 0.0
        if part.softness != 1:
            penalty = (1 - part.softness) * Subproblem(part.matrix, leaf.merges).matrix[*node.pair]
        return [Leaf((*leaf.merges, x), inherited(leaf.witness, x, penalty)) for x in merges]

    def visit(self, start: Leaf, seed: int, stopped: Callable[[], bool]) -> Visit | None:
        """Bound a leaf, unless it is too late. This changes nothing, so threads may share it."""
        if stopped():
            return None
        subproblem, merges = Subproblem(self.component.matrix, start.merges), start.merges
        if subproblem.n <= ENUMERATED_SPINS or start.witness is None:
            bound, spins = subproblem.enumerated()
            return Visit(Node(Leaf(merges), bound), subproblem.lift(spins))
        from hu_quantum.classical.exact.node_bound import NodeBoundSolver  # loads numba

        path = [number + 1 for merge in merges for number in merge]
        rng = np.random.default_rng([seed, self.component.spins[0], *path])
        solver = NodeBoundSolver(
            subproblem, start.witness, rng, self._search, self.component.softness
        )
        witness = solver.run(self.value, self._room, stopped)
        finished = not stopped()
        pair = solver.least_decided() if finished else None
        node = Node(Leaf(merges, witness), subproblem.bound(witness), pair)
        return Visit(node, subproblem.lift(solver.spins), solver.states, finished)

    def take(self, visits: Sequence[Visit], parent: Node | None) -> int:
        """Keep the best spins, and put the nodes in ``parent``'s place. Return how many are new."""
        self.spins = max([self.spins, *(v.spins for v in visits)], key=self.component.value)
        branched = parent is not None and parent.pair is not None
        if not visits or (branched and sum(visit.finished for visit in visits) < 2):
            return 0
        self.nodes = [n for n in self.nodes if n is not parent] + [visit.node for visit in visits]
        return len(visits) if branched or parent is None else 0

    def snapshot(self) -> dict[str, Any]:
        """Return the best spins and the leaves."""
        nodes = [{**n.leaf.to_dict(), "bound": n.bound, "pair": n.pair} for n in self.nodes]
        return {"spins": self.spins, "nodes": nodes}

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Continue from a snapshot."""
        self.spins = max(snapshot["spins"], self.spins, key=self.component.value)
        self.nodes = [Node(Leaf.from_dict(n), n["bound"], n["pair"]) for n in snapshot["nodes"]]


@dataclass(frozen=True)
class Progress:
    """How far a proof has come. ``value`` and ``bound`` are in the user's units."""

    nodes: int
    open_nodes: int
    value: float
    bound: float


@dataclass(frozen=True, eq=False)
class _Job:
    tree: Tree
    parent: Node | None
    starts: list[Leaf]


class BranchAndBound:
    """This keeps a tree for each component, from the best ``spins`` and a feasible ``dual``."""

    def __init__(
        self, capped: Capped, spins: Integers, dual: Floats, seed: int, search: bool
    ) -> None:
        self._spins, self._dual, self._seed, self._search = spins, dual, seed, search
        self._nodes = self._states = 0
        self._next_save = 0.0
        self._plant(capped)

    def _plant(self, capped: Capped) -> None:
        problem, self.capped, self._trees = capped.problem, capped, []
        dual = Bounds.initial(problem.couplings).dual if capped.header else self._dual
        for part in components(problem):
            room, spins = closing_room(problem, capped.lattice, part), self._spins[part.spins]
            self._trees.append(Tree(part, spins, dual[part.spins], room, self._search))

    def _keep_to_constraints(self) -> None:
        """Begin again with a stiffer penalty if the best spins break a constraint."""
        problem, spins = self.capped.original, self.best_spins()
        if problem.is_feasible(problem.assignment(spins)):
            self._spins = spins
        elif stiffer := self.capped.stiffened(spins):
            self._plant(stiffer)

    def run(
        self, context: RunContext, earlier_states: int, listener: Callable[[Progress], None] | None
    ) -> tuple[Status, str]:
        """Go on until no leaf is open, a limit is reached or the user interrupts. Say which."""
        try:
            with one_blas_thread():
                while jobs := self._jobs():
                    context.check_limits(earlier_states + self._states)
                    self._work(jobs, context.deadline)
                    if self.capped.problem.penalty:
                        self._keep_to_constraints()
                    if time.monotonic() >= self._next_save:
                        self._save(context)
                    if listener:
                        listener(self._progress())
        except LimitReached as limit:
            return "limit", f"the proof is not complete, as {limit}"
        except KeyboardInterrupt:
            return "interrupted", _INTERRUPTED
        finally:
            self._save(context)
        return "converged", ""

    def _jobs(self) -> list[_Job]:
        """Return the next roots, or once all are bounded, the open nodes with the most room."""
        rootless = islice((tree for tree in self._trees if not tree.nodes), _ROOT_BATCH)
        if roots := [_Job(tree, None, [tree.root()]) for tree in rootless]:
            return roots
        waiting = [(room, tree, node) for tree in self._trees for room, node in tree.open_nodes()]
        waiting.sort(key=lambda entry: -entry[0])
        return [_Job(tree, node, tree.successors(node)) for _, tree, node in waiting[:_BATCH]]

    def _work(self, jobs: list[_Job], deadline: float) -> None:
        """Ctrl-C reaches this thread alone, which asks the others to hand in what they have."""
        interrupted = threading.Event()

        def stopped() -> bool:
            return interrupted.is_set() or time.monotonic() >= deadline

        with ThreadPoolExecutor(thread_count()) as pool:
            futures = []
            try:
                for job in jobs:
                    task = partial(job.tree.visit, seed=self._seed, stopped=stopped)
                    futures.append([pool.submit(task, start) for start in job.starts])
                wait([future for group in futures for future in group])
            except KeyboardInterrupt:
                interrupted.set()
            handed_in = [[visit for f in group if (visit := f.result())] for group in futures]
        for job, visits in zip(jobs, handed_in, strict=False):
            self._nodes += job.tree.take(visits, job.parent)
            self._states += sum(visit.states for visit in visits)
        if interrupted.is_set():
            raise KeyboardInterrupt

    def best_spins(self) -> Integers:
        """Return the best spins of all components together."""
        spins = self._spins.copy()
        for tree in self._trees:
            spins[tree.component.spins] = tree.spins
        return spins

    def best_assignment(self) -> Integers:
        """Return the user's variables at the best spins, or at the last that were feasible."""
        problem = self.capped.original
        best = problem.assignment(self.best_spins())
        return best if problem.is_feasible(best) else problem.assignment(self._spins)

    def bound(self) -> Fraction:
        """Return the bound on the capped problem, in the user's units."""
        capped, rooms = self.capped, [tree.room for tree in self._trees]
        spins = self.best_spins()
        return overall_bound(capped.problem, capped.lattice, spins, rooms, CLAIMED_MARGIN)

    def proof(self) -> dict[str, Any] | None:
        """Return the proof as results hold it. There is none until every tree has a root."""
        if not all(tree.nodes for tree in self._trees):
            return None
        trees = [[node.leaf.to_dict() for node in tree.nodes] for tree in self._trees]
        return {**self._header(), "spins": self.best_spins(), "trees": trees}

    def restore(self, saved: dict[str, Any]) -> None:
        """Continue from the checkpoint's section."""
        self._nodes, self._states = saved["nodes"], saved["states"]
        for tree, snapshot in zip(self._trees, saved["trees"], strict=True):
            tree.restore(snapshot)

    def _save(self, context: RunContext) -> None:
        if context.checkpoint and self._nodes:
            started, trees = time.monotonic(), [tree.snapshot() for tree in self._trees]
            context.checkpoint.save(_SECTION, {**self._header(), "trees": trees})
            self._next_save = started + (time.monotonic() - started) / _SAVING_SHARE

    def _header(self) -> dict[str, Any]:
        return {"nodes": self._nodes, "states": self._states, **self.capped.header}

    def _progress(self) -> Progress:
        problem, assignment = self.capped.original, self.best_assignment()
        bound = self.capped.verdict(assignment, self.bound()).bound
        waiting = sum(len(tree.open_nodes()) if tree.nodes else 1 for tree in self._trees)
        return Progress(self._nodes, waiting, problem.value(assignment), bound)


def with_proof(
    problem: Problem,
    result: Result,
    spins: Integers,
    context: RunContext,
    search: bool,
    listener: Callable[[Progress], None] | None,
) -> Result:
    """Branch from ``result``, whose best ``spins`` are given. Its SDP bounds stay as they are."""
    try:
        saved = context.checkpoint.load(_SECTION) if context.checkpoint else None
        capped = Capped.from_header(problem, saved) if saved else Capped.suited_to(problem, spins)
        branching = BranchAndBound(capped, spins, result.dual, result.seed, search)
        if saved:
            branching.restore(saved)
        status, message = branching.run(context, result.iterations, listener)
        result = _with_bound(result, branching)
    except KeyboardInterrupt:
        status, message = "interrupted", _INTERRUPTED
    if result.status == "infeasible":
        return result
    if result.optimal and status != "interrupted":
        result = converged_if_optimal(result)
    elif status != "converged":
        result = replace(result, status=status, message=message)
    else:
        cause = _ROUNDED_ROWS if problem.penalty else _UNRESOLVED
        result = replace(result, message="; ".join(filter(None, (result.message, cause))))
    return result


def _with_bound(result: Result, branching: BranchAndBound) -> Result:
    """Take the search's best solution, and the better of its bound and the SDP's."""
    capped = branching.capped
    problem, sign = capped.original, capped.original.sign
    result = with_solution(problem, result, branching.best_assignment())
    relaxed = result.sdp_upper if sign > 0 else result.sdp_lower
    verdicts = [Lattice.of(problem).verdict(problem, result.assignment, relaxed)]
    optimal = verdicts[0].closed and not result.failure_probability
    if proof := branching.proof():
        verdicts.append(capped.verdict(result.assignment, branching.bound()))
        optimal = verdicts[1].closed or (optimal and capped.cap is None)
        if verdicts[1].infeasible:
            result = replace(result, status="infeasible", message="")
    return replace(
        result,
        bound=sign * min(sign * verdict.bound for verdict in verdicts),
        optimal=optimal,
        tolerance=verdicts[-1].tolerance,
        proof=proof,
    )
