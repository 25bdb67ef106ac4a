"""Versioned JSON documents: the common ground of result and checkpoint files."""

import base64
import json
from pathlib import Path
from typing import Any

import numpy as np

from hu_quantum.errors import InputError
from hu_quantum.io.files import PathLike

_ARRAY_KEYS = {"dtype", "shape", "base64"}
_DTYPES = {"<f2", "<f4", "<f8", "<i8", "<i4", "|i1"}


def encode_array(array: np.ndarray) -> dict[str, Any]:
    """Pack an array exactly, as little-endian bytes in row order."""
    packed = np.ascontiguousarray(array, dtype=array.dtype.newbyteorder("<"))
    data = base64.b64encode(packed.tobytes()).decode()
    return {"dtype": packed.dtype.str, "shape": list(array.shape), "base64": data}


def decode_array(packed: dict[str, Any]) -> np.ndarray:
    """Undo :func:`encode_array`."""
    if packed["dtype"] not in _DTYPES:
        raise ValueError(f"arrays of type {packed['dtype']!r} are not part of the format")
    data = base64.b64decode(packed["base64"], validate=True)
    return np.frombuffer(data, dtype=packed["dtype"]).reshape(packed["shape"]).copy()


def dumps(document: dict[str, Any]) -> str:
    """Serialise a document as strict JSON, one top-level key to a line, with arrays packed."""
    lines = (
        f"  {json.dumps(key)}: {json.dumps(value, default=_plain, allow_nan=False)}"
        for key, value in document.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def load(path: PathLike, kind: str, version: int) -> dict[str, Any]:
    """Read a document whose ``format`` is ``kind``, at ``version`` or older, with its arrays."""
    try:
        document = json.loads(Path(path).read_bytes(), object_hook=_unpacked)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from error
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged or is no {kind} ({error}); check the path") from error
    if not isinstance(document, dict) or document.get("format") != kind:
        raise InputError(f"{path} is no {kind}; check the path")
    found = document.get("format_version")
    if found not in range(1, version + 1):
        raise InputError(
            f"{path} has format version {found!r}, and this release reads up to {version}: "
            "upgrade hu_quantum"
        )
    return document


def kind_of(path: PathLike) -> str | None:
    """Return the ``format`` of a small document, or None if it has none or cannot be read."""
    try:
        return str(json.loads(Path(path).read_bytes())["format"])
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return None


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return encode_array(value)
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"{type(value).__name__} has no JSON form")


def _unpacked(mapping: dict[str, Any]) -> Any:
    return decode_array(mapping) if mapping.keys() == _ARRAY_KEYS else mapping
