"""Kills, full disks and damage cost neither the old file nor the answer."""

import os
import subprocess
import sys
from unittest import mock

import pytest

from hu_quantum import InputError, example, solve
from hu_quantum.errors import LimitReached
from hu_quantum.io import files
from hu_quantum.io.checkpoint import Checkpoint

KILLED = """
import os, pathlib, sys
from hu_quantum.io import files
if sys.argv[2] == "named":
    files._unnamed = lambda folder: None
with files.atomic_writer(sys.argv[1]) as stream:
    stream.write(b"half")
    os._exit(9)
"""


@pytest.mark.parametrize("kind", ["unnamed", "named"])
def test_a_kill_leaves_nothing_for_good(tmp_path, kind):
    path = tmp_path / "result.json"
    path.write_text("old")
    assert subprocess.run([sys.executable, "-c", KILLED, path, kind]).returncode == 9
    assert path.read_text() == "old"
    if probe := files._unnamed(tmp_path):
        probe.close()
    assert len([*tmp_path.iterdir()]) == (1 if probe and kind == "unnamed" else 2)
    files.write_text(path, "new")
    assert ([*tmp_path.iterdir()], path.read_text()) == ([path], "new")


def test_the_file_of_a_living_writer_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_unnamed", lambda folder: None)
    path = tmp_path / "result.json"
    with files.atomic_writer(path) as stream:
        stream.write(b"last")
        files.write_text(path, "first")
    assert ([*tmp_path.iterdir()], path.read_text()) == ([path], "last")


def test_a_file_system_without_links(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "link", mock.Mock(side_effect=PermissionError))
    files.write_text(tmp_path / "result.json", "whole")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["whole"]


@pytest.fixture
def full_disk(monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)


def test_a_run_outlives_its_checkpoint(tmp_path, full_disk):
    result = solve(example("karate"), backend="classical", seed=1, checkpoint=tmp_path / "c.json")
    assert (result.status, result.value) == ("converged", 179)
    assert "No space left" in result.message


def test_an_interrupted_search_keeps_the_word_of_a_failed_checkpoint(tmp_path, full_disk):
    with mock.patch("hu_quantum.rounding.solutions.search", side_effect=KeyboardInterrupt):
        result = solve(example("karate"), backend="classical", checkpoint=tmp_path / "c.json")
    assert result.status == "interrupted"
    assert "No space left" in result.message


def test_an_essential_checkpoint_ends_the_loop(tmp_path, full_disk):
    with pytest.raises(LimitReached, match="No space left"):
        Checkpoint(tmp_path / "c.json", essential=True).save("jobs", {})


@pytest.mark.parametrize("number", ["NaN", "-Infinity", "1e999"])
def test_a_checkpoint_with_a_number_that_is_not_finite(tmp_path, number):
    path = tmp_path / "c.json"
    Checkpoint(path).save("loop", {"upper": 1.25})
    path.write_text(path.read_text().replace("1.25", number))
    with pytest.raises(InputError, match="damaged"):
        Checkpoint(path)
