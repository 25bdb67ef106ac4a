"""Generated instances as text that :func:`hu_quantum.read` reads back exactly."""

import bz2
import gzip
import lzma
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from scipy import sparse

from hu_quantum.io.files import PathLike, atomic_writer

_ROWS_AT_ONCE = 2**16
_PACKERS: dict[str, Callable[[BinaryIO], Any]] = {
    # With no name or time in its header, the same seed gives the same bytes.
    ".gz": lambda stream: gzip.GzipFile("", "wb", 6, stream, mtime=0),
    ".bz2": partial(bz2.BZ2File, mode="wb"),
    ".xz": partial(lzma.LZMAFile, mode="wb", preset=1),
}


def rudy_text(matrix: sparse.csr_array) -> Iterator[str]:
    """Yield a symmetric matrix in the rudy format, in pieces."""
    upper = sparse.triu(matrix, format="coo")
    yield f"{matrix.shape[0]} {upper.nnz}\n"
    yield from _rows(upper, "{} {} {}\n")


def matrix_market_text(matrix: sparse.csr_array, *, graph: bool) -> Iterator[str]:
    """Yield a symmetric matrix as Matrix Market text. An unweighted graph becomes a pattern."""
    lower = sparse.tril(matrix, format="coo")
    pattern = graph and bool((lower.data == 1).all())
    yield f"%%MatrixMarket matrix coordinate {'pattern' if pattern else 'real'} symmetric\n"
    yield f"{matrix.shape[0]} {matrix.shape[1]} {lower.nnz}\n"
    yield from _rows(lower, "{} {}\n" if pattern else "{} {} {}\n")


def pauli_text(terms: Iterable[tuple[str, float]]) -> Iterator[str]:
    """Write a label and its coefficient on each line."""
    return (f"{label} {coefficient!r}\n" for label, coefficient in terms)


def write_pieces(path: PathLike, pieces: Iterable[str]) -> None:
    """Write text atomically, compressed if the name ends in .gz, .bz2 or .xz."""
    packer = _PACKERS.get(Path(path).suffix.lower(), nullcontext)
    with atomic_writer(path) as raw, packer(raw) as stream:
        for piece in pieces:
            stream.write(piece.encode())


def _rows(entries: sparse.coo_array, template: str) -> Iterator[str]:
    values = entries.data
    if np.array_equal(values, np.rint(values)) and np.abs(values).max(initial=0) < 2**53:
        values = values.astype(np.int64)
    columns = entries.row + 1, entries.col + 1, values
    for start in range(0, entries.nnz, _ROWS_AT_ONCE):
        parts = (column[start : start + _ROWS_AT_ONCE].tolist() for column in columns)
        yield "".join(map(template.format, *parts))
