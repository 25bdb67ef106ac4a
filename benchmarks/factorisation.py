"""Recover planted sign factors with ``factorise``, and by alternating projection with no SDP.

python -m benchmarks.factorisation [--shapes 30x4 100x8 ...] [--matrices 20]
"""

import argparse
import statistics
import time
from collections.abc import Callable
from unittest import mock

import numpy as np

import hu_quantum
from hu_quantum import factorisation as search
from hu_quantum.arrays import Floats, Integers

_STARTS, _STEPS, _PEER_SECONDS = 64, 50, 5


def by_sdp(matrix: Floats, seed: int) -> Integers | None:
    """The factor from ``factorise``, or None if it gives up."""
    try:
        return hu_quantum.factorise(matrix, seed=seed).factor
    except hu_quantum.InputError:
        return None


def by_projection(matrix: Floats, seed: int) -> Integers | None:
    """Repeat x ← sign(Px) from batches of random starts, and keep each new x with Px = x."""
    rng, rank = np.random.default_rng(seed), np.linalg.matrix_rank(matrix)
    basis = np.linalg.svd(matrix, full_matrices=False)[0][:, :rank]
    found = np.zeros((len(matrix), 0))
    deadline = time.perf_counter() + _PEER_SECONDS
    while time.perf_counter() < deadline:
        signs = np.sign(basis @ rng.standard_normal((rank, _STARTS)))
        for _ in range(_STEPS):
            projected = basis @ (basis.T @ signs)
            previous, signs = signs, np.sign(projected)
            if np.array_equal(previous, signs):
                break
        for column in signs.T[np.abs(projected - signs).max(axis=0) < 1e-6]:
            wider = np.column_stack([found, column])
            if np.linalg.matrix_rank(wider) > found.shape[1]:
                found = wider
            if found.shape[1] == rank:
                return found.astype(int)
    return None


def _columns(factor: Integers) -> list[list[int]]:
    return sorted((factor * factor[0]).T.tolist())


def _trial(method: Callable[[Floats, int], Integers | None], n: int, rank: int, count: int) -> str:
    recovered, seconds = 0, []
    for seed in range(count):
        rng = np.random.default_rng(seed)
        factor = rng.choice([-1, 1], (n, rank))
        matrix = factor @ rng.standard_normal((rank, rank + seed))
        start = time.perf_counter()
        found = method(matrix, seed)
        seconds.append(time.perf_counter() - start)
        recovered += found is not None and _columns(found) == _columns(factor)
    return f"{recovered} of {count}, median {statistics.median(seconds):.2g} s"


def main() -> None:
    """Print a line for each shape of S. Matrix k has seed k, and k more columns than its rank."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--shapes", nargs="+", default=["30x4", "100x8", "200x12", "100x30"])
    parser.add_argument("--matrices", type=int, default=20)
    args = parser.parse_args()
    for shape in args.shapes:
        n, rank = map(int, shape.split("x"))
        with mock.patch.object(search, "solve", wraps=search.solve) as solve:
            ours = _trial(by_sdp, n, rank, args.matrices)
        searched = sum(call.kwargs["local_search"] for call in solve.call_args_list)
        print(
            f"{shape}: factorise {ours}, {solve.call_count} SDPs, {searched} with local search; "
            f"projection {_trial(by_projection, n, rank, args.matrices)}",
            flush=True,
        )


if __name__ == "__main__":
    main()
