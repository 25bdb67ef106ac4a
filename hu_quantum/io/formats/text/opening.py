"""Reading a file or standard input, and unpacking it, within a limit on size."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from hu_quantum.errors import InputError
from hu_quantum.io.files import PathLike
from hu_quantum.io.formats.text.source import FileError, Options, Source

MAX_BYTES = 2**31

_BLOCK = 2**24
_KEPT_UNMEASURED = 2**27
# Listed weights shrink about fourfold. Far above that, the start is taken to speak for the whole.
_SUSPECT_RATE = 200
_PACKINGS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}


class _Sips(io.BytesIO):
    """Bytes handed out in small parts, so that the position shows how many were needed."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._part = max(16, len(data) // 256)

    def read(self, size: int | None = -1, /) -> bytes:
        return super().read(min(size or 0, self._part))


def open_source(path: PathLike, options: Options) -> Source:
    """Read a file, or standard input for ``-``, and unpack it if it is compressed."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path is of type {type(path).__name__}: give the name of a file")
    source = Source("stdin" if path == "-" else os.fspath(path), b"", options)
    try:
        if path == "-":
            if sys.stdin is None or sys.stdin.closed:
                raise FileError("cannot read stdin: it is closed; name a file, or pipe one in")
            source.data = b"".join(_blocks(sys.stdin.buffer, source))
        else:
            check_bytes(Path(path).stat().st_size, source)
            with Path(path).open("rb") as stream:
                source.data = b"".join(_blocks(stream, source))
    except OSError as error:
        raise FileError(f"cannot read {source.name}: {error.strerror}; check the path") from error
    for packing, (magic, opener) in _PACKINGS.items():
        if re.match(magic, source.data):
            source.data = _unpacked(source, packing, opener)
            source.details.append(packing)
    return source


def check_bytes(size: int, source: Source) -> None:
    """Refuse an input beyond the limit on unpacked size."""
    if size > MAX_BYTES:
        raise source.error(
            f"its unpacked size is above the limit of {MAX_BYTES:,} bytes: check the file, or "
            "build the problem from a sparse matrix in Python"
        )


def _blocks(stream: IO[bytes], source: Source) -> Iterator[bytes]:
    size = 0
    while block := stream.read(_BLOCK):
        size += len(block)
        check_bytes(size, source)
        yield block


def _unpacked(source: Source, packing: str, opener: Callable[..., Any]) -> bytes:
    packed = _Sips(source.data)
    try:
        with opener(packed) as stream:
            data: bytes = stream.read(_KEPT_UNMEASURED)
            if len(data) < _KEPT_UNMEASURED:
                return data
            rate = len(data) // packed.tell()
            if rate > _SUSPECT_RATE:
                check_bytes(rate * len(source.data), source)
            # Measure the rest without keeping it, so that a refusal costs little memory.
            check_bytes(len(data) + sum(map(len, _blocks(stream, source))), source)
            stream.seek(len(data))
            return data + bytes(stream.read())
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise source.error(
            f"the {packing} stream is truncated or damaged ({error}): fetch the file again"
        ) from error
