"""The bytes of an input, decoded, and the messages that point into them."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

from hu_quantum.errors import InputError
from hu_quantum.keywords import flag
from hu_quantum.text import printable

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}


class FileError(InputError):
    """An input error that already names its file."""


@dataclass(frozen=True)
class Options:
    """What the user said about a file; :func:`hu_quantum.read` describes each."""

    problem: str | None = None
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
        presumed: Whether the format was inferred from nothing but the shape of the rows.
        sizes: The numbers of a line of sizes that was taken out of the text.
    """

    name: str
    data: bytes
    options: Options
    details: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    presumed: bool = False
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
        """The number of the line that holds an offset in the text."""
        return self.text.count("\n", 0, offset) + 1

    def offset_after(self, line: int) -> int:
        """The offset in the text at which the line after ``line`` begins."""
        offset = 0
        for _ in range(line):
            offset = self.text.find("\n", offset) + 1 or len(self.text)
        return offset

    @property
    def last_line(self) -> int:
        """The number of the last line that is not blank."""
        return self.line_at(len(self.text.rstrip()))

    def error(self, message: str, line: int | None = None) -> FileError:
        """An error that names this file, and the line if there is one."""
        place = self.name if line is None else f"{self.name}, line {line}"
        return FileError(printable(f"{place}: {message}"))

    @contextmanager
    def blamed(self, line: int | None = None) -> Iterator[None]:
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
        stated = self.options.encoding or _evident_encoding(self.data)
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
                    f"look wrong, set {flag('encoding', 'NAME')}"
                )
            self.details += [] if encoding == "UTF-8" else [encoding]
            return text
        raise self.error(
            f"not text in {stated or 'UTF-8, UTF-16 or Windows-1252'}, or cut short: save it as "
            f"UTF-8 text, or set {flag('encoding', 'NAME')}",
            line,
        )


def quoted(text: str) -> str:
    """A piece of the user's file, short enough for a message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def _evident_encoding(data: bytes) -> str | None:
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
