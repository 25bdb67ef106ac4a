"""How a run ends: what it claims, and what it keeps."""

import itertools
import signal

import numpy as np
import pytest

import hu_quantum as hq
from hu_quantum.cli.main import main


def interrupt(step):
    raise KeyboardInterrupt


def test_an_interrupt_returns_or_raises_with_the_result():
    options = {"backend": "classical", "seed": 1, "callback": interrupt}
    returned = hq.solve(hq.example("karate"), **options)
    with pytest.raises(KeyboardInterrupt) as caught:
        hq.solve(hq.example("karate"), on_interrupt="raise", **options)
    assert returned.status == "interrupted"
    assert caught.value.result.to_json() == returned.to_json()


@pytest.mark.posix
def test_sigterm_ends_the_command_as_ctrl_c_does(tmp_path, monkeypatch):
    def terminate(*arguments):
        assert callable(signal.getsignal(signal.SIGTERM))
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr("hu_quantum.io.checkpoint.Checkpoint.save", terminate)
    monkeypatch.chdir(tmp_path)
    before = signal.getsignal(signal.SIGTERM)
    command = "solve --example karate --backend classical --checkpoint run.json --out r.json"
    assert main(command.split()) == 130
    assert hq.verify(hq.example("karate"), hq.Result.load("r.json")).ok
    assert signal.getsignal(signal.SIGTERM) == before


@pytest.mark.slow
def test_a_checkpoint_keeps_the_best_solution_of_a_timed_search(tmp_path, monkeypatch):
    problem = hq.Problem.maxcut(hq.families.regular(100, 5, seed=1))
    options = {"backend": "classical", "seed": 1, "checkpoint": tmp_path / "run.json"}
    first = hq.solve(problem, search_time=0.05, **options)
    assert first.value > first.rounded_value
    search = hq.solver.find_feasible
    monkeypatch.setattr(
        hq.solver, "find_feasible", lambda *x, **kw: search(*x, **kw | {"local_search": False})
    )
    again = hq.solve(problem, **options)
    assert again.value == first.value and hq.verify(problem, again).ok


@pytest.mark.slow
def test_a_proved_optimum_has_converged_whatever_the_gap():
    result = hq.solve(hq.example("florentine"), exact=True, gap=1e-14, seed=1)
    assert (result.optimal, result.status) == (True, "converged")


@pytest.mark.slow
@pytest.mark.parametrize("local_search", [True, False])
def test_auto_tightens_a_loose_bound_classically(local_search):
    sizes, gains = np.array([3, 5, 7, 8, 9, 11]), np.array([4, 6, 9, 9, 12, 13])
    q = 20 * (np.outer(sizes, sizes) - np.diag(2 * 20 * sizes)) - np.diag(gains)
    problem = hq.Problem.qubo(q, offset=20 * 20**2)  # the sizes must sum to 20
    least = min(map(problem.value, itertools.product((0, 1), repeat=6)))
    result = hq.solve(problem, seed=1, local_search=local_search)
    assert (result.backend, result.status, result.bound) == ("aer", "converged", least)
    assert result.sdp_lower < least - 10 and "from classical branch-and-bound" in str(result)
    assert local_search or result.value == pytest.approx(result.rounded_value)
    assert hq.verify(problem, result).ok
    assert hq.solve(problem, backend="aer", seed=1).proof is None


@pytest.mark.slow
def test_the_tightened_answer_is_no_worse_than_the_classical_backends():
    sizes, gains = np.random.default_rng(3).integers(1, 20, (2, 40))  # too many to enumerate
    half = sizes.sum() // 2
    q = 20 * (np.outer(sizes, sizes) - np.diag(2 * half * sizes)) - np.diag(gains)
    problem = hq.Problem.qubo(q, offset=20 * half**2)
    result, classical = hq.solve(problem, seed=1), hq.solve(problem, backend="classical", seed=1)
    assert result.sdp_lower < 10 * classical.bound
    assert classical.bound <= result.bound <= result.value <= classical.value
    assert hq.verify(problem, result).ok


@pytest.mark.slow
def test_an_estimate_that_converged_after_a_veto_did_not_fall_short():
    problem = hq.Problem.maxcut([(0, 1, 1), (2, 3, 100)])
    design = {"sampling": "even", "filter": "polynomial", "block_encoding": "colours"}
    found = hq.estimate(problem, eps=0.01, seed=1, **design)
    assert found.status == "converged" and found.message.startswith("the certificate vetoed")
