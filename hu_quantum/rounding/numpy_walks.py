"""Annealing and tabu search on many starts at once, in NumPy: small problems need no kernel."""

import time

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.couplings import Couplings
from hu_quantum.rounding.temperatures import Temperatures

_ANNEALED, _WALKS = 128, 32
_HEAT = 0.5
# Annealing updates one set of unlinked spins at a step. It takes this many, or fewer if n is tiny.
_STEPS, _STEPS_PER_SPIN = 1500, 15
_MOVES_PER_SPIN = 5


def small_search(
    couplings: Couplings, starts: Integers, rng: np.random.Generator, deadline: float
) -> Integers:
    """Tabu walks from the rounded ``starts``, and from the best ends of many annealing walks.

    The rounded spins may all lie in one valley, which tabu search alone seldom leaves.
    """
    matrix, starts = couplings.to_dense(), np.resize(starts, (_WALKS, couplings.n))
    annealed = _anneal(matrix, Temperatures.at(couplings, starts[0]), starts, rng, deadline)
    order = np.argsort(-np.einsum("ki,ki->k", annealed @ matrix, annealed), kind="stable")
    return _tabu(matrix, np.concatenate([starts, annealed[order[:_WALKS]]]), rng, deadline)


def _anneal(
    matrix: Floats,
    temperatures: Temperatures,
    starts: Integers,
    rng: np.random.Generator,
    deadline: float,
) -> Integers:
    n, groups = len(matrix), [(spins, 4 * matrix[spins]) for spins in _unlinked_sets(matrix)]
    columns = np.resize(starts, (_ANNEALED, n)).T.astype(float, order="C")
    progress = np.linspace(0, 1, min(_STEPS, _STEPS_PER_SPIN * n) // len(groups))
    for (temperature,) in temperatures.on_the_way(_HEAT, progress):
        if time.monotonic() >= deadline:
            break
        bearable = temperature * rng.standard_exponential(columns.shape)
        for spins, rows in groups:
            old = columns[spins]
            columns[spins] = np.where(old * (rows @ columns) < bearable[spins], -old, old)
    return columns.T.astype(np.int8)


def _unlinked_sets(matrix: Floats) -> list[Integers]:
    """The classes of a greedy colouring."""
    colours = np.zeros(len(matrix), int)
    for i, row in enumerate(matrix):
        colours[i] = np.bincount(colours[:i][row[:i] != 0], minlength=i + 1).argmin()
    return [np.flatnonzero(colours == colour) for colour in range(colours.max() + 1)]


def _tabu(matrix: Floats, starts: Integers, rng: np.random.Generator, deadline: float) -> Integers:
    """Return, for each row of ``starts``, the spins with the largest xᵀAx that its walk met.

    Each move flips the best spin that has not been flipped lately, uphill or not.
    """
    spins = starts.astype(float)
    walks, n = spins.shape
    fields = spins @ matrix
    rows = np.arange(walks)
    free_from = np.zeros(spins.shape, int)
    best, shortfall = starts.copy(), np.zeros(walks)
    tenures = rng.integers(1, 2 + n // 6, (_MOVES_PER_SPIN * n, walks))
    for move, tenure in enumerate(tenures):
        if time.monotonic() >= deadline:
            break
        losses = spins * fields
        chosen = np.where(free_from > move, np.inf, losses).argmin(axis=1)
        shortfall += losses[rows, chosen]
        spins[rows, chosen] *= -1
        fields += 2 * spins[rows, chosen, None] * matrix[chosen]
        free_from[rows, chosen] = move + 1 + tenure
        record = shortfall < 0
        best[record], shortfall[record] = spins[record], 0.0
    return best
