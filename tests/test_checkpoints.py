import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from qiskit_aer import AerSimulator

from hu_quantum import InputError, example, solve, verify
from tests.references import but_for_simulated_gates

RUNS = {
    "aer": {"backend": "aer", "eps": 0.05},
    "tapered": {"backend": "aer", "eps": 0.05, "ground_energy": "measured"},
    "paper": {"backend": "classical", "method": "paper", "eps": 0.5},
    "dense": {"backend": "classical", "oracle": "dense"},
    "matrix-free": {"backend": "classical", "oracle": "matrix-free"},
    "low-rank": {"backend": "classical", "oracle": "low-rank", "gap": 1e-9},
    "device": {"backend": AerSimulator(), "eps": 0.1},
}

# Dies by SIGKILL at the given call of a function, with no chance to tidy up.
KILLED = """
import os, pydoc, signal, sys
from hu_quantum.cli.main import main
owner, name = sys.argv[1].rsplit(".", 1)
owner, calls = pydoc.locate(owner), iter(range(int(sys.argv[2]) - 1))
original = getattr(owner, name)
def dying(*arguments):
    if next(calls, None) is None:
        os.kill(os.getpid(), signal.SIGKILL)
    return original(*arguments)
setattr(owner, name, dying)
main(sys.argv[3:])
"""


@pytest.mark.slow
@pytest.mark.posix
def test_a_run_killed_again_and_again_ends_like_an_undisturbed_one(cli, tmp_path):
    command = ["solve", "--example", "florentine", "--seed", "5", "--json"]
    resumable = [*command, "--checkpoint", str(tmp_path / "run.json")]
    saved = []
    for place, call in [
        ("hu_quantum.backends.simulators.aer._run", 2),  # within the first state
        ("os.fsync", 2),  # half way through writing the checkpoint
        ("hu_quantum.backends.simulators.aer._run", 8),
        (
            "hu_quantum.updates.measured_stop.DeferredCertificate.update",
            2,
        ),  # measured, not yet saved
    ]:
        process = subprocess.run([sys.executable, "-c", KILLED, place, str(call), *resumable])
        assert process.returncode == -signal.SIGKILL
        if (tmp_path / "run.json").exists():
            saved.append(len(json.loads((tmp_path / "run.json").read_text())["loop"]["history"]))
    assert saved == [1, 2, 3]
    assert but_for_simulated_gates(cli(*resumable)[1]) == but_for_simulated_gates(cli(*command)[1])


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_every_backend_resumes_and_keeps_a_drawn_seed(name, tmp_path):
    options = {**RUNS[name], "checkpoint": tmp_path / "run.json"}
    begun = solve(example("paw"), max_iterations=1, **options)
    resumed = solve(example("paw"), **options)
    assert (begun.status, resumed.seed) == ("limit", begun.seed)
    assert but_for_simulated_gates(resumed.to_json()) == but_for_simulated_gates(
        solve(example("paw"), seed=begun.seed, **RUNS[name]).to_json()
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_the_samples_of_each_format_version_resume(name, tmp_path):
    samples = sorted(Path(__file__).parent.glob(f"samples/checkpoint-v*-{name}.json"))
    assert samples
    for sample in samples:
        steps, path = [], shutil.copy(sample, tmp_path / "run.json")
        result = solve(example("paw"), checkpoint=path, callback=steps.append, **RUNS[name])
        assert (result.status, result.seed, steps[0].iteration) == ("converged", 1, 2)
        assert verify(example("paw"), result).ok


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("karate", {}, "another problem"),
        ("paw", {"eps": 0.3}, "eps = 0.1"),
        ("paw", {"seed": 2}, "seed = 1"),
        ("paw", {"backend": "classical"}, "backend = aer"),
        ("paw", {"evolution": "walk"}, "evolution = trotter"),
    ],
)
def test_another_runs_checkpoint_is_refused_and_left_alone(tmp_path, name, options, cause):
    path = tmp_path / "run.json"
    solve(example("paw"), seed=1, max_iterations=1, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=cause):
        solve(example(name), checkpoint=path, **options)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) // 2],
        lambda text: "my notes",
        lambda text: text.replace('"format_version": 4', '"format_version": 99'),
        lambda text: text.replace('"beta": 3.0', '"beta": 4.0'),
        lambda text: text.replace('"history"', '"story"'),
    ],
)
def test_a_damaged_checkpoint_gets_one_line(cli, tmp_path, damage):
    path = tmp_path / "run.json"
    solve(example("paw"), seed=1, max_iterations=1, checkpoint=path)
    path.write_text(damaged := damage(path.read_text()))
    status, _, err = cli("solve", "--example", "paw", "--checkpoint", path)
    assert (status, err.count("\n"), path.read_text()) == (2, 1, damaged)


def test_a_released_checkpoint_resumes_under_the_certificate(tmp_path):
    sample = Path(__file__).parent / "samples/checkpoint-v1-aer.json"
    path = shutil.copy(sample, tmp_path / "run.json")
    with pytest.raises(InputError, match="stop = certificate"):
        solve(example("paw"), checkpoint=path, stop="measured", **RUNS["aer"])
    solve(example("paw"), checkpoint=path, max_iterations=2, **RUNS["aer"])
    resumed = solve(example("paw"), checkpoint=path, **RUNS["aer"])
    undisturbed = solve(example("paw"), seed=1, stop="certificate", **RUNS["aer"])
    uncounted = {"simulated_gates": 0, "folded_states": 0}  # That release counted neither.
    assert resumed.resources | uncounted == undisturbed.resources | uncounted
    assert resumed.sdp_upper == undisturbed.sdp_upper


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_released_checkpoint_keeps_its_even_sampling(version, tmp_path):
    sample = Path(__file__).parent / f"samples/checkpoint-v{version}-aer.json"
    path = shutil.copy(sample, tmp_path / "run.json")
    with pytest.raises(InputError, match="sampling = even"):
        solve(example("paw"), checkpoint=path, sampling="tapered", **RUNS["aer"])
    resumed = solve(example("paw"), checkpoint=path, max_iterations=2, **RUNS["aer"])
    assert resumed.resources["sampling"] == "even"
    assert min(step.accepted_shots for step in resumed.history) >= 4 * 200
