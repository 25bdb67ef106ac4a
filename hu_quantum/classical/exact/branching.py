"""From the result of the SDP to a result with a proof."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.classical.exact.lattice import (
    CLAIMED_MARGIN,
    Component,
    Lattice,
    closing_room,
    components,
    overall_bound,
)
from hu_quantum.classical.exact.leaves import WIDTH, Leaf, Subproblem, Witness
from hu_quantum.errors import LimitReached
from hu_quantum.machine import one_blas_thread
from hu_quantum.operators.kernels.threads import thread_count
from hu_quantum.problems.problem import Problem
from hu_quantum.result import Result, Solution, Status
from hu_quantum.updates.loop import RunContext

# Enumerating this many spins takes about as long as bounding them.
ENUMERATED_SPINS = 24

# Open nodes are taken this many at a time, however many cores there are, so a seed fixes the tree.
_BATCH = 4
# Saving takes at most this share of the time, however large the tree grows.
_SAVING_SHARE = 0.05
_SECTION = "exact"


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
    """``nodes`` are the leaves. They cover every assignment at all times, once there is a root."""

    def __init__(self, component: Component, spins: Integers, room: float, search: bool) -> None:
        self.component, self.spins, self._room, self._search = component, spins, room, search
        self.nodes: list[Node] = []

    @property
    def value(self) -> float:
        """xᵀAx at the best spins."""
        return self.component.value(self.spins)

    @property
    def room(self) -> float:
        """The most that any spins can gain on the best."""
        return max(node.bound for node in self.nodes) - self.value

    def open_nodes(self) -> list[tuple[float, Node]]:
        """The leaves that may hold a better solution, each with its room."""
        value = self.value
        rooms = ((node.bound - value, node) for node in self.nodes if node.leaf.witness)
        return [(room, node) for room, node in rooms if room >= self._room]

    def root(self, dual: Floats) -> Leaf:
        """The whole component, starting from the SDP's dual."""
        return Leaf((), Witness(np.zeros((0, WIDTH), np.int32), np.zeros(0), dual))

    def successors(self, node: Node) -> list[Leaf]:
        """What takes a node's place, each with a witness to start from."""
        from hu_quantum.classical.exact.node_bound import inherited

        leaf = node.leaf
        if node.pair is None or leaf.witness is None:
            return [leaf]
        merges = ((*node.pair, sign) for sign in (1, -1))
        return [Leaf((*leaf.merges, merge), inherited(leaf.witness, merge)) for merge in merges]

    def visit(self, start: Leaf, seed: int, stopped: Callable[[], bool]) -> Visit:
        """Bound a leaf. This changes nothing, so visits may run side by side."""
        subproblem, merges = Subproblem(self.component.matrix, start.merges), start.merges
        if subproblem.n <= ENUMERATED_SPINS or start.witness is None:
            bound, spins = subproblem.enumerated()
            return Visit(Node(Leaf(merges), bound), subproblem.lift(spins))
        from hu_quantum.classical.exact.node_bound import NodeBoundSolver  # loads numba

        path = [number + 1 for merge in merges for number in merge]
        rng = np.random.default_rng([seed, self.component.spins[0], *path])
        tightening = NodeBoundSolver(subproblem, start.witness, rng, self._search)
        witness = tightening.run(self.value, self._room, stopped)
        finished = not stopped()
        pair = tightening.least_decided() if finished else None
        node = Node(Leaf(merges, witness), subproblem.bound(witness), pair)
        return Visit(node, subproblem.lift(tightening.spins), tightening.states, finished)

    def take(self, visits: Sequence[Visit], parent: Node | None) -> int:
        """Keep the best spins, and put the nodes in ``parent``'s place. Return how many are new."""
        self.spins = max([self.spins, *(v.spins for v in visits)], key=self.component.value)
        branched = len(visits) == 2
        if branched and not all(visit.finished for visit in visits):
            return 0
        self.nodes = [n for n in self.nodes if n is not parent] + [visit.node for visit in visits]
        return len(visits) if branched or parent is None else 0

    def snapshot(self) -> dict[str, Any]:
        """The best spins and the leaves."""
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
class ProofEnd:
    """How the search ended. Without a ``proof`` it did not begin, and has no ``bound``."""

    status: Status
    message: str
    proof: dict[str, Any] | None
    bound: Fraction | None


@dataclass(frozen=True, eq=False)
class _Job:
    tree: Tree
    parent: Node | None
    starts: list[Leaf]


