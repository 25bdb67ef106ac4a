"""The paper's method: Algorithm 1, the bisection on its threshold, and the repair of a state."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.errors import InputError, check_count, check_fraction
from hu_quantum.io.state import Resumable
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import Measurement
from hu_quantum.oracles.reference import gibbs_state

SeparationOracle = Callable[[Any, float], Any]

# Measurements are good to ε/4, so accepting within 3ε/4 leaves ε, and refusing separates by ε/2.
_SLACK = 3 / 4


def half_space(observable: np.ndarray, threshold: float) -> SeparationOracle:
    """Return the oracle for tr(observable·ρ) ≥ threshold, which takes a density matrix."""

    def separate(state: np.ndarray, eps: float) -> np.ndarray | None:
        return None if np.vdot(observable, state).real >= threshold - _SLACK * eps else -observable

    return separate


def maxqp_oracles(couplings: Couplings, threshold: float) -> list[SeparationOracle]:
    """Return the oracles for tr(Âρ) ≥ threshold and ⟨i|ρ|i⟩ = 1/n, which take a measurement.

    Their hyperplanes keep H in the form aÂ + D.
    """

    def objective(measured: Measurement, eps: float) -> MaxQpHamiltonian | None:
        if measured.objective >= threshold - _SLACK * eps:
            return None
        return MaxQpHamiltonian(couplings, -1.0, np.zeros(couplings.n))

    def diagonal(measured: Measurement, eps: float) -> MaxQpHamiltonian | None:
        excess = measured.diagonal - 1 / couplings.n
        if np.abs(excess).sum() <= _SLACK * eps:
            return None
        return MaxQpHamiltonian(couplings, 0.0, np.sign(excess))

    return [objective, diagonal]


def round_limit(n: int, eps: float) -> int:
    """Return the rounds after which Algorithm 1 has shown infeasibility."""
    return math.ceil(64 * math.log(n) / eps**2) + 1


@dataclass
class Search:
    """A search is one run of Algorithm 1. H may be of any type that adds and scales.

    Attributes:
        feasible: None while the search goes on.
    """

    hamiltonian: Any
    n: int
    eps: float
    rounds: int = 0
    feasible: bool | None = None

    def step(self, oracles: Sequence[SeparationOracle], state: Any) -> None:
        """Penalise the first hyperplane that an oracle finds; succeed only if none finds one."""
        self.rounds += 1
        planes = (oracle(state, self.eps) for oracle in oracles)
        plane = next((plane for plane in planes if plane is not None), None)
        if plane is None:
            self.feasible = True
        elif self.rounds >= round_limit(self.n, self.eps):
            self.feasible = False
        else:
            self.hamiltonian = self.hamiltonian + plane * (self.eps / 16)


@dataclass
class Bisection:
    """A bisection narrows the interval that holds the largest feasible threshold λ."""

    eps: float
    low: float = -1.0
    high: float = 1.0

    @property
    def threshold(self) -> float:
        """The λ to try next."""
        return (self.low + self.high) / 2

    @property
    def finished(self) -> bool:
        """Whether the interval is at most ε wide."""
        return self.high - self.low <= self.eps

    def record(self, feasible: bool) -> None:
        """Halve the interval with the verdict on ``threshold``."""
        self.low, self.high = (
            (self.threshold, self.high) if feasible else (self.low, self.threshold)
        )


@dataclass(frozen=True, eq=False)
class Feasibility:
    """This is the answer of Hamiltonian Updates to a feasibility problem.

    Attributes:
        feasible: True if every oracle accepted ``state``; False if no state lies in all the sets.
        state: The Gibbs state of ``hamiltonian``, as ``prepare`` returned it.
        iterations: The Gibbs states used.
        threshold: With an objective, the largest λ found feasible.
    """

    feasible: bool
    hamiltonian: np.ndarray
    state: Any
    iterations: int
    threshold: float | None = None


def hamiltonian_updates(
    oracles: Sequence[SeparationOracle],
    n: int,
    *,
    eps: float,
    maximise: np.ndarray | None = None,
    prepare: Callable[[np.ndarray], Any] = gibbs_state,
) -> Feasibility:
    """Find an n-dimensional state that every oracle accepts, or show that there is none.

    Args:
        oracles: Each is called as ``oracle(state, eps)``. It returns None to accept, or a Hermitian
            P with ‖P‖ ≤ 1 and tr(P(ρ − Y)) ≥ ε/2 for every Y in its convex set.
        n: The dimension of the state.
        eps: The accuracy, which also sets the step.
        maximise: A Hermitian C with ‖C‖ ≤ 1. If given, bisect on λ in tr(Cρ) ≥ λ. The state then
            has tr(Cρ) ≥ threshold − ε, and no feasible state exceeds threshold + ε.
        prepare: Turns H into the state that the oracles receive; by default the density matrix.

    Returns:
        An object with ``feasible``, ``hamiltonian``, ``state``, ``iterations`` and ``threshold``.

    Raises:
        InputError: If a hyperplane or C is not Hermitian, of size n and of norm at most 1.

    Example:
        >>> def mostly_zero(state, eps):
        ...     return None if state[0, 0] >= 0.9 - eps else np.diag([-1, 1])
        >>> print(hq.hamiltonian_updates([mostly_zero], 2, eps=0.1).state.diagonal().round(1))
        [0.8 0.2]
    """
    check_count("n", n)
    check_fraction("eps", eps)
    checked = [_checked(oracle, n) for oracle in oracles]
    best = _search(checked, n, eps, prepare)
    if maximise is None or not best.feasible:
        return best
    objective = _observable(maximise, n, "maximise")
    bisection, iterations = Bisection(eps), best.iterations
    while not bisection.finished:
        found = _search([half_space(objective, bisection.threshold), *checked], n, eps, prepare)
        bisection.record(found.feasible)
        best, iterations = found if found.feasible else best, iterations + found.iterations
    return Feasibility(True, best.hamiltonian, best.state, iterations, bisection.low)


def _search(
    oracles: Sequence[SeparationOracle], n: int, eps: float, prepare: Callable[[np.ndarray], Any]
) -> Feasibility:
    search = Search(np.zeros((n, n)), n, eps)
    while search.feasible is None:
        state = prepare(search.hamiltonian)
        search.step(oracles, state)
    return Feasibility(search.feasible, search.hamiltonian, state, search.rounds)


def _checked(oracle: SeparationOracle, n: int) -> SeparationOracle:
    def ask(state: Any, eps: float) -> np.ndarray | None:
        plane = oracle(state, eps)
        return None if plane is None else _observable(plane, n, "an oracle's hyperplane")

    return ask


def _observable(matrix: np.ndarray, n: int, name: str) -> np.ndarray:
    matrix = np.asarray(matrix)
    if matrix.shape != (n, n) or not np.allclose(matrix, matrix.conj().T):
        raise InputError(f"{name} is not a Hermitian {n} × {n} matrix: give one")
    if np.linalg.norm(matrix, 2) > 1 + 1e-9:
        raise InputError(f"{name} has an operator norm above 1: divide it by its norm")
    return matrix


def most_states(n: int, eps: float) -> int:
    """Return the number of Gibbs states that the method takes in the worst case."""
    return math.ceil(math.log2(2 / eps)) * round_limit(n, eps)


def largest_norm(n: int, eps: float) -> float:
    """Return the most that ‖H‖ can grow to."""
    return round_limit(n, eps) * eps / 16


@dataclass
class _PaperState:
    """This is what the paper's rule remembers. Each H is kept as its a and d.

    Attributes:
        current: The H of the search that is under way, after ``rounds`` rounds.
        accepted: The H that was accepted at the largest λ so far.
        interval: The ends of the bisection.
    """

    current: tuple[float, Floats]
    accepted: tuple[float, Floats]
    interval: tuple[float, float] = (-1.0, 1.0)
    rounds: int = 0


class PaperRule(Resumable):
    """The paper's rule runs Algorithm 1 for each threshold λ of a bisection."""

    state: _PaperState

    def __init__(self, couplings: Couplings, eps: float) -> None:
        self._couplings, self._eps = couplings, eps
        self._zero = 0.0, np.zeros(couplings.n)
        self.state = _PaperState(self._zero, self._zero)

    @property
    def bisection(self) -> Bisection:
        """The interval that holds the largest feasible λ."""
        return Bisection(self._eps, *self.state.interval)

    @property
    def finished(self) -> bool:
        """Whether the bisection has ended."""
        return self.bisection.finished

    @property
    def hamiltonian(self) -> MaxQpHamiltonian:
        """The H to measure next. Once finished, it is the one accepted at the largest λ."""
        a, d = self.state.accepted if self.finished else self.state.current
        return MaxQpHamiltonian(self._couplings, a, d)

    def observe(self, measurement: Measurement) -> None:
        """Run one round of Algorithm 1, and start the next search when this one ends."""
        state, bisection = self.state, self.bisection
        search = Search(self.hamiltonian, self._couplings.n, self._eps, state.rounds)
        search.step(maxqp_oracles(self._couplings, bisection.threshold), measurement)
        state.current, state.rounds = (search.hamiltonian.a, search.hamiltonian.d), search.rounds
        if search.feasible is None:
            return
        if search.feasible:
            state.accepted = state.current
        bisection.record(search.feasible)
        state.interval, state.current, state.rounds = (bisection.low, bisection.high), self._zero, 0


def repair(state: np.ndarray, eps: float) -> np.ndarray:
    """Return a state with diagonal exactly 1/n, in O(n²) time.

    If the diagonal of ``state`` is within eps⁴ of 1/n in ℓ₁ norm, the result is within O(eps) of
    ``state`` in trace norm. It is a state whatever the diagonal was.

    Args:
        state: A density matrix.
        eps: Rows whose diagonal is off by more than eps²/n are reset.

    Returns:
        The repaired density matrix.

    Raises:
        InputError: If ``eps`` is not between 0 and 1.

    Example:
        >>> hq.repair(np.array([[0.52, 0.4], [0.4, 0.48]]), eps=0.5)
        array([[0.5 , 0.32],
               [0.32, 0.5 ]])
    """
    check_fraction("eps", eps)
    n = len(state)
    kept = np.abs(n * np.diagonal(state) - 1) <= eps**2
    # Resetting a kept diagonal entry takes at most eps²/n off it, which mixing in I/n restores.
    repaired = state * np.outer(kept, kept) / (1 + eps**2)
    np.fill_diagonal(repaired, 1 / n)
    return repaired
