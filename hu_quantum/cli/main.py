"""The entry point: parse, dispatch, and turn errors into one line and an exit status."""

import argparse
import signal
import sys
import textwrap
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import NoReturn

from hu_quantum import __version__
from hu_quantum.cli.console import guarded_streams, progress_line, tell
from hu_quantum.errors import BackendError, InputError, as_flag, spelling

# Each is a module here with SUMMARY, USAGE, EXAMPLE, add_arguments(parser) and run(args) -> status.
COMMANDS = ("solve", "sdp", "verify", "estimate", "circuit", "generate", "scaling")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="hu-quantum",
        description="Solve MaxCut, QUBO and their kin with bounds, by Hamiltonian Updates.",
        epilog="Try: hu-quantum solve --example florentine. Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"hu-quantum {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in COMMANDS:
        module = import_module(f"hu_quantum.cli.{name}")
        command = commands.add_parser(
            name,
            help=module.SUMMARY,
            description=textwrap.fill(module.SUMMARY),
            usage=f"hu-quantum {name} {module.USAGE}",
            epilog=f"examples:\n  {module.EXAMPLE}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
        if argv and argv[0] == name:
            return command.parse_intermixed_args(argv[1:])  # flags may stand between two files
    return parser.parse_args(argv)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    with _sigterm_interrupts(), guarded_streams(), spelling(as_flag):
        return _run(sys.argv[1:] if argv is None else argv)


@contextmanager
def _sigterm_interrupts() -> Iterator[None]:
    """Within this block SIGTERM, which schedulers send, ends a run as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _run(argv: Sequence[str]) -> int:
    try:
        try:
            args = _parse(argv)
            with progress_line():
                return int(args.run(args))
        finally:
            sys.stdout.flush()
    except (InputError, BackendError) as error:
        tell(f"hu-quantum: error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        tell("hu-quantum: error: out of memory: ask for less accuracy, or use a larger machine")
        return 1
    except KeyboardInterrupt:
        tell("hu-quantum: interrupted")
        return 130
    except BrokenPipeError:  # the reader has left
        return 141
