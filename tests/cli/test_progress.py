"""The progress line, on a real pseudo-terminal."""

import json
import os
import re
import subprocess
import sys
from contextlib import suppress

import pytest

pty = pytest.importorskip("pty")


def on_a_terminal(*arguments):
    """What the command printed to stdout, and what it drew on a terminal's stderr."""
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "hu_quantum", *map(str, arguments)]
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "200"}
    drawn = b""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as run:
        os.close(theirs)
        with suppress(OSError):  # Linux ends a terminal's output this way
            while chunk := os.read(ours, 4096):
                drawn += chunk
        printed = run.stdout.read()
    os.close(ours)
    return printed, drawn.decode()


@pytest.mark.slow
def test_it_shows_the_time_and_the_gap_beside_its_target_and_is_wiped():
    printed, drawn = on_a_terminal("solve", "--example", "karate", "--seed", 1, "--json")
    assert json.loads(printed)["status"] == "converged"
    plain = re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", drawn)
    assert re.match(r". 0:00:00 starting", plain)
    assert re.search(r"0:\d\d:\d\d step \d: gap [\d.]+, target [\d.]+", plain)
    assert drawn.endswith("\x1b[2K") and drawn.rfind("\x1b[?25h") > drawn.rfind("\x1b[?25l")


@pytest.mark.slow
def test_a_files_name_stays_text():
    _, drawn = on_a_terminal("solve", "[bold]\x1b]0;title\x07.txt")
    assert "\x1b]" not in drawn and "\x07" not in drawn
    assert "reading [bold]" in drawn


def test_there_is_none_without_a_terminal(cli):
    assert cli("solve", "--example", "paw", "--seed", 1)[2] == ""
