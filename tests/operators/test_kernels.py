"""What we take from numba's internals, so that a release that changes them fails here."""

import os
import subprocess
import sys
from importlib import import_module

import numba
import numpy as np
import pytest

from hu_quantum.operators.kernels import compiler, threads
from hu_quantum.operators.kernels.compiler import (
    bare_kernel,
    load,
    multiply_add,
    negated_if_odd,
    negated_where_less,
    new_panel,
    prefetch,
    store,
    subroutine,
    total,
)


@subroutine
def signed(value, word):
    return negated_if_odd(value, word)


@bare_kernel
def every_instruction(panel, word):
    prefetch(panel, 10**6)
    store(panel, 2, multiply_add(3, load(panel, 0), load(panel, 1)))
    store(panel, 3, negated_where_less(load(panel, 2), load(panel, 0), load(panel, 1)))
    return signed(total(load(panel, 3)), word)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_each_instruction_does_what_numpy_does(dtype):
    panel = new_panel(4, dtype)
    panel[:2] = np.random.default_rng(0).integers(-9, 10, panel[:2].shape)
    combined = 3 * panel[0] + panel[1]
    negated = np.where(panel[0] < panel[1], -combined, combined)
    sums = [every_instruction(panel, np.uint64(word)) for word in (2**40 + 1, 2**40 + 3)]
    assert np.array_equal(panel[2:], [combined, negated])
    assert sums == [negated.sum(), -negated.sum()] != [0, 0]


def test_a_bare_kernel_counts_no_references_and_so_cannot_allocate():
    with pytest.raises((numba.TypingError, RuntimeError), match="NRT"):
        bare_kernel(lambda n: np.zeros(n).sum())(3)


def test_a_cache_of_other_sources_is_not_read(monkeypatch, tmp_path):
    """Its index names a class that is gone, and numba would raise on loading it."""
    monkeypatch.syspath_prepend(tmp_path)
    for sources, name in enumerate(["Before", "Afterwards"]):
        monkeypatch.setattr(compiler, "_SOURCES", sources)
        (tmp_path / "upgraded.py").write_text(
            "from collections import namedtuple\n"
            "from hu_quantum.operators.kernels.compiler import kernel\n"
            f"Box = {name} = namedtuple('{name}', 'x')\n"
            "@kernel\n"
            "def unpack(box): return box.x\n"
        )
        module = import_module("upgraded")
        assert module.unpack(module.Box(7)) == 7
        del sys.modules["upgraded"]


@pytest.mark.parametrize(
    ("numba_cap", "omp_cap", "count"), [("", "", 6), ("2", "4", 2), ("9", "3", 3)]
)
def test_the_environment_can_only_lower_the_threads(numba_cap, omp_cap, count, monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 6)
    monkeypatch.setenv("NUMBA_NUM_THREADS", numba_cap)
    monkeypatch.setenv("OMP_NUM_THREADS", omp_cap)
    assert threads.thread_count() == count


@pytest.mark.slow
def test_a_kernel_runs_where_no_cache_can_be_written(tmp_path):
    # A file in the place of each cache folder stops root too, which permissions would not.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "script.py").write_text(
        "from hu_quantum.operators.kernels.compiler import kernel\n"
        "@kernel\n"
        "def double(x): return 2 * x\n"
        "print(double(21), double.stats.cache_path)\n"
    )
    nowhere = dict.fromkeys(
        ["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "__pycache__")
    )
    command = [sys.executable, tmp_path / "script.py"]
    assert subprocess.check_output(command, env=os.environ | nowhere).split() == [b"42", b"None"]
