"""The notebooks run, show what they were saved with, and bear out what their text says."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted(Path(__file__).parents[1].glob("notebooks/*.ipynb"))
# By the notebook's number, in terms of its own variables.
CLAIMS = {
    "1": [
        "result.status == 'converged' and result.value == 17",
        "report.ok",
        "control.status == 'limit'",
    ],
    "2": [
        "np.allclose(rates, np.sin(np.array([1, 3, 5]) * np.arcsin(rates[0] ** 0.5)) ** 2)",
        "error < settings['eps'] / 8",
        "12 < errors[-2] / errors[-1] < 20",
    ],
    "3": [
        "result.status == 'converged' and noisy.status == 'limit'",
        "noisy.sdp_lower <= 3.25 <= noisy.sdp_upper",
    ],
    "4": [
        "1.25 < slopes['mean 3'] < 1.9",
        "0.3 < slopes['walk'] < 0.6 < slopes['trotter'] < 1.2",
        "set(controls) == {'limit'}",
    ],
    "5": [
        "values[0] / 400 < 2 < values[-1] / 400",
        "verdicts[0] == 'random' and verdicts[-1] == 'planted'",
        "overlaps[0] < 0.2 and overlaps[-1] > 0.95",
        "any(v == 'random' and o > 0.7 for v, o in zip(verdicts, overlaps))",
    ],
    "6": [
        "all(run.status == 'converged' for run in runs) and control.status == 'limit'",
        "all(-1e-2 < exact.bound - run.bound < 0.65 for exact, run in zip(tight, runs))",
        "4 <= theta.bound < 5",
        "np.abs(learned.hamiltonian[1:] - unknown.coeffs).max() < 0.15",
    ],
}


def shown(cell):
    """A cell's pictures, and the words that it printed: figures vary with the platform."""
    pictures = sum("image/png" in output.get("data", {}) for output in cell.outputs)
    printed = "".join(output.get("text", "") for output in cell.outputs)
    return pictures, set(re.findall(r"[a-z]{3,}", printed))


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_notebook(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    saved = [shown(cell) for cell in cells]
    notebook.cells += [nbformat.v4.new_code_cell(f"assert {c}") for c in CLAIMS[path.name[0]]]
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert [shown(cell) for cell in cells] == saved
    assert any(pictures for pictures, _ in saved)
