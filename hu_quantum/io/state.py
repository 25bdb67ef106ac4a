"""What the parts of a run remember, as dataclasses that a checkpoint can store.

The names of a state's fields are the checkpoint's keys, so renaming one changes the file format.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from types import MappingProxyType, NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints


class Resumable:
    """A resumable part of a run keeps all that it remembers in the dataclass ``state``.

    Attributes:
        state: None for a part that remembers nothing. Its fields hold JSON values, arrays that are
            never changed in place, further dataclasses, and lists and dictionaries of those.
        parts: The resumable parts within this one, by the key under which each is saved.
    """

    state: Any = None
    parts: Mapping[str, Any] = MappingProxyType({})

    def snapshot(self) -> dict[str, Any]:
        """Return a copy of the state as JSON values and arrays."""
        own = {} if self.state is None else encode(self.state)
        return {**{key: part.snapshot() for key, part in self.parts.items()}, **own}

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Continue from a snapshot."""
        for key, part in self.parts.items():
            part.restore(snapshot[key])
        if self.state is not None:
            own = {key: saved for key, saved in snapshot.items() if key not in self.parts}
            self.state = decode(type(self.state), own)


def encode(value: Any) -> Any:
    """Turn the dataclasses in ``value`` into dictionaries, and copy its containers."""
    if is_dataclass(value):
        return {field.name: encode(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, list) and value and is_dataclass(value[0]):
        return [encode(item) for item in value]
    return list(value) if isinstance(value, list | tuple) else value


def decode(annotation: Any, saved: Any) -> Any:
    """Undo :func:`encode` for a value of the annotated type."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if saved is None:
        return None
    if isinstance(annotation, type) and is_dataclass(annotation):
        types = get_type_hints(annotation)
        return annotation(**{name: decode(types[name], item) for name, item in saved.items()})
    if origin is UnionType:
        return decode(next(kind for kind in arguments if kind is not NoneType), saved)
    if origin is list:
        return [decode(arguments[0], item) for item in saved]
    if origin is dict:
        return {key: decode(arguments[1], item) for key, item in saved.items()}
    return origin(saved) if origin in (tuple, Counter) else saved
