"""Writing a file so that a crash leaves either the old one or the new one, never a part.

On Linux it has no name until it is complete. Where it has one, its writer holds a lock on it, and
the next write to the same target removes those that nobody holds.
"""

import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hu_quantum.errors import InputError

_OWN_FILES = Path("/proc/self/fd")

PathLike = str | os.PathLike[str]

_MOST_LINKS = 40


@contextmanager
def replacing(target: Path) -> Iterator[BinaryIO]:
    """Yield a stream whose contents take the place of ``target`` if the block ends well."""
    _remove_abandoned(target)
    scratch = _beside(target)
    with ExitStack() as cleanup:
        cleanup.callback(scratch.unlink, missing_ok=True)
        unnamed = _unnamed(target.parent)
        with unnamed or scratch.open("xb") as stream:
            with suppress(OSError):  # a file system without locks, where nothing is removed either
                _lock(stream, cleanup)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
            if unnamed:
                _name(stream, scratch)
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)


def probe(target: Path) -> None:
    """Raise the ``OSError`` that making a file beside ``target`` would."""
    scratch = _beside(target)
    scratch.touch(exist_ok=False)
    scratch.unlink(missing_ok=True)


def _beside(target: Path) -> Path:
    return target.with_name(f"{_prefix(target)}{secrets.token_hex(4)}.tmp")


def _prefix(target: Path) -> str:
    """Short enough in bytes to leave room for the rest of a name."""
    return f".{os.fsencode(target.name)[:100].decode(errors='ignore')}."


def _unnamed(folder: Path) -> BinaryIO | None:
    if hasattr(os, "O_TMPFILE") and _OWN_FILES.is_dir():
        with suppress(OSError):
            return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "w+b")
    return None


def _name(stream: BinaryIO, scratch: Path) -> None:
    # Only with a folder's descriptor does os.link follow the link to the open file.
    folder = os.open(_OWN_FILES, os.O_RDONLY)
    try:
        os.link(str(stream.fileno()), scratch, src_dir_fd=folder)
    except OSError:  # a file system that makes such files, but no links
        stream.seek(0)
        with scratch.open("xb") as copy:
            shutil.copyfileobj(stream, copy)
            copy.flush()
            os.fsync(copy.fileno())
    finally:
        os.close(folder)


def _lock(stream: BinaryIO, until: ExitStack) -> None:
    """Lock a file, or raise ``OSError``. Windows needs no lock, as it removes no open file."""
    if sys.platform != "win32":
        import fcntl

        holder = os.dup(stream.fileno())
        until.callback(os.close, holder)
        fcntl.flock(holder, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _remove_abandoned(target: Path) -> None:
    pattern = re.compile(re.escape(_prefix(target)) + r"[0-9a-f]{8}\.tmp")
    with suppress(OSError):
        for name in filter(pattern.fullmatch, os.listdir(target.parent)):  # noqa: PTH208
            with suppress(OSError), ExitStack() as held:
                with target.with_name(name).open("r+b") as stream:
                    _lock(stream, held)
                target.with_name(name).unlink()


def check_writable(path: PathLike) -> None:
    """Refuse a destination that cannot be written, before any work is spent on its contents."""
    with _explained(path):
        if (descriptor := own_descriptor(path)) is not None:
            os.write(descriptor, b"")
            return
        target = Path(path)
        if target.is_dir():
            raise IsADirectoryError(0, "it is a directory")
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(0, "it is read-only")
        if not _is_stream(target):
            probe(_resolved(target))


def check_destinations(source: PathLike | None, *destinations: PathLike | None) -> None:
    """Refuse destinations that cannot be written, or would overwrite the input or another."""
    taken = [os.path.realpath(source)] if source else []
    for path in destinations:
        if path is None:
            continue
        check_writable(path)
        if os.path.realpath(path) in taken and not _is_stream(Path(path)):
            raise InputError(
                f"{path} is named twice, and would be overwritten: choose another path"
            )
        taken.append(os.path.realpath(path))


@contextmanager
def atomic_writer(path: PathLike) -> Iterator[BinaryIO]:
    """Yield a binary stream whose contents replace ``path`` once the block ends without error."""
    with _explained(path):
        if (descriptor := own_descriptor(path)) is not None:
            for printed in filter(None, (sys.stdout, sys.stderr)):
                printed.flush()
            with os.fdopen(descriptor, "wb", closefd=False) as stream:
                yield stream
        elif _is_stream(Path(path)):
            with Path(path).open("wb") as stream:
                yield stream
        else:
            with replacing(_resolved(Path(path))) as written:
                yield written


def write_text(path: PathLike, text: str) -> None:
    """Replace ``path`` with ``text`` in UTF-8, atomically."""
    with atomic_writer(path) as stream:
        stream.write(text.encode())


def own_descriptor(path: PathLike) -> int | None:
    """Return the open file that a path such as /dev/stdout or /dev/fd/3 stands for, if it does.

    It must be written where it stands: a log that the shell appends to is not ours to replace.
    """
    link = Path(path).absolute()
    for _ in range(_MOST_LINKS):
        name = f"{os.path.realpath(link.parent)}/{link.name}"
        if match := re.fullmatch(
            rf"(?:/dev|/proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d{{1,9}})", name
        ):
            return int(match[1])
        if not link.is_symlink():
            break
        link = link.parent / link.readlink()
    return None


def _is_stream(path: Path) -> bool:
    """Devices and pipes are written in place: renaming over one would destroy it."""
    return path.is_char_device() or path.is_fifo()


def _resolved(path: Path) -> Path:
    target = Path(os.path.realpath(path))
    if target.is_symlink():
        raise OSError(0, "its links form a loop")
    return target


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}; choose another path"
        ) from error