class BranchAndBound:
    """Starts from the best ``spins`` and the ``dual`` of the SDP, or from the checkpoint."""

    def __init__(
        self, problem: Problem, spins: Integers, dual: Floats, seed: int, search: bool
    ) -> None:
        self._problem, self._spins, self._dual, self._seed = problem, spins, dual, seed
        self._lattice = Lattice.of(problem)
        self._trees = [
            Tree(part, spins[part.spins], closing_room(problem, self._lattice, part), search)
            for part in components(problem)
        ]
        self._nodes = self._states = 0
        self._next_save = 0.0

    def run(
        self, context: RunContext, earlier_states: int, listener: Callable[[Progress], None] | None
    ) -> ProofEnd:
        """Go on until no leaf is open, a limit is reached or the user interrupts."""
        if context.checkpoint and (saved := context.checkpoint.load(_SECTION)):
            self._restore(saved)
        status: Status = "converged"
        message = ""
        try:
            with one_blas_thread():
                while jobs := self._jobs():
                    context.check_limits(earlier_states + self._states)
                    self._work(jobs, context.deadline)
                    if time.monotonic() >= self._next_save:
                        self._save(context)
                    if listener:
                        listener(self._progress())
        except LimitReached as limit:
            status, message = "limit", f"the proof is not complete, as {limit}"
        except KeyboardInterrupt:
            status, message = "interrupted", "interrupted in the proof: this is the best so far"
        if not all(tree.nodes for tree in self._trees):
            return ProofEnd(status, message, None, None)
        self._save(context)
        return ProofEnd(status, message, self._proof(), self._bound())

    def _jobs(self) -> list[_Job]:
        """Every root, and after that the open nodes with the most room."""
        if rootless := [tree for tree in self._trees if not tree.nodes]:
            return [_Job(t, None, [t.root(self._dual[t.component.spins])]) for t in rootless]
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
                    visit = job.tree.visit
                    futures.append([pool.submit(visit, s, self._seed, stopped) for s in job.starts])
                wait([future for group in futures for future in group])
            except KeyboardInterrupt:
                interrupted.set()
            handed_in = [[future.result() for future in group] for group in futures]
        for job, visits in zip(jobs, handed_in, strict=False):
            self._nodes += job.tree.take(visits, job.parent)
            self._states += sum(visit.states for visit in visits)
        if interrupted.is_set():
            raise KeyboardInterrupt

    def _best_spins(self) -> Integers:
        spins = self._spins.copy()
        for tree in self._trees:
            spins[tree.component.spins] = tree.spins
        return spins

    def _bound(self) -> Fraction:
        spins, rooms = self._best_spins(), [tree.room for tree in self._trees]
        return overall_bound(self._problem, self._lattice, spins, rooms, CLAIMED_MARGIN)

    def _progress(self) -> Progress:
        problem = self._problem
        assignment = problem.assignment(self._best_spins())
        bound = self._lattice.verdict(problem, assignment, self._bound()).bound
        waiting = sum(len(tree.open_nodes()) for tree in self._trees)
        return Progress(self._nodes, waiting, problem.value(assignment), bound)

    def _proof(self) -> dict[str, Any]:
        return {
            "nodes": self._nodes,
            "states": self._states,
            "spins": self._best_spins(),
            "trees": [[node.leaf.to_dict() for node in tree.nodes] for tree in self._trees],
        }

    def _save(self, context: RunContext) -> None:
        if context.checkpoint:
            started, trees = time.monotonic(), [tree.snapshot() for tree in self._trees]
            state = {"nodes": self._nodes, "states": self._states, "trees": trees}
            context.checkpoint.save(_SECTION, state)
            self._next_save = started + (time.monotonic() - started) / _SAVING_SHARE

    def _restore(self, saved: dict[str, Any]) -> None:
        self._nodes, self._states = saved["nodes"], saved["states"]
        for tree, snapshot in zip(self._trees, saved["trees"], strict=True):
            tree.restore(snapshot)


def with_proof(
    problem: Problem,
    result: Result,
    spins: Integers,
    context: RunContext,
    search: bool,
    listener: Callable[[Progress], None] | None,
) -> Result:
    """Branch from ``result``, whose best ``spins`` are given. Its SDP bounds stay as they are."""
    branching = BranchAndBound(problem, spins, result.dual, result.seed, search)
    end = branching.run(context, result.iterations, listener)
    if end.proof is not None and end.bound is not None:
        result = _with_solution(problem, result, problem.assignment(end.proof["spins"]))
        lattice, sign = Lattice.of(problem), problem.sign
        by_tree = lattice.verdict(problem, result.assignment, end.bound)
        relaxed = result.sdp_upper if sign > 0 else result.sdp_lower
        by_sdp = lattice.verdict(problem, result.assignment, relaxed)
        result = replace(
            result,
            bound=sign * min(sign * by_tree.bound, sign * by_sdp.bound),
            optimal=by_tree.closed or (by_sdp.closed and not result.failure_probability),
            proof=end.proof,
        )
    if end.status != "converged":
        result = replace(result, status=end.status, message=end.message)
    failure = context.checkpoint.failure if context.checkpoint else ""
    if failure not in result.message:
        result = replace(result, message="; ".join(filter(None, (result.message, failure))))
    return result


def _with_solution(problem: Problem, result: Result, assignment: Integers) -> Result:
    gain = problem.exact_value(assignment) - problem.exact_value(result.assignment)
    if problem.sign * gain <= 0:
        return result
    best = Solution(problem.value(assignment), tuple(assignment.tolist()))
    solutions = (best, *result.solutions[:-1])
    return replace(result, value=best.value, assignment=best.assignment, solutions=solutions)
