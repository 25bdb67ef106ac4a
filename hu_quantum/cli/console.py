"""The standard streams, which may be closed or full, and the lines that go to stderr."""

import io
import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from hu_quantum.errors import InputError
from hu_quantum.text import printable


class _Line(logging.Handler):
    """Rich redraws it from a thread of its own, so it moves on while one step takes long."""

    def __init__(self) -> None:
        super().__init__()
        self.display: Any = None

    def open(self) -> None:
        from rich import progress
        from rich.console import Console
        from rich.table import Column

        self.display = progress.Progress(
            progress.SpinnerColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn(
                "{task.description}", markup=False, table_column=Column(ratio=1, no_wrap=True)
            ),
            console=Console(file=sys.stderr),
            transient=True,
            expand=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self.display.add_task("", total=None)

    def emit(self, record: logging.LogRecord) -> None:
        show_progress(record.getMessage())


_LINE = _Line()


def show_progress(line: str) -> None:
    """Rewrite the progress line, if there is one. An empty line hides it until the next."""
    if (display := _LINE.display) is None:
        return
    if line:
        display.update(display.task_ids[0], description=printable(line))
        display.start()
    elif display.live.is_started:
        display.stop()


@contextmanager
def progress_line() -> Iterator[None]:
    """Within this block there is a progress line, if stderr is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    logger = logging.getLogger("hu_quantum")
    level = logger.level
    _LINE.open()
    logger.addHandler(_LINE)
    logger.setLevel(logging.INFO)
    try:
        show_progress("starting")
        yield
    finally:
        show_progress("")
        _LINE.display = None
        logger.removeHandler(_LINE)
        logger.setLevel(level)


def tell(message: str) -> None:
    """Print one line to stderr, over any progress line."""
    show_progress("")
    print(printable(message), file=sys.stderr)


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Within this block a failure of stdout is an ``InputError``, and one of stderr is ignored."""
    _occupy_closed_descriptors()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    out: Any = _Output(sys.stdout, _refuse_output)
    err: Any = _Guarded(sys.stderr, lambda error: None)
    with redirect_stdout(out), redirect_stderr(err):
        yield


class _Guarded:
    """A text stream that hands its failures to ``on_failure``. None stands for a closed one."""

    def __init__(self, stream: TextIO | None, on_failure: Callable[[OSError], None]) -> None:
        self._stream, self._on_failure = stream or _Closed(), on_failure

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def writelines(self, pieces: Iterable[str]) -> None:
        self._attempt(self._stream.writelines, pieces)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., object], *arguments: object) -> None:
        try:
            action(*arguments)
        except OSError as error:
            # Send what is still buffered nowhere, or the interpreter's last flush fails on it.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())
            self._on_failure(error)


class _Output(_Guarded):
    """Standard output, which may share a terminal with the progress line."""

    def _attempt(self, action: Callable[..., object], *arguments: object) -> None:
        show_progress("")
        super()._attempt(action, *arguments)


class _Closed(io.TextIOBase):
    def write(self, text: str) -> int:
        raise OSError(0, "it is closed")


def _refuse_output(error: OSError) -> None:
    if isinstance(error, BrokenPipeError):
        raise error
    raise InputError(
        f"cannot write to standard output: {error.strerror}; send it elsewhere"
    ) from error


def _occupy_closed_descriptors() -> None:
    """Or the next file to be opened would get the number, and with it any library's output."""
    while (descriptor := os.open(os.devnull, os.O_RDONLY)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
