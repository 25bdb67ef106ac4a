"""The command with standard streams that are closed, full or shared with a log."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's devices")

SOLVE = "solve g.txt --backend classical --seed 1"


@pytest.fixture
def shell(tmp_path):
    (tmp_path / "g.txt").write_text("a b 2\nb a 2\nb c 3\n")  # it earns a notice

    def run(arguments):
        command = f"'{sys.executable}' -m hu_quantum {arguments}"
        done = subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True)
        return done.returncode, done.stdout, done.stderr

    return run


@pytest.mark.slow
@pytest.mark.parametrize("out", ["/dev/stdout >>", "/dev/fd/3 3>>"])
def test_a_log_is_appended_to(shell, tmp_path, out):
    (tmp_path / "app.log").write_text("earlier\n")
    assert shell(f"{SOLVE} --out {out} app.log")[0] == 0
    earlier, _, rest = (tmp_path / "app.log").read_text().partition("\n")
    assert (earlier, json.JSONDecoder().raw_decode(rest)[0]["value"]) == ("earlier", 5)


@pytest.mark.slow
@pytest.mark.parametrize("redirection", ["> /dev/full", ">&-"])
def test_a_broken_stdout_is_one_line_and_spares_the_file(shell, tmp_path, redirection):
    status, _, err = shell(f"{SOLVE} --out r.json {redirection}")
    assert (status, err.count("\n")) == (2, 2)
    assert "error: cannot write to standard output" in err
    assert json.loads((tmp_path / "r.json").read_text())["value"] == 5


@pytest.mark.slow
@pytest.mark.parametrize("redirection", ["2> /dev/full", "2>&-"])
def test_a_broken_stderr_spares_the_result(shell, redirection):
    status, out, _ = shell(f"{SOLVE} --json {redirection}")
    assert (status, json.loads(out)["value"]) == (0, 5)


def test_a_closed_stdin(shell):
    status, _, err = shell("solve - <&-")
    assert (status, err.count("\n"), "stdin: it is closed" in err) == (2, 1, True)
