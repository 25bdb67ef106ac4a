"""An input file: opening, unpacking and decoding it, and the errors that point into it."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from hu_quantum.errors import InputError, Option
from hu_quantum.io.files import PathLike
from hu_quantum.text import printable

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}

MAX_BYTES = 2**31

_BLOCK = 2**24
_FIRST_READ = 2**27
# Listed weights shrink about fourfold. Far above that, the start is taken to speak for the whole.
_SUSPECT_RATE = 200
_PACKINGS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}


class FileError(InputError):
    """An input error that already names its file."""


@dataclass(frozen=True)
class Options:
    """What the user said about a file; :func:`hu_quantum.read` describes each."""

    problem: str | None = None
    format: str | None = None
    index: int | None = None
    weight: str | None = None
    columns: tuple[str, str] | None = None
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    variable: str | None = None


@dataclass
class Source:
    """One input. Readers add to ``details``, for the line that says how it was read.

    Attributes:
        guessed: Whether the format was inferred from nothing but the shape of the rows.
        sizes: The numbers of a line of sizes that was taken out of the text.
    """

    name: str
    data: bytes
    options: Options
    details: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    guessed: bool = False
    sizes: list[int] = field(default_factory=list)

    @cached_property
    def text(self) -> str:
        """The contents, with every line ending as ``\\n``."""
        text = self._decoded().lstrip("\ufeff").rstrip("\x1a")
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        if not text or text.isspace():
            raise self.error("the file is empty: check the path")
        return text

    def lines(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[int, str]]:
        """Yield each line between two offsets in the text, with its number."""
        for number, block in self.blocks(start, stop, size=2**16):
            yield from enumerate(block.split("\n"), number)

    def blocks(self, start: int, stop: int | None, size: int) -> Iterator[tuple[int, str]]:
        """Yield runs of whole lines of about ``size`` characters, with their first's number."""
        text, number = self.text, self.line_at(start)
        stop = len(text) if stop is None else stop
        while start < stop:
            end = text.find("\n", min(start + size, stop - 1), stop)
            block = text[start : stop if end < 0 else end]
            yield number, block
            start, number = start + len(block) + 1, number + block.count("\n") + 1

    def line_at(self, offset: int) -> int:
        """Return the number of the line that holds an offset in the text."""
        return self.text.count("\n", 0, offset) + 1

    def offset_after(self, line: int) -> int:
        """Return the offset in the text at which the line after ``line`` begins."""
        offset = 0
        for _ in range(line):
            offset = self.text.find("\n", offset) + 1 or len(self.text)
        return offset

    @property
    def last_line(self) -> int:
        """The number of the last line that is not blank."""
        return self.line_at(len(self.text.rstrip()))

    def error(self, message: str, line: int | None = None) -> FileError:
        """Return an error that names this file, and the line if there is one."""
        place = self.name if line is None else f"{self.name}, line {line}"
        return FileError(printable(f"{place}: {message}"))

    @contextmanager
    def naming_file(self, line: int | None = None) -> Iterator[None]:
        """Name this file in the errors of code that knows nothing of files."""
        try:
            yield
        except FileError:
            raise
        except InputError as error:
            raise self.error(str(error), line) from None

    @contextmanager
    def parsed_as(self, kind: str) -> Iterator[None]:
        """Explain the failure of another library's parser, which may raise anything."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            cause = f"it lacks {cause}" if isinstance(error, KeyError) else cause
            raise self.error(f"not a readable {kind} file ({cause}): save it again") from error

    def _decoded(self) -> str:
        stated = self.options.encoding or _detect_encoding(self.data)
        line = None
        for encoding in [stated] if stated else ["UTF-8", "Windows-1252"]:
            try:
                text = self.data.decode(encoding)
            except LookupError:
                raise InputError(f"encoding is {encoding!r}: name one such as cp1250") from None
            except UnicodeError as error:
                line = line or self.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
                continue
            if "\0" in text:
                line = text.count("\n", 0, text.index("\0")) + 1
                break
            if line:
                self.notices.append(
                    f"line {line} is not UTF-8, so the file is read as {encoding}: if labels "
                    f"look wrong, set {Option('encoding', 'NAME')}"
                )
            self.details += [] if encoding == "UTF-8" else [encoding]
            return text
        raise self.error(
            f"not text in {stated or 'UTF-8, UTF-16 or Windows-1252'}, or cut short: save it as "
            f"UTF-8 text, or set {Option('encoding', 'NAME')}",
            line,
        )


def quoted(text: str) -> str:
    """Return a piece of the user's file, short enough for a message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def either(name: str, *values: str) -> str:
    """Spell an option with each of the values to choose from, for a message."""
    return " or ".join(str(Option(name, value)) for value in values)


def format_advice() -> str:
    """Return the advice for a file that does not begin as its format should."""
    return f"check the file, or name its format with {Option('format', 'F')}"


def _detect_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero bytes of its ASCII characters.
    even, odd = data[0:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "UTF-16-LE"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "UTF-16-BE"
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']((?:iso-8859|windows)-\d+)", data, re.I)
    return declared[1].decode() if declared else None


class _SmallReads(io.BytesIO):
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
    packed = _SmallReads(source.data)
    try:
        with opener(packed) as stream:
            data: bytes = stream.read(_FIRST_READ)
            if len(data) < _FIRST_READ:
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
