"""The tokens of an LP file."""

import re
from dataclasses import dataclass

from hu_quantum.io.formats.text.source import FileError, Source, quoted

_TOKEN = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:inf(?:inity)?|nan)(?![^\s\-+<>=\]]))"
    r"|(?P<relation>[<>=]=?|=[<>])"
    r"|(?P<name>[^\s\d.\-+*^\[\]/:<>=](?:[^\s\-+*^\[\]:<>=]|\[[\w,]+\])*)"
    r"|(?P<mark>\S)"
)


@dataclass(frozen=True)
class Token:
    """A number, relation, name or mark, and where it stands in the text."""

    kind: str
    text: str
    offset: int


class Stream:
    """The tokens of one section, with one token of lookahead."""

    def __init__(self, source: Source, text: str, start: int, stop: int) -> None:
        self._source = source
        self._matches = _TOKEN.finditer(text, start, stop)
        self.next = Token("", "", start)
        self.take()

    def take(self) -> Token:
        taken, match = self.next, next(self._matches, None)
        if match is None:
            self.next = Token("", "", taken.offset)
        else:
            self.next = Token(match.lastgroup or "", match[0], match.start())
        return taken

    def accept(self, text: str) -> bool:
        return self.next.text.lower() == text and bool(self.take())

    def expect(self, kind: str) -> Token:
        if kind not in (self.next.kind, self.next.text):
            found = quoted(self.next.text) if self.next.kind else "the end of the section"
            wanted = f"a {kind}" if kind.isalpha() else repr(kind)
            raise self.error(f"expected {wanted}, found {found}: correct the line")
        return self.take()

    def sign(self) -> int:
        sign = 1
        while self.next.text in ("+", "-"):
            sign *= -1 if self.take().text == "-" else 1
        return sign

    def error(self, message: str, at: Token | None = None) -> FileError:
        return self._source.error(message, self._source.line_at((at or self.next).offset))
