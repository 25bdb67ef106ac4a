"""Hamiltonian Updates on one node: cool a Gibbs state, and penalise what it violates."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.classical.exact.leaves import WIDTH, Merge, Subproblem, Witness
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.kernels.compiler import bare_kernel, reordering_kernel
from hu_quantum.rounding.compiled_walks import tabu_walk
from hu_quantum.rounding.solutions import round_factor

_MEMORY = 10
_SUFFICIENT_DECREASE = 1e-4
_BACKTRACK = 0.3

_LEAST_VIOLATION = 1e-3
STARTS_PER_SPIN = 12

# Temperatures are in units of softness·‖A‖_F/√n. Below _COOL, cooling goes on only if the bound
# needs it.
_HOT, _WARM, _COOL, _COLDEST = 0.1, 0.02, 0.002, 1e-9
_COOLING = 0.78
# A level this many temperatures below the top is left out of the state.
_EMPTY_LEVEL = 20
_STATES_PER_ROUND, _NEW_PER_SPIN = 20, 4
_TRIANGLE_ROUNDS, _LEAST_ROUNDS, _MOST_ROUNDS = 3, 5, 80
# A node branches once this many rounds at the latest pace would not close it.
_ROOT_PATIENCE, _CHILD_PATIENCE = 20, 7
_HYPERPLANES, _MOVES_PER_SPIN = 32, 10


def descend(
    function: Callable[[Floats], tuple[float, Floats]],
    point: Floats,
    floor: Floats,
    first_step: float,
    calls: int,
    done: Callable[[], bool],
) -> Floats:
    """Lower a convex ``function``, which also gives its gradient, over ``point`` ≥ ``floor``."""
    value, gradient = function(point)
    moves, changes = np.zeros((2, _MEMORY, len(point)))
    steps, length, direction = 0, 1.0, None
    for _ in range(calls - 1):
        if done():
            break
        if direction is None:
            free = ((point > floor) | (gradient < 0)).astype(float)
            direction, length = -gradient * free, 1.0
            work = np.zeros((2, _MEMORY))
            _precondition(direction, free, moves, changes, steps, first_step, work)
        trial = np.maximum(point + length * direction, floor)
        trial_value, trial_gradient = function(trial)
        if trial_value > value + _SUFFICIENT_DECREASE * min(gradient @ (trial - point), 0):
            length *= _BACKTRACK
            continue
        moves[steps % _MEMORY], changes[steps % _MEMORY] = trial - point, trial_gradient - gradient
        point, value, gradient = trial, trial_value, trial_gradient
        steps, direction = steps + 1, None
    return point


@reordering_kernel
def _precondition(
    direction: Floats,
    free: Floats,
    moves: Floats,
    changes: Floats,
    steps: int,
    scale: float,
    work: Floats,
) -> None:
    """Run the two-loop recursion on the ``free`` coordinates. Skip pairs with no curvature."""
    size, ages, scaled = len(direction), min(steps, _MEMORY), False
    for age in range(ages):
        slot = (steps - 1 - age) % _MEMORY
        curvature = square = overlap = 0.0
        for k in range(size):
            curvature += moves[slot, k] * changes[slot, k] * free[k]
            square += changes[slot, k] ** 2 * free[k]
            overlap += moves[slot, k] * direction[k]
        if curvature > 1e-12 * square > 0:
            work[0, age], work[1, age] = 1 / curvature, overlap / curvature
            if not scaled:
                scale, scaled = curvature / square, True
            for k in range(size):
                direction[k] -= work[1, age] * changes[slot, k] * free[k]
    for k in range(size):
        direction[k] *= scale
    for age in range(ages - 1, -1, -1):
        slot, overlap = (steps - 1 - age) % _MEMORY, 0.0
        for k in range(size):
            overlap += changes[slot, k] * direction[k]
        for k in range(size):
            direction[k] += (work[1, age] - work[0, age] * overlap) * moves[slot, k] * free[k]


def norms(inequalities: Integers) -> Floats:
    """Return the Frobenius norm of each bbᵀ, off the diagonal."""
    sizes = np.count_nonzero(inequalities, axis=1)
    return np.sqrt(sizes * (sizes - 1.0))


def slacks(inequalities: Integers, correlations: Floats) -> Floats:
    """Return each bᵀXb − 1, with the diagonal of X taken as 1."""
    found = np.empty(len(inequalities))
    _slacks(inequalities, correlations, found)
    return found


def violated(
    correlations: Floats, known: Integers, count: int, larger: bool, rng: np.random.Generator
) -> Integers:
    """Up to ``count`` new inequalities, the most violated first.

    Every triangle is tried. The ``larger`` ones are sought by descent from ``known`` ones.
    """
    n = len(correlations)
    found = np.zeros((n * (n - 1) // 2, WIDTH), np.int32)
    _best_triangles(correlations, found)
    found = found[found[:, 0] != 0]
    if larger and len(known) and n > WIDTH:
        starts = known[rng.integers(len(known), size=STARTS_PER_SPIN * n)]
        _grow(correlations, starts, rng.integers(n, size=len(starts)), np.empty(n), np.empty(n))
        found = np.concatenate([found, _in_order(starts)])
    depths = slacks(found, correlations) / norms(found)
    order = np.argsort(depths, kind="stable")[: np.count_nonzero(depths < -_LEAST_VIOLATION)]
    both = np.concatenate([known, found[order[: 4 * count]]])
    first = np.unique(both.view(f"V{both.itemsize * WIDTH}"), return_index=True)[1]
    return both[np.sort(first[first >= len(known)])[:count]]


def merged(inequalities: Integers, merge: Merge) -> tuple[Integers, np.ndarray]:
    """Return the inequalities after a merge, and which remain: those without both spins."""
    i, j, sign = merge
    spins = np.abs(inequalities) - 1
    kept = ~((spins == i).any(axis=1) & (spins == j).any(axis=1))
    numbers = np.where(spins == j, sign * (i + 1), spins + 1 - (spins > j))
    return _in_order((np.sign(inequalities) * numbers)[kept].astype(np.int32)), kept


def _in_order(inequalities: Integers) -> Integers:
    """Spell each inequality in one way: with its highest spin first, and positive."""
    ordered = np.take_along_axis(inequalities, np.argsort(-np.abs(inequalities), axis=1), axis=1)
    return ordered * np.sign(ordered[:, :1])


@bare_kernel
def add_penalties(inequalities: Integers, multipliers: Floats, matrix: Floats) -> None:
    """Add Σ μ·bbᵀ to the strict lower triangle of ``matrix``."""
    for row in range(len(inequalities)):
        for p in range(1, WIDTH):
            b = inequalities[row, p]
            if b == 0:
                break
            for q in range(p):
                a = inequalities[row, q]
                matrix[abs(a) - 1, abs(b) - 1] += multipliers[row] * np.sign(a * b)


@bare_kernel
def _slacks(inequalities: Integers, correlations: Floats, found: Floats) -> None:
    for row in range(len(inequalities)):
        total = 0.0
        for p in range(1, WIDTH):
            b = inequalities[row, p]
            if b == 0:
                break
            total += 1
            for q in range(p):
                a = inequalities[row, q]
                total += 2 * np.sign(a * b) * correlations[abs(a) - 1, abs(b) - 1]
        found[row] = total


@bare_kernel
def _best_triangles(correlations: Floats, found: Integers) -> None:
    """Find for each pair i > j the most violated triangle with a third spin below both."""
    row = 0
    for i in range(len(correlations)):
        for j in range(i):
            least = -1.0
            for k in range(j):
                for sign in (1, -1):
                    pull = correlations[i, k] + sign * correlations[j, k]
                    value = sign * correlations[i, j] - abs(pull)
                    if value < least:
                        least = value
                        found[row, 0], found[row, 1] = i + 1, sign * (j + 1)
                        found[row, 2] = -(k + 1) if pull > 0 else k + 1
            row += 1


@bare_kernel
def _grow(
    correlations: Floats, rows: Integers, extras: Integers, field: Floats, taken: Floats
) -> None:
    """Give each row two more spins if it has room, then swap spins while that lowers bᵀXb."""
    n = len(correlations)
    for row in range(len(rows)):
        size = 0
        for k in range(n):
            field[k] = taken[k] = 0.0
        while size < WIDTH and rows[row, size] != 0:
            spin, sign = abs(rows[row, size]) - 1, np.sign(rows[row, size])
            taken[spin], size = 1.0, size + 1
            for k in range(n):
                field[k] += sign * correlations[spin, k]
        grown = min(size + 2, WIDTH)
        for step in range(2 * grown):
            place = (size + step) % grown
            old, old_sign = max(abs(rows[row, place]) - 1, 0), np.sign(rows[row, place])
            taken[old] -= abs(old_sign)
            new, strongest = extras[row], -1.0
            for k in range(n):
                field[k] -= old_sign * correlations[old, k]
                if abs(field[k]) > strongest and not taken[k]:
                    new, strongest = k, abs(field[k])
            if step == 0 and not taken[extras[row]]:
                new = extras[row]
            sign = -1 if field[new] > 0 else 1
            rows[row, place], taken[new] = sign * (new + 1), 1.0
            for k in range(n):
                field[k] += sign * correlations[new, k]


class NodeBoundSolver:
    """Lowers Σz + Σμ·(bᵀb − 1) + nτ·ln tr e^(M/τ), which is a bound at every temperature τ.

    M is A + Σμ·bbᵀ off the diagonal, and −z on it. The gradient is read off the Gibbs state
    X ∝ e^(M/τ) of trace n: 1 − Xᵢᵢ for zᵢ, and bᵀXb − 1 for μ.

    Attributes:
        states: The Gibbs states formed.
        spins: The best that rounding and search found, and ``value`` their xᵀAx.
    """

    def __init__(
        self,
        subproblem: Subproblem,
        start: Witness,
        rng: np.random.Generator,
        search: bool,
        softness: float = 1.0,
    ) -> None:
        self._subproblem, self._rng, self._search = subproblem, rng, search
        n, largest = subproblem.n, np.abs(subproblem.matrix).max()
        self._unit = 1.0  # if the merges have cancelled every coupling
        if largest:
            self._unit = (
                softness * largest * np.linalg.norm(subproblem.matrix / largest) / np.sqrt(n)
            )
        self._matrix = subproblem.matrix / self._unit
        self._couplings = Couplings.from_sparse(sparse.csr_array(self._matrix))
        self._use(start.inequalities)
        self._point = np.concatenate([start.dual, start.multipliers * self._norms]) / self._unit
        self._best, self._bound = start, np.inf
        self._factor, self._temperature = np.eye(n), _HOT
        self.states, self.spins, self.value = 0, np.ones(n, np.int8), -np.inf

    def run(self, record: float, gain: float, stopped: Callable[[], bool]) -> Witness:
        """Go on until the bound is less than ``gain`` above the best value, or falls too slowly."""
        n, fresh = self._subproblem.n, not len(self._inequalities)
        patience = _ROOT_PATIENCE if fresh else _CHILD_PATIENCE

        def excess() -> float:
            return self._bound - max(record, self.value) - gain

        def done() -> bool:
            return excess() < 0 or stopped()

        # A temperature τ blurs the bound by about nτ, so the excess says how cold is cold enough.
        if not fresh:
            self._evaluate(self._point)
            self._temperature = np.clip(excess() / (n * self._unit), _COLDEST, _WARM)
        bounds: list[float] = []
        for count in range(1, _MOST_ROUNDS + 1):
            self._descend(done)
            self._round()
            bounds.append(self._bound)
            slow = count >= _LEAST_ROUNDS and patience * (bounds[-3] - bounds[-1]) / 2 < excess()
            if done() or slow:
                break
            self._separate(larger=count > _TRIANGLE_ROUNDS or not fresh)
            enough = np.clip(excess() / (10 * n * self._unit), _COLDEST, _COOL)
            self._temperature = max(enough, _COOLING * self._temperature)
        return self._subproblem.made_to_hold(self._best)

    def least_decided(self) -> tuple[int, int]:
        """Return the pair to branch on: two spins that many others follow, with Xᵢⱼ near 0."""
        correlations = np.abs(self._correlations())
        following = (correlations**2).sum(axis=1)
        scores = (1 - correlations) * np.outer(following, following)
        firsts, seconds = np.triu_indices(len(scores), 1)
        best = scores[firsts, seconds].argmax()
        return int(firsts[best]), int(seconds[best])

    def _descend(self, done: Callable[[], bool]) -> None:
        floor = np.zeros(len(self._point))
        floor[: self._subproblem.n] = -np.inf
        step = self._temperature / 3
        self._point = descend(self._evaluate, self._point, floor, step, _STATES_PER_ROUND, done)

    def _use(self, inequalities: Integers) -> None:
        self._inequalities, self._norms = inequalities, norms(inequalities)
        self._costs = np.count_nonzero(inequalities, axis=1) - 1.0

    def _evaluate(self, point: Floats) -> tuple[float, Floats]:
        n, temperature = self._subproblem.n, self._temperature
        dual, multipliers = point[:n], point[n:] / self._norms
        matrix = self._matrix - np.diag(dual)
        add_penalties(self._inequalities, multipliers, matrix)
        levels, vectors = np.linalg.eigh(matrix)
        self.states += 1
        bound = dual.sum() + multipliers @ self._costs + n * levels[-1]
        self._offer(bound, dual, multipliers)
        first = np.searchsorted(levels, levels[-1] - _EMPTY_LEVEL * temperature)
        weights = np.exp((levels[first:] - levels[-1]) / temperature)
        self._factor = vectors[:, first:] * np.sqrt(n * weights / weights.sum())
        state = self._factor @ self._factor.T
        gradient = 1 - state.diagonal(), slacks(self._inequalities, state) / self._norms
        return bound + n * temperature * np.log(weights.sum()), np.concatenate(gradient)

    def _offer(self, bound: float, dual: Floats, multipliers: Floats) -> None:
        bound = self._subproblem.constant + self._unit * bound
        if bound < self._bound:
            used, unit = multipliers > 0, self._unit
            self._best = Witness(self._inequalities[used], unit * multipliers[used], unit * dual)
            self._bound = bound

    def _correlations(self) -> Floats:
        lengths = np.linalg.norm(self._factor, axis=1, keepdims=True)
        rows = self._factor / np.maximum(lengths, 1e-100)
        return rows @ rows.T

    def _separate(self, larger: bool) -> None:
        n = self._subproblem.n
        dual, multipliers = self._point[:n], self._point[n:]
        kept = self._inequalities[multipliers > 0]
        new = violated(self._correlations(), kept, _NEW_PER_SPIN * n, larger, self._rng)
        self._use(np.concatenate([kept, new]))
        self._point = np.concatenate([dual, multipliers[multipliers > 0], np.zeros(len(new))])

    def _round(self) -> None:
        subproblem = self._subproblem
        rounded = round_factor(self._factor, self._rng, _HYPERPLANES)
        spins = rounded[np.einsum("ki,ki->k", rounded @ self._matrix, rounded).argmax()]
        if self._search:
            spins = tabu_walk(self._couplings, spins, _MOVES_PER_SPIN * subproblem.n, self._rng)
        value = subproblem.constant + spins @ subproblem.matrix @ spins
        if value > self.value:
            self.spins, self.value = spins, value


def inherited(witness: Witness, merge: Merge, penalty: float = 0.0) -> Witness:
    """Return a child's start, from its parent's witness and the ``penalty`` that links the pair."""
    i, j, sign = merge
    inequalities, kept = merged(witness.inequalities, merge)
    dual = np.delete(witness.dual, j)
    dual[i] += witness.dual[j] - 2 * sign * penalty
    return Witness(inequalities, witness.multipliers[kept], dual)
