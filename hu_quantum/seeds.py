"""A run has one seed, and everything that draws from it gets an independent child."""

import secrets

import numpy as np

from hu_quantum.errors import check_count

Generator = np.random.Generator
Seed = int | Generator | None


def integer_seed(seed: Seed) -> int:
    """Return the integer that a run records: ``seed`` itself, or one drawn from it or at random.

    A Generator is advanced, so two calls with the same one give different seeds.
    """
    if seed is None:
        return secrets.randbits(32)
    if isinstance(seed, Generator):
        return int(seed.integers(2**32))
    check_count("seed", seed, least=0)
    return int(seed)


def child_seed(seed: np.random.SeedSequence, number: int) -> np.random.SeedSequence:
    """Return the child with this number. Unlike ``spawn`` it keeps no count, so runs can resume."""
    return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, number))
