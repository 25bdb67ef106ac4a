"""Seeded random instances.

``weights`` is ``unit``, ``signed`` for ±1, or ``gaussian`` with the given ``mean`` and variance 1.
``seed`` is a whole number, or NumPy's ``SeedSequence`` or ``Generator``. Each function but
``pauli_chain`` returns a symmetric SciPy CSR array. All raise ``InputError`` if an argument is out
of range.
"""

import math
from numbers import Real

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Integers
from hu_quantum.errors import InputError, check_choice, check_count
from hu_quantum.operators.paulis import PauliString
from hu_quantum.problems.limits import MAX_WEIGHT, check_size
from hu_quantum.problems.pauli_form import LARGEST_GROUP, MOST_QUBITS

Seed = int | np.random.SeedSequence | np.random.Generator | None
Pairs = tuple[Integers, Integers]

_SWITCHING_ROUNDS = 200
_DEFECT_WEIGHT = 0.75  # for each qubit of the chain, shared among its defects


def erdos_renyi(
    n: int, degree: float, *, weights: str = "unit", mean: float = 0.0, seed: Seed = None
) -> sparse.csr_array:
    """Return a graph of mean degree ``degree``, with each edge drawn independently.

    Example:
        >>> hq.families.erdos_renyi(100, 4, seed=1).shape
        (100, 100)
    """
    rng = _generator(n, seed)
    _check_range("degree", degree, 0, n - 1)
    check_size(n, n * degree / 2)
    return _weighted(n, _random_pairs(n, degree / max(n - 1, 1), rng), weights, mean, rng)


def regular(
    n: int, degree: int, *, weights: str = "unit", mean: float = 0.0, seed: Seed = None
) -> sparse.csr_array:
    """Return a random simple graph in which every vertex has ``degree`` neighbours.

    Example:
        >>> hq.families.regular(10, 3, weights="signed", seed=1).nnz
        30
    """
    rng = _generator(n, seed)
    check_count("degree", degree, least=0)
    _check_range("degree", degree, 0, n - 1)
    check_size(n, n * degree / 2)
    if n * degree % 2:
        raise InputError(f"no graph on {n} vertices is {degree}-regular: make n or degree even")
    if 2 * degree < n:
        return _weighted(n, _regular_pairs(n, degree, rng), weights, mean, rng)
    absent = np.tri(n, dtype=bool)
    u, v = _regular_pairs(n, n - 1 - degree, rng)
    absent[u, v] = absent[v, u] = True
    rows, columns = np.nonzero(~absent)
    return _weighted(n, (rows, columns), weights, mean, rng)


def torus(
    side: int, dimension: int = 2, *, weights: str = "unit", mean: float = 0.0, seed: Seed = None
) -> sparse.csr_array:
    """Return the periodic grid on side^dimension vertices.

    Example:
        >>> hq.families.torus(4, dimension=3).shape
        (64, 64)
    """
    check_count("side", side, least=3)
    check_count("dimension", dimension)
    _check_range("dimension", dimension, 1, 16)
    n = side**dimension
    check_size(n, n * dimension)
    grid = np.arange(n).reshape((side,) * dimension)
    neighbours = np.concatenate([np.roll(grid, 1, axis).ravel() for axis in range(dimension)])
    pairs = np.tile(grid.ravel(), dimension), neighbours
    return _weighted(n, pairs, weights, mean, _generator(n, seed))


