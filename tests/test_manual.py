"""The manual and the examples run as they are printed."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hu_quantum
from tests.references import brute_force, sdp_value

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.M | re.S)


def name_of(path):
    return path.name


@pytest.mark.slow
@pytest.mark.posix
@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=name_of)
def test_python_and_sh_blocks_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    names = {}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            done = subprocess.run(["bash", "-eo", "pipefail", "-c", code], capture_output=True)
            assert done.returncode == 0, (code, done.stderr.decode())


def test_links_lead_somewhere():
    for page in [*PAGES, *ROOT.glob("[a-z]*/README.md")]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
                ]


def test_every_public_name_is_documented():
    page = (ROOT / "docs/api.md").read_text()
    documented = set(re.findall(r"`(\w+)[`(]", page))
    assert set(hu_quantum.__all__) <= documented
    listed = re.findall(
        r"auto(?:class|function):: (\w+)", (ROOT / "docs/reference.rst").read_text()
    )
    assert set(hu_quantum.__all__) - set(listed) <= {
        "circuits",
        "families",
        "interop",
        "__version__",
    }


def test_the_sparse_oracle_example():
    example = runpy.run_path(str(ROOT / "oracles/hypercube.py"))
    result = example["main"]()
    matrix = [[example["WEIGHTS"].get(i ^ j, 0.0) for j in range(8)] for i in range(8)]
    assert (result.backend, result.status) == ("aer", "converged")
    assert result.value == pytest.approx(brute_force(np.array(matrix)))
    assert result.sdp_lower <= sdp_value(np.array(matrix)) <= result.sdp_upper + 1e-6
