"""Each file of the gallery does what its index says."""

import runpy
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.exceptions import ExperimentalWarning
from scipy.linalg import expm
from scipy.stats import linregress

from tests.references import exact_gibbs, trace_norm
from tests.simulation import accepted_amplitudes, accepted_state, run_state

GALLERY = Path(__file__).parents[1] / "circuits"
FIRST, SECOND = np.zeros((2, 4, 4))
FIRST[[0, 1], [1, 0]], SECOND[[1, 2], [2, 1]] = 2**-0.5, -(2**-0.5)
OFFSETS = np.diag([-0.5, 0, 0.5, 0])
H = FIRST + SECOND + OFFSETS + 0.5 * np.eye(4)
HALF_STEP = expm(-1j * np.pi / 16 * SECOND) @ expm(-1j * np.pi / 16 * FIRST)
DIAGONAL = expm(-1j * np.pi / 8 * OFFSETS)

LOOKUPS = {
    "qrom": [1, 1, 0, 0],
    "position_oracle": [1, 0, 2, 3],
    "entry_oracle": [0b11, 0b11, 0, 0],
    "diagonal_oracle": [0b11, 0, 0b01, 0],
}
CONTROLLED = {
    "colour_evolution": expm(-1j * np.pi / 16 * FIRST),
    "diagonal_evolution": DIAGONAL,
    "trotter_step": HALF_STEP.T @ DIAGONAL @ HALF_STEP,
    "walk_step": (FIRST + SECOND + OFFSETS) / (2**0.5 + 0.5),
}


@cache
def load(name):
    path = GALLERY / f"{name}.qasm"
    if path.stat().st_size < 50_000:
        return qasm3.load(path)
    with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
        return qasm3.load_experimental(path)  # the usual importer takes a minute at this size


@pytest.mark.slow
def test_the_gallery_is_current_indexed_and_small(tmp_path):
    runpy.run_path(str(GALLERY / "generate.py"))["main"](tmp_path)
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {path.name for path in GALLERY.glob("*.*") if path.suffix in (".qasm", ".png")}
    assert all(f"({name})" in (GALLERY / "README.md").read_text() for name in names)
    for fresh in tmp_path.glob("*.qasm"):
        assert fresh.read_text().count("\n") == (GALLERY / fresh.name).read_text().count("\n")
    assert sum(path.stat().st_size for path in GALLERY.glob("*.*")) < 10**6


@pytest.mark.parametrize("name", LOOKUPS)
def test_lookups(name):
    for address, word in enumerate(LOOKUPS[name]):
        assert run_state(load(name), np.eye(4)[address])[address + 4 * word] == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("name", CONTROLLED)
def test_controlled_blocks(name):
    columns = np.array([run_state(load(name), start)[:8] for start in np.eye(8)]).T
    assert np.allclose(columns[::2, ::2], np.eye(4))
    assert np.allclose(columns[1::2, 1::2], CONTROLLED[name])


@pytest.mark.slow
def test_window():
    # A Kaiser window sampled at the middles of 8 cells is every other point of one with 17.
    windows = [np.kaiser(17, beta)[1::2] for beta in np.arange(4, 8, 0.001)]
    assert max(run_state(load("window")).real @ w / np.linalg.norm(w) for w in windows) > 1 - 1e-8


def test_entangle():
    assert np.allclose(run_state(load("entangle")).reshape(4, 4), np.diag([1, 1, 1, 0]) / 3**0.5)


def test_phase_estimation():
    energies, levels = np.linalg.eigh(H)
    for energy, level in zip(energies, levels.T, strict=True):
        final = run_state(load("phase_estimation"), np.kron(level, np.eye(8)[0]))
        outcomes = (np.abs(final.reshape(-1, 8)) ** 2).sum(axis=0)
        assert outcomes @ (4 - (np.arange(8) + 4) % 8) == pytest.approx(energy, abs=0.02)


def test_flag_rotation():
    energies = np.arange(-1, 5)
    flagged = [run_state(load("flag_rotation"), np.eye(8)[-e % 8])[8 + -e % 8] for e in energies]
    assert linregress(energies, np.log(np.abs(flagged) ** 2)).slope == pytest.approx(-1)


def test_zero_reflection():
    final = run_state(load("zero_reflection"), np.full(256, 1 / 16))
    assert np.allclose(16 * final[:256], [-1] + [1] * 255)


def test_gibbs_preparation():
    circuit = load("gibbs_preparation")
    state, rate = accepted_state(accepted_amplitudes(run_state(circuit), circuit), 3)
    assert trace_norm(state - exact_gibbs(H[:3, :3])) <= 0.5 / 8
    assert rate > 0.5
