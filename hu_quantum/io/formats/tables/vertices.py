"""From the names and numbers in a file to positions and labels."""

import itertools
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence

import numpy as np

from hu_quantum.arrays import Integers
from hu_quantum.io.formats.text.numerals import whole_number
from hu_quantum.io.formats.text.source import Source, quoted


class Names:
    """A growing list of names, of which each spelling is stored once."""

    def __init__(self) -> None:
        self.spellings: dict[str, int] = defaultdict(itertools.count().__next__)
        self._parts: list[Integers] = []

    def extend(self, names: list[str]) -> None:
        """Append names."""
        self._parts.append(np.fromiter(map(self.spellings.__getitem__, names), np.int32))

    def resolved(self, source: Source) -> tuple[Integers, Sequence[Hashable]]:
        """Each name's position in the labels, and the labels, which are integers if all can be."""
        labels: dict[str, int] = {}
        merged = [
            labels.setdefault(x, len(labels)) for x in _respelled(self.spellings, _as_it_looks)
        ]
        positions = np.array(merged, dtype=np.int32)[np.concatenate(self._parts)]
        if all(whole_number(label) is not None for label in labels):
            return ranked(np.array([whole_number(label) for label in labels])[positions])
        _note_lookalikes(labels, source)
        _note_stray_word(labels, source)
        return positions, tuple(labels)


def ranked(numbers: Integers) -> tuple[Integers, Sequence[Hashable]]:
    """The position of each number among the distinct ones, and those in order."""
    if numbers.min() < 0 or numbers.max() > 4 * len(numbers):
        labels, positions = np.unique(numbers, return_inverse=True)
        return positions, tuple(labels.tolist())
    present = np.zeros(numbers.max() + 1, dtype=bool)
    present[numbers] = True
    ranks = np.cumsum(present, dtype=np.int32) - 1
    return ranks[numbers], tuple(np.flatnonzero(present).tolist())


def _respelled(names: Iterable[str], change: Callable[[str], str]) -> list[str]:
    """Change all names in one call. No text that is read holds a NUL."""
    return list(map(str.strip, change("\0".join(names)).split("\0")))


def _as_it_looks(text: str) -> str:
    """One spelling for composed accents and separate ones, and for either kind of space."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def _loosely(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold().replace("  ", " ")
    return text.replace(".\0", "\0").removesuffix(".")


def _note_lookalikes(labels: Collection[str], source: Source) -> None:
    keys = _respelled(labels, _loosely)
    if len(set(keys)) == len(keys):
        return
    first: dict[str, str] = {}
    pairs = zip(keys, labels, strict=True)
    key, label = next((key, label) for key, label in pairs if first.setdefault(key, label) != label)
    source.notices.append(
        f"{quoted(first[key])} and {quoted(label)} are read as two vertices: spell them alike if "
        "they are one"
    )


def _note_stray_word(labels: Collection[str], source: Source) -> None:
    if 0.75 * len(labels) <= sum(map(str.isdigit, labels)) < len(labels):
        word = next(itertools.filterfalse(str.isdigit, labels))
        source.notices.append(f"{quoted(word)} is read as a vertex, though most are numbers")
