"""Matrices saved by NumPy, SciPy and MATLAB. Nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Collection
from dataclasses import replace
from typing import IO, Any

import numpy as np
from scipy import sparse

from hu_quantum.errors import Option
from hu_quantum.io.formats.source import Source, check_bytes
from hu_quantum.problems.conversion import from_matrix
from hu_quantum.problems.entries import Entries
from hu_quantum.problems.limits import check_size


def read_npy(source: Source) -> Entries:
    """One dense array."""
    with source.parsed_as("NumPy"):
        _check_array(io.BytesIO(source.data), source)
        return from_matrix(np.load(io.BytesIO(source.data), allow_pickle=False))


def read_npz(source: Source) -> Entries:
    """A SciPy sparse matrix, or one of an archive's dense arrays."""
    with source.parsed_as("NumPy"):
        with zipfile.ZipFile(io.BytesIO(source.data)) as members:
            check_bytes(sum(member.file_size for member in members.infolist()), source)
            for member in members.infolist():
                with members.open(member) as stream:
                    _check_array(stream, source)
        with np.load(io.BytesIO(source.data), allow_pickle=False) as archive:
            if {"format", "shape", "data"} <= set(archive):
                check_size(archive["shape"].max())
                return from_matrix(_checked(sparse.load_npz(io.BytesIO(source.data))))
            names = [name for name in archive if archive[name].ndim == 2]
            return from_matrix(archive[_chosen(names, source)])


def read_mat(source: Source) -> Entries:
    """``Problem.A`` as the SuiteSparse collection stores it, or a matrix variable."""
    from scipy.io import loadmat, whosmat

    if source.data.startswith(b"MATLAB 7.3"):
        raise source.error("version 7.3 is not supported: save the matrix with save -v7")
    with source.parsed_as("MATLAB"):
        found = {name: (shape, kind) for name, shape, kind in whosmat(io.BytesIO(source.data))}
        names = [name for name, (shape, _) in found.items() if min(shape) > 1 or name == "Problem"]
        name = _chosen(names or list(found), source)
        shape, kind = found[name]
        check_size(max(shape), 0 if kind in ("sparse", "logical") else math.prod(shape))
        matrix = loadmat(io.BytesIO(source.data), variable_names=[name])[name]
        if kind != "struct":
            return from_matrix(_checked(matrix), first=1)
        record = matrix[0, 0]
        is_graph = "kind" in matrix.dtype.names and "graph" in str(*record["kind"]).split()
        entries = from_matrix(_checked(record["A"]), first=1)
        return replace(entries, kind="maxcut" if is_graph else "maxqp")


def _check_array(stream: IO[bytes], source: Source) -> None:
    """Judge an array by its header, before NumPy allocates what the header claims."""
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.hasobject:
        raise source.error("it holds pickled objects, which are never loaded: save plain numbers")
    check_bytes(math.prod(shape) * dtype.itemsize, source)


def _checked(matrix: Any) -> Any:
    """SciPy's conversions trust the index arrays, and these come from a file."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def _chosen(names: Collection[str], source: Source) -> str:
    if not names:
        raise source.error("it holds no matrix: save an array with two dimensions")
    wanted = source.options.variable
    usual = [name for name in ("Problem", "A") if name in names] or list(names)
    name = wanted or (usual[0] if len(usual) == 1 else None)
    if name is None or name not in names:
        cause = f"it has no matrix {wanted!r}" if wanted else "it holds several matrices"
        raise source.error(
            f"{cause}: choose among {', '.join(names)} with {Option('variable', 'NAME')}"
        )
    source.details.append(f"variable {name}")
    return name
