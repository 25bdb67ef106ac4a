"""The flags that the table of options gives, and the way back from flags to keywords."""

import argparse
from collections.abc import Callable, Collection
from typing import Any

from hu_quantum.options import OPTIONS, Entry, Section


def add_options(
    parser: argparse.ArgumentParser, names: Collection[str]
) -> dict[Section, Callable[..., object]]:
    """Add a flag for each named option that has one. Return each section's ``add_argument``."""
    adders = {section: parser.add_argument_group(section.value).add_argument for section in Section}
    for name in names:
        if (entry := OPTIONS[name]).section is not None:
            adders[entry.section](f"--{name.replace('_', '-')}", help=entry.help, **_parsing(entry))
    return dict(adders)


def _parsing(entry: Entry) -> dict[str, Any]:
    if entry.annotation is not bool:
        kind = type(entry.choices[0]) if entry.choices else entry.types[0]
        return {"type": kind, "choices": entry.choices or None, "metavar": entry.metavar}
    negatable = entry.default or entry.section is Section.DEVICES
    return {"action": argparse.BooleanOptionalAction if negatable else "store_true"}


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Return the named flags that the user gave, as keyword arguments."""
    values = {name: getattr(args, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}
