"""One seed for the run, and an independent child for everything that draws from it."""

import numpy as np


def child_seed(seed: np.random.SeedSequence, number: int) -> np.random.SeedSequence:
    """The child with this number. Unlike ``spawn`` it keeps no count, so a run can resume."""
    return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, number))