def planted_partition(
    n: int, a: float, b: float, *, seed: Seed = None
) -> tuple[sparse.csr_array, Integers]:
    """Return G(n, a/n, b/n) and its hidden sides, ±1. The chance a/n is for edges within a side.

    Example:
        >>> graph, sides = hq.families.planted_partition(100, 10, 2, seed=1)
        >>> print(sides.sum())
        0
    """
    rng = _generator(n, seed)
    _check_range("a", a, 0, n)
    _check_range("b", b, 0, n)
    check_size(n, n * (a + b) / 4)
    first, second = np.split(rng.permutation(n), [n // 2])
    ends = [side[np.array(_random_pairs(len(side), a / n, rng))] for side in (first, second)]
    i, j = np.divmod(_random_subset(len(first) * len(second), b / n, rng), len(second))
    u, v = np.hstack([*ends, np.array([first[i], second[j]])])
    sides = np.ones(n, dtype=np.int8)
    sides[second] = -1
    return _weighted(n, (u, v), "unit", 0.0, rng), sides


def sherrington_kirkpatrick(
    n: int, degree: float | None = None, *, mean: float = 0.0, seed: Seed = None
) -> sparse.csr_array:
    """Return the paper's Aᵢⱼ = τᵢⱼ(gᵢⱼ + mean): diluted to a mean ``degree``, or full without one.

    Example:
        >>> hq.families.sherrington_kirkpatrick(10, seed=1).nnz
        90
    """
    check_count("n", n)
    degree = n - 1 if degree is None else degree
    return erdos_renyi(n, degree, weights="gaussian", mean=mean, seed=seed)


def deformed_goe(n: int, strength: float = 0.0, *, seed: Seed = None) -> sparse.csr_array:
    """Return (strength/n)·11ᵀ plus a GOE matrix: variance 1/n off the diagonal and 2/n on it.

    Example:
        >>> hq.families.deformed_goe(10, strength=2, seed=1).nnz
        100
    """
    rng = _generator(n, seed)
    _check_range("strength", strength, 0, MAX_WEIGHT)
    check_size(n, n * n)
    noise = rng.standard_normal((n, n))
    return sparse.csr_array((noise + noise.T) / math.sqrt(2 * n) + strength / n)


def pauli_chain(
    qubits: int, defects: int | None = None, *, seed: Seed = None
) -> list[tuple[str, float]]:
    """Return Σ wᵢ·XᵢZᵢ₊₁ along a chain and X on its last qubit, as pairs for ``Problem.pauli``.

    The weights are ±[0.5, 1.5]. At evenly spaced ``defects``, a lone Xᵢ of like weight joins
    XᵢZᵢ₊₁. That makes the rows uneven, and doubles the diagonal group. Both weights there grow with
    the chain, so that D matters at every length. There are three by default, and at most eight.

    Example:
        >>> [label for label, _ in hq.families.pauli_chain(3, defects=1, seed=1)]
        ['IZX', 'ZXI', 'XII', 'IIX']
    """
    check_count("qubits", qubits, least=2)
    _check_range("qubits", qubits, 2, MOST_QUBITS)
    defects = min(3, qubits - 1) if defects is None else defects
    check_count("defects", defects, least=0)
    _check_range("defects", defects, 0, min(qubits - 1, LARGEST_GROUP.bit_length() - 1))
    rng = _generator(qubits, seed)
    weights = rng.uniform(0.5, 1.5, qubits) * rng.choice([-1, 1], qubits)
    sites = np.linspace(0, qubits - 2, defects).round().astype(int).tolist()
    weights[sites] *= max(1, _DEFECT_WEIGHT * qubits / max(defects, 1))
    links = [PauliString(1 << i, 2 << i) for i in range(qubits)]  # the last Z is off the end
    strings = [*links, *(PauliString(1 << i, 0) for i in sites)]
    weights = np.append(weights, weights[sites] * rng.uniform(0.7, 1.3, defects))
    return [(s.label(qubits), w) for s, w in zip(strings, weights.tolist(), strict=True)]


def _generator(n: int, seed: Seed) -> np.random.Generator:
    check_count("n", n)
    check_size(n)
    if not isinstance(seed, np.random.SeedSequence | np.random.Generator | None):
        check_count("seed", seed, least=0)
    return np.random.default_rng(seed)


def _check_range(name: str, value: object, low: float, high: float) -> None:
    if not (isinstance(value, Real) and low <= value <= high):  # type: ignore[operator]
        raise InputError(f"{name} is {value!r}: give a number from {low:g} to {high:g}")


def _random_subset(size: int, probability: float, rng: np.random.Generator) -> Integers:
    return rng.choice(size, rng.binomial(size, probability), replace=False, shuffle=False)


def _random_pairs(n: int, probability: float, rng: np.random.Generator) -> Pairs:
    # Pair number k joins vertex k mod n to the one 1 + k div n steps further round a circle.
    steps, u = np.divmod(_random_subset(n * (n - 1) // 2, probability, rng), max(n, 1))
    return u, (u + steps + 1) % max(n, 1)


def _regular_pairs(n: int, degree: int, rng: np.random.Generator) -> Pairs:
    """Pair stubs at random, then switch each loop or repeat with a random other edge."""

    def key(u: Integers, v: Integers) -> Integers:
        return np.minimum(u, v) * n + np.maximum(u, v)

    while True:
        u, v = rng.permutation(np.repeat(np.arange(n), degree)).reshape(2, -1)
        for _ in range(_SWITCHING_ROUNDS):
            present, firsts = np.unique(key(u, v), return_index=True)
            sound = np.zeros(len(u), dtype=bool)
            sound[firsts] = u[firsts] != v[firsts]
            if sound.all():
                return u, v
            bad = np.flatnonzero(~sound)[: sound.sum()]
            other = rng.choice(np.flatnonzero(sound), len(bad), replace=False)
            fine = np.ones(len(bad), dtype=bool)
            for x, y in ((u[bad], v[other]), (u[other], v[bad])):
                slots = np.searchsorted(present, key(x, y)) % len(present)
                fine &= (x != y) & (present[slots] != key(x, y))
            v[bad[fine]], v[other[fine]] = v[other[fine]], v[bad[fine]]


def _weighted(
    n: int, pairs: Pairs, weights: str, mean: float, rng: np.random.Generator
) -> sparse.csr_array:
    check_choice("weights", weights, ("unit", "signed", "gaussian"))
    _check_range("mean", mean, -MAX_WEIGHT, MAX_WEIGHT)
    if mean and weights != "gaussian":
        raise InputError(f"{weights} weights have no mean to set: choose gaussian weights")
    count = len(pairs[0])
    if weights == "gaussian":
        values = rng.standard_normal(count) + mean
    else:
        values = rng.choice([-1.0, 1.0], count) if weights == "signed" else np.ones(count)
    half = sparse.csr_array((values, tuple(end.astype(np.int32) for end in pairs)), shape=(n, n))
    return half + half.T
