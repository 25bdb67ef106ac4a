"""Reading a problem from a file."""

from pathlib import Path

import numpy as np
from scipy import sparse

from hu_quantum.problems.problem import Problem


def read(path: str | Path) -> Problem:
    """Read a rudy file as MaxCut."""
    n = int(Path(path).read_text().split(maxsplit=1)[0])
    rows, columns, weights = np.loadtxt(path, skiprows=1, ndmin=2).T
    half = sparse.coo_array((weights, (rows.astype(int) - 1, columns.astype(int) - 1)), (n, n))
    return Problem.maxcut(half + half.T)
