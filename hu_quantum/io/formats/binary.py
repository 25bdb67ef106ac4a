"""Matrices saved by NumPy, SciPy and MATLAB. Nothing is unpickled."""

import io
import math
import re
import zipfile
from dataclasses import replace
from typing import IO, Any

import numpy as np
from scipy import sparse

from hu_quantum.errors import Option
from hu_quantum.io.formats.source import Source, check_bytes
from hu_quantum.problems.attributes import with_named_terms
from hu_quantum.problems.conversion import from_matrix
from hu_quantum.problems.entries import Entries
from hu_quantum.problems.limits import check_size

# The arrays in which scipy.sparse.save_npz stores one matrix.
_SPARSE_PARTS = re.compile("format|shape|data|indices|indptr|row|col|coords|offsets|_is_array")


def read_npy(source: Source) -> Entries:
    """Read one dense array."""
    with source.parsed_as("NumPy"):
        _check_array(io.BytesIO(source.data), source)
        return from_matrix(np.load(io.BytesIO(source.data), allow_pickle=False))


def read_npz(source: Source) -> Entries:
    """Read a SciPy sparse matrix, or one of an archive's dense arrays."""
    with source.parsed_as("NumPy"):
        with zipfile.ZipFile(io.BytesIO(source.data)) as members:
            check_bytes(sum(member.file_size for member in members.infolist()), source)
            for member in members.infolist():
                with members.open(member) as stream:
                    _check_array(stream, source)
        with np.load(io.BytesIO(source.data), allow_pickle=False) as archive:
            arrays = dict(archive)
        if {"format", "shape", "data"} <= set(arrays):
            check_size(arrays["shape"].max())
            name, matrix = "", _checked(sparse.load_npz(io.BytesIO(source.data)))
            arrays = {key: x for key, x in arrays.items() if not _SPARSE_PARTS.fullmatch(key)}
        else:
            name = _chosen({key: x.shape for key, x in arrays.items() if x.ndim == 2}, source)
            matrix = arrays.pop(name)
        return with_named_terms(from_matrix(matrix), arrays, source.options.problem, "array", name)


def read_mat(source: Source) -> Entries:
    """Read ``Problem.A`` as the SuiteSparse collection stores it, or a matrix variable."""
    from scipy.io import loadmat, whosmat

    if source.data.startswith(b"MATLAB 7.3"):
        raise source.error("version 7.3 is not supported: save the matrix with save -v7")
    with source.parsed_as("MATLAB"):
        found = {name: (shape, kind) for name, shape, kind in whosmat(io.BytesIO(source.data))}
        name = _chosen({name: shape for name, (shape, _) in found.items()}, source)
        shape, kind = found.pop(name)
        check_size(max(shape), 0 if kind in ("sparse", "logical") else math.prod(shape))
        # Of the other variables, only those that are small enough to be terms are loaded.
        small = [key for key, (size, _) in found.items() if math.prod(size) <= max(shape)]
        loaded = loadmat(io.BytesIO(source.data), variable_names=[name, *small])
        matrix, others = loaded[name], {key: _dense(loaded.get(key)) for key in found}
        if kind == "struct":
            record = dict(zip(matrix.dtype.names, matrix[0, 0], strict=True))
            is_graph = "kind" in record and "graph" in str(*record["kind"]).split()
            entries = from_matrix(_checked(record.pop("A")), first=1)
            entries = replace(entries, kind="maxcut" if is_graph else "maxqp")
            others |= {key: x for key, x in record.items() if x.dtype.kind != "U"}
        else:
            entries = from_matrix(_checked(matrix), first=1)
        return with_named_terms(entries, others, source.options.problem, "variable", name)


def _dense(array: Any) -> Any:
    return _checked(array).toarray() if sparse.issparse(array) else array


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


def _chosen(shapes: dict[str, tuple[int, ...]], source: Source) -> str:
    """Return the name of the matrix. A single row or column is one only if asked for, or alone."""
    wanted = source.options.variable
    names = [x for x, shape in shapes.items() if min(shape) > 1 or x in ("Problem", wanted)]
    if not (names := names or list(shapes)):
        raise source.error("it holds no matrix: save an array with two dimensions")
    usual = [name for name in ("Problem", "A") if name in names] or names
    name = wanted or (usual[0] if len(usual) == 1 else None)
    if name is None or name not in names:
        cause = f"it has no matrix {wanted!r}" if wanted else "it holds several matrices"
        raise source.error(
            f"{cause}: choose among {', '.join(names)} with {Option('variable', 'NAME')}"
        )
    source.details.append(f"variable {name}")
    return name
