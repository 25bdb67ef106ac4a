"""Options in messages, spelled as the caller gives them: flags in a shell, keywords in Python."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from hu_quantum.errors import BackendError, InputError

_ON_COMMAND_LINE = ContextVar("on_command_line", default=False)
# Words that follow a flag as its value. Any other word after a flag is prose.
_VALUES = (
    r"auto|aer|classical|uniform|sparse|dense|matrix-free|low-rank|taylor|fast|paper|fused|gates|"
    r"trotter|walk|job|batch|session|measured|certificate|phase-estimation|polynomial|colours|"
    r"rows|product|eigenvectors|(?:fake|ibm)_\w+"
)
_FLAG = re.compile(
    rf"(?<![^\s(])--(?P<name>[a-z]+(?:-[a-z]+)*)(?![\w-]|\.\w)"
    rf"(?: (?:(?P<word>{_VALUES})|(?P<number>\d+(?:\.\d+)?(?:e-?\d+)?))(?![\w-]))?"
)
_SWITCHES = {
    "yes": "confirm=True",
    "force": "force=True",
    "exact": "exact=True",
    "dry-run": "forecast()",
    "json": "to_json()",
}


@contextmanager
def on_command_line() -> Iterator[None]:
    """Within this block, messages name flags."""
    token = _ON_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)


def flag(name: str, *values: str) -> str:
    """An option with the values to choose from. Values in capitals are placeholders."""
    if _ON_COMMAND_LINE.get():
        return " or ".join(f"--{name} {value}" for value in values)
    return " or ".join(f"{name}={x}" if x.isupper() else f'{name}="{x}"' for x in values)


def for_caller(message: str) -> str:
    """A message that was written with flags, as the caller should see it."""
    return message if _ON_COMMAND_LINE.get() else _FLAG.sub(_keyword, message)


@contextmanager
def errors_for_caller() -> Iterator[None]:
    """Apply :func:`for_caller` to the errors of a block, or of a function that this decorates."""
    try:
        yield
    except (InputError, BackendError) as error:
        error.args = (for_caller(str(error)),)
        raise


def _keyword(match: re.Match[str]) -> str:
    name, value = match["name"], match["word"] or match["number"]
    if name in _SWITCHES:
        return f"{_SWITCHES[name]} {value}" if value else _SWITCHES[name]
    keyword = name.replace("-", "_")
    if keyword.startswith("no_"):
        return f"{keyword.removeprefix('no_')}=False"
    return f'{keyword}="{value}"' if match["word"] else f"{keyword}={value or ''}"
