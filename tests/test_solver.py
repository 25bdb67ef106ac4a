import dataclasses
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import hu_quantum
from hu_quantum import InputError, Problem, example, solve


@pytest.mark.parametrize(
    ("n", "options", "backend"),
    [
        (8, {}, "aer"),
        (65, {}, "classical"),
        (8, {"oracle": "dense"}, "classical"),
        (60, {"gap": 1e-6}, "classical"),  # the circuits would not fit
        (65, {"evolution": "trotter", "eps": 0.9}, "aer"),
    ],
)
def test_what_auto_chooses(n, options, backend):
    assert solve(Problem.maxcut(nx.cycle_graph(n)), seed=0, **options).backend == backend


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        *(({"eps": eps}, "eps is") for eps in (0, 1, -0.1, np.nan, np.inf, "0.1")),
        ({"gap": 2}, "gap is"),
        ({"eps": 0.1, "gap": 0.1}, "only one"),
        ({"method": "paper", "gap": 0.1}, "not gap="),
        ({"method": "quick"}, "fast, paper"),
        ({"backend": "qpu"}, "no backend"),
        ({"backend": 3}, "BackendV2 or Sampler"),
        ({"seed": -1}, "seed is"),
        ({"time_limit": 0}, "time_limit is"),
        ({"rounds": -1}, "rounds is"),
        ({"phase_bits": 1}, "at least 3"),
        ({"trotter_order": 3}, "1, 2, 4"),
        ({"backend": "classical", "level": "gates"}, "level= has no meaning"),
        ({"backend": "aer", "twirling": True}, "twirling= has no meaning"),
        ({"backend": "fake_manila", "evolution": "walk"}, "evolution= has no meaning"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        solve(example("paw"), **options)


def test_wrong_kinds_of_argument():
    with pytest.raises(InputError, match=r"Problem\.maxcut"):
        solve(nx.path_graph(3))
    with pytest.raises(TypeError, match="epsilon"):
        solve(example("paw"), epsilon=0.1)


@pytest.mark.parametrize("backend", ["aer", "classical"])
@pytest.mark.parametrize("limit", [{"time_limit": 1e-9}, {"max_iterations": 1}])
def test_limits_leave_valid_bounds(backend, limit):
    result = solve(example("florentine"), backend=backend, eps=0.01, seed=0, **limit)
    assert result.status == "limit"
    assert result.value <= 17
    assert result.sdp_lower <= 17.58132 <= result.sdp_upper
    assert hu_quantum.verify(example("florentine"), result).ok


def test_with_no_time_at_all_the_cut_is_still_a_random_one():
    result = solve(Problem.maxcut(nx.cycle_graph(1000)), time_limit=1e-9, seed=0)
    assert (result.iterations, result.value > 500) == (0, True)


def test_ctrl_c_in_local_search_keeps_the_bounds(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("hu_quantum.rounding.solutions.search", interrupt)
    result = solve(example("florentine"), backend="classical", seed=0)
    assert (result.status, result.value, result.gap < 1e-3) == ("interrupted", 17, True)


def test_numpy_scalars_are_options_like_any_other():
    options = {
        "eps": np.float32(0.25),
        "rounds": np.int64(1),
        "phase_bits": np.int64(5),
        "seed": np.int64(1),
    }
    plain = {name: value.item() for name, value in options.items()}
    assert solve(example("paw"), **options).to_json() == solve(example("paw"), **plain).to_json()


def test_vanishing_weights_are_refused():
    with pytest.raises(InputError, match="rescale"):
        Problem.maxcut([(0, 1, 1e-310)])


def test_ctrl_c_returns_the_best_so_far():
    seen = []

    def interrupt(step):
        seen.append(step)
        if step.iteration == 2:
            raise KeyboardInterrupt

    result = solve(example("florentine"), seed=0, callback=interrupt)
    assert (result.status, result.iterations, result.history[0]) == ("interrupted", 2, seen[0])
    # The certificate has run since the last step was seen.
    assert seen[-1].sdp_lower < result.sdp_lower == result.history[-1].sdp_lower
    assert result.sdp_lower <= 17.58132 <= result.sdp_upper
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.value = 18


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem",
    [
        Problem.qubo([[-1, 2, 0], [0, -1, 3], [0, 0, 1]]),
        Problem.ising({(0, 1): 1.0, (1, 2): -2.0}, [0.5, 0, -1]),
        Problem.inf1_norm([[1, -2, 3], [2, 1, -1]]),
        Problem.cut_norm([[1, -2], [2, 1]]),
        Problem.communities(nx.barbell_graph(3, 0)),
        Problem.centred_maxcut(nx.cycle_graph(5)),
    ],
    ids=lambda problem: problem.kind,
)
@pytest.mark.parametrize("backend", ["aer", "sampler"])
def test_every_kind_of_problem_runs_on_circuits(problem, backend):
    from qiskit.primitives import StatevectorSampler

    result = solve(
        problem, backend=StatevectorSampler() if backend == "sampler" else backend, eps=0.2, seed=0
    )
    tight = solve(problem, backend="classical", gap=1e-5, seed=0)
    assert result.status == "converged"
    assert result.value == pytest.approx(tight.value)
    assert result.sdp_lower <= tight.sdp_upper
    assert tight.sdp_lower <= result.sdp_upper


def test_the_public_names_all_load():
    assert all(getattr(hu_quantum, name).__name__.endswith(name) for name in hu_quantum.__all__)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], ["numpy", "qiskit", "matplotlib"]),
        (["solve", "--example", "paw", "--backend", "classical"], ["qiskit", "matplotlib"]),
        (["solve", "--example", "paw"], ["matplotlib", "qiskit_ibm_runtime"]),
    ],
)
def test_heavy_libraries_load_only_when_needed(arguments, absent):
    script = (
        "import contextlib, sys; from hu_quantum.cli.main import main\n"
        f"with contextlib.suppress(SystemExit): main({arguments})\n"
        f"assert not set({absent}) & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
