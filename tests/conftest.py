import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

from hu_quantum.cli.main import main

if "PYTEST_XDIST_WORKER" in os.environ:  # the workers already fill the cores
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

_BESIDE_THE_CLONE = Path(__file__).resolve().parents[2] / "shared" / "instances"


def pytest_runtest_setup(item):
    if item.get_closest_marker("posix") and os.name != "posix":
        pytest.skip("needs POSIX")


@pytest.fixture(autouse=True)
def ctrl_c_interrupts():
    """A shell starts background jobs with SIGINT ignored, and their children inherit that."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture(scope="session")
def instances():
    """The folder of public instances, which is not part of the repository."""
    folder = Path(os.environ.get("HU_QUANTUM_INSTANCES", _BESIDE_THE_CLONE))
    if not (folder / "index.csv").exists():
        stop = pytest.fail if os.environ.get("HU_QUANTUM_REQUIRE_INSTANCES") else pytest.skip
        stop("no public instances: set HU_QUANTUM_INSTANCES to their folder")
    return folder


@pytest.fixture
def cli(capsys):
    """Run the command in this process, and return (exit status, stdout, stderr)."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return status, captured.out, captured.err

    return run
