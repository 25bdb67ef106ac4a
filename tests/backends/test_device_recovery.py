"""Whatever goes wrong with a job on the mock of the service, none is paid for twice."""

import time

import pytest
from qiskit_ibm_runtime import QiskitRuntimeService, Sampler

from hu_quantum import BackendError, InputError, example, solve, solve_sdp
from hu_quantum.backends.devices import jobs
from tests.ibm_mock.api import NAME, TOKEN
from tests.ibm_mock.commands import attempt, seconds, states
from tests.sdp.problems import DIMER


@pytest.mark.slow
@pytest.mark.parametrize("mishap", ["fails", "cancelled", "ran too long"])
def test_a_job_with_no_result_is_the_only_one_repeated(ibm, cli, mishap):
    ibm.mishaps[1] = mishap
    status, _, err = attempt(cli)
    assert status == 1
    assert "job job1 gave no result" in err.splitlines()[-1]
    assert (seconds(states(cli, 2)), len(ibm.jobs)) == (ibm.bill(), 3)


@pytest.mark.slow
@pytest.mark.parametrize("mishap", ["no reply", "then offline", "never arrives", "download breaks"])
def test_a_lost_connection_never_submits_twice(ibm, cli, mishap):
    ibm.mishaps[0] = mishap
    status, _, err = attempt(cli)
    assert (status, "run the same command again" in err, TOKEN in err) == (1, True, False)
    if ibm.offline:
        assert attempt(cli)[0] == 1
    ibm.offline = False
    for job in ibm.jobs:
        job.mishap = None
    assert (seconds(states(cli, 1)), len(ibm.jobs)) == (ibm.bill(), 1)


@pytest.mark.slow
@pytest.mark.parametrize("limit", ["--job-timeout", "--time-limit"])
def test_a_queued_job_is_picked_up_later(ibm, cli, limit):
    ibm.mishaps[0] = "queued"
    status, result, _ = attempt(cli, limit, 30)
    assert status == 3
    assert result["sdp_lower"] <= 3.25 <= result["sdp_upper"]
    ibm.release()
    assert (seconds(states(cli, 1)), len(ibm.jobs)) == (ibm.bill(), 1)


def test_ctrl_c_while_waiting_keeps_the_job(ibm, cli, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(time, "sleep", interrupt)
        status, result, _ = attempt(cli)
    assert (status, result["status"]) == (130, "interrupted")
    assert "job job0 goes on and will be billed" in result["message"]
    states(cli, 1)
    assert len(ibm.jobs) == 1


def test_a_job_with_no_accepted_shot(ibm, cli):
    ibm.mishaps[0] = "flag stuck"
    status, result, err = attempt(cli)
    assert (status, result["iterations"], "was accepted" in err) == (3, 0, True)
    assert states(cli, 1)["resources"]["shots"] == sum(2 * job.shots for job in ibm.jobs) == 16_000


@pytest.mark.parametrize(("bad_replies", "twins"), [(1, 1), (6, 4)], ids=["answered", "raised"])
def test_the_twins_of_a_retried_post_are_cancelled_and_booked(ibm, cli, bad_replies, twins):
    ibm.mishaps, ibm.queue_seconds = dict.fromkeys(range(bad_replies), "bad gateway"), 100
    result = states(cli, 1)
    assert [job.status for job in ibm.jobs] == ["COMPLETED", *(twins * ["CANCELLED"])]
    assert (result["resources"]["jobs"], seconds(result)) == (1 + twins, ibm.bill())


@pytest.mark.slow
def test_twins_that_ran_while_the_service_was_out_of_reach_are_booked(ibm, cli):
    ibm.mishaps = {0: "bad gateway", 1: "bad gateway", 2: "no reply"}
    status, _, err = attempt(cli, "--max-qpu-seconds", 10)
    assert (status, "cannot be hard" in err, "twins" in err) == (1, True, True)
    ibm.offline = False
    ibm.sleep(100)
    status, result, _ = attempt(cli, "--max-qpu-seconds", 10)
    assert (status, result["iterations"], len(ibm.jobs)) == (3, 1, 3)
    assert seconds(result) == ibm.bill() == 15
    assert "the budget was overrun by 5 QPU seconds" in result["message"]


@pytest.mark.slow
def test_a_private_jobs_broken_download_does_not_block_the_checkpoint(ibm):
    sampler = Sampler(QiskitRuntimeService().backend(NAME), {"environment": {"private": True}})
    options = {"backend": sampler, "confirm": True, "max_iterations": 1}
    ibm.mishaps[0] = "download breaks"
    with pytest.raises(BackendError, match="result of job job0 is gone"):
        solve(example("paw"), **options)
    result = solve(example("paw"), **options)
    assert (result.iterations, result.resources["qpu_seconds"]) == (1, ibm.bill())
    assert [job.request["private"] for job in ibm.jobs] == [True, True]


@pytest.mark.slow
def test_a_result_that_is_missing_for_a_while_is_not_paid_for_again(ibm, cli):
    for status in (204, 404):
        ibm.failures["/results"] = status
        assert attempt(cli)[0] == 1
    ibm.failures.clear()
    assert (seconds(states(cli, 1)), len(ibm.jobs)) == (ibm.bill(), 1)


@pytest.mark.slow
def test_an_expired_batch_is_opened_again(ibm, cli):
    ibm.run_seconds = 700
    assert seconds(states(cli, 2, "--mode", "batch")) == ibm.bill()
    assert [job.group for job in ibm.jobs] == ibm.groups


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["batch", "session"])
def test_a_group_that_will_not_close_costs_no_result(ibm, cli, mode):
    ibm.failures["PATCH"] = 500
    assert "cannot close" in states(cli, 1, "--mode", mode)["message"]


