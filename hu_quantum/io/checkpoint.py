"""The checkpoint file: named sections of state, tied to one problem and one set of settings."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hu_quantum.errors import InputError, LimitReached, StopReason
from hu_quantum.io import documents
from hu_quantum.io.files import PathLike, check_writable, own_descriptor, write_text
from hu_quantum.io.migrations import CHECKPOINT_MIGRATIONS, CHECKPOINT_VERSION, migrate

_KIND = "hu_quantum checkpoint"


class NotSaved(LimitReached, InputError):
    """An essential checkpoint could not be written. A loop ends on it with its best result."""


class Checkpoint:
    """Sections of JSON values and arrays. Each :meth:`save` rewrites the file atomically.

    Attributes:
        essential: Whether the run must stop once it cannot be saved, as a billed one must.
        failure: Why the last save failed; empty if it did not.
    """

    def __init__(self, path: PathLike, *, essential: bool = True) -> None:
        check_writable(path)
        if own_descriptor(path) is not None:
            raise InputError(f"checkpoint {path} could not be read back: name a file")
        self.path, self.essential, self.failure = Path(path), essential, ""
        self._document: dict[str, Any] = {"format": _KIND, "format_version": CHECKPOINT_VERSION}
        if self.path.exists() and self.path.stat().st_size:
            self._document = documents.load(path, _KIND, CHECKPOINT_VERSION)
            if not _is_intact(self._document.pop("sha256", None), self._document):
                raise InputError(
                    f"checkpoint {path} was changed or damaged: restore it, or name another file"
                )
            migrate(self._document, CHECKPOINT_MIGRATIONS)

    def claim(self, fingerprint: str, settings: dict[str, Any]) -> None:
        """Tie the file to this run, or refuse a file that belongs to another."""
        cure = "name another checkpoint file, or delete this one to start again"
        if self._document.setdefault("fingerprint", fingerprint) != fingerprint:
            raise InputError(f"checkpoint {self.path} belongs to another problem: {cure}")
        settings = json.loads(documents.dumps(settings))
        saved = self._document.setdefault("settings", settings)
        for name, value in settings.items():
            if saved.get(name) != value:
                raise InputError(
                    f"checkpoint {self.path} was made with {name} = {saved.get(name)}, not "
                    f"{value}: repeat that setting, {cure}"
                )

    def load(self, section: str) -> Any:
        """Return what was last saved under ``section``, or None."""
        return self._document.get(section)

    def save(self, section: str, state: Any) -> None:
        """Store ``state``, which the caller must not change afterwards, and write the file."""
        self._document[section] = state
        try:
            text = documents.dumps(self._document)
            write_text(self.path, text.replace("{\n", f'{{\n  "sha256": "{_digest(text)}",\n', 1))
        except ValueError as error:  # an InputError from the disk, or a NaN in the state
            self.failure = f"the checkpoint is out of date: {error}"
            if self.essential:
                raise NotSaved(f"stopped, as {self.failure}", StopReason.NOT_SAVED) from error
        else:
            self.failure = ""


@contextmanager
def held_alone(path: PathLike) -> Iterator[None]:
    """Lock a checkpoint against other runs. The system frees the lock if this process dies."""
    import filelock

    check_writable(path)
    try:
        lock = filelock.FileLock(f"{Path(path).resolve()}.lock").acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(
            f"another run is using checkpoint {path}: let it end, or stop it"
        ) from None
    with lock:
        yield


def _is_intact(digest: object, document: dict[str, Any]) -> bool:
    try:
        return digest == _digest(documents.dumps(document))
    except ValueError:  # a NaN or an infinity, which is never written
        return False


def _digest(text: str) -> str:
    """Bounds are restored without being recomputed, so damage must not go unnoticed."""
    return hashlib.sha256(text.encode()).hexdigest()