@pytest.mark.slow
def test_a_second_solve_waits_out_the_rate_limit_that_the_first_used_up(ibm, cli, monkeypatch):
    monkeypatch.setattr(jobs, "MOST_EXECUTIONS", 200)
    ibm.queue_seconds, ibm.run_seconds = 0, 1
    runs = [states(cli, 1, "--shots", 60, "--checkpoint", name) for name in ("a.json", "b.json")]
    assert ibm.throttled == 1
    assert [run["resources"]["jobs"] for run in runs] == [3, 3]
    assert len({job.request["tags"][-1] for job in ibm.jobs}) == len(ibm.jobs) == 6


def test_a_throttled_retry_of_a_post_that_arrived_sends_no_twin(ibm, cli):
    ibm.mishaps, ibm.listing_lag = {0: "bad gateway", 1: "throttled"}, 30
    assert (seconds(states(cli, 1)), ibm.throttled, len(ibm.jobs)) == (ibm.bill(), 1, 1)


@pytest.mark.slow
def test_throttling_that_does_not_end_respects_the_time_limit_and_is_given_up(ibm, cli):
    ibm.failures["POST /api/v1/jobs"], started = 429, ibm.now
    status, result, _ = attempt(cli, "--time-limit", 30)
    assert (status, ibm.now - started < 40, "if job hu-" in result["message"]) == (3, True, True)
    status, _, err = attempt(cli)
    assert (status, "429" in err.splitlines()[-1], ibm.jobs) == (1, True, [])


@pytest.mark.slow
def test_an_sdp_has_the_same_consent_budget_and_recovery(ibm):
    run = {"backend": NAME, "eps": 0.15, "seed": 1}
    with pytest.raises(InputError, match="nothing was sent"):
        solve_sdp(DIMER, **run)
    short = solve_sdp(DIMER, confirm=True, max_qpu_seconds=1, **run)
    assert (short.status, short.iterations, ibm.posts) == ("limit", 0, 0)
    ibm.mishaps[1] = "no reply"
    with pytest.raises(BackendError, match="run the same command again"):
        solve_sdp(DIMER, confirm=True, **run)
    ibm.offline = False
    for job in ibm.jobs:
        job.mishap = None
    result = solve_sdp(DIMER, confirm=True, max_iterations=3, **run)
    assert result.iterations == len(ibm.jobs) == result.resources["jobs"] > 1
    assert result.resources["qpu_seconds"] == ibm.bill()
