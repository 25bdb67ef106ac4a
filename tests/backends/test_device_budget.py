"""What a run reports and what it may spend, beside the bill of the mock of the service."""

import json

import pytest
from qiskit_ibm_runtime import Batch, QiskitRuntimeService, Sampler, Session

from hu_quantum import InputError, example, solve
from tests.ibm_mock.api import FRACTIONAL, NAME
from tests.ibm_mock.commands import COMMAND, attempt, finish, seconds, states

SESSION = ("--mode", "session")
lagging = pytest.mark.parametrize("lag", [0, 1000], ids=["prompt", "lagging"])


def is_just_above(reported, bill):
    """The clock of each session is rounded up to a whole second."""
    return bill <= reported <= bill + 3


@pytest.mark.slow
def test_the_budget_holds_and_spans_reruns(ibm, cli):
    for _ in range(2):
        status, _, err = attempt(cli, "--max-qpu-seconds", 7)
        assert (status, "raise --max-qpu-seconds" in err) == (3, True)
        assert [job.cap for job in ibm.jobs] == [7]
    assert finish(cli, "--max-qpu-seconds", 100)["iterations"] == len(ibm.jobs)


@pytest.mark.slow
def test_jobs_that_are_not_yet_billed_count_at_the_most_they_can_cost(ibm, cli):
    ibm.usage_lag, ibm.qpu_seconds, ibm.run_seconds = 1000, 9, 30
    status, result, err = attempt(cli, "--max-qpu-seconds", 18)
    assert (status, "not yet billed" in err, len(ibm.jobs)) == (3, True, 1)
    assert (seconds(result), result["resources"]["qpu_seconds_final"]) == (18, False)
    ibm.usage_lag = 30
    status, result, _ = attempt(cli, "--max-qpu-seconds", 18)
    assert (status, seconds(result), ibm.bill(), len(ibm.jobs)) == (3, 18, 18, 2)
    ibm.usage_lag = 1000
    assert seconds(states(cli, 3)) >= ibm.bill() == 27


@pytest.mark.slow
@pytest.mark.parametrize(("mode", "kind"), [("batch", "batch"), ("session", "dedicated")])
def test_batches_and_sessions_are_opened_once_and_closed(ibm, cli, mode, kind):
    assert is_just_above(seconds(states(cli, 2, "--mode", mode)), ibm.bill())
    (group,) = ibm.groups
    assert (group.mode, bool(group.closed), group.jobs) == (kind, True, ibm.jobs)


def test_a_sessions_forecast_counts_the_clock_and_disowns_the_budget(ibm, cli):
    job, session = (
        json.loads(cli(*COMMAND, "--dry-run", "--json", "--max-qpu-seconds", 60, *mode)[1])
        for mode in ((), SESSION)
    )
    assert session["qpu_seconds"] == pytest.approx(job["qpu_seconds"] + 60 * job["jobs"])
    assert any("cannot be hard in a session" in note for note in session["notes"])


@pytest.mark.slow
@lagging
def test_a_session_takes_no_job_that_its_last_shows_will_not_fit(ibm, cli, lag):
    ibm.run_seconds, ibm.usage_lag = 50, lag
    status, result, _ = attempt(cli, *SESSION, "--max-qpu-seconds", 60)
    assert (status, len(ibm.jobs), ibm.groups[0].max_time) == (3, 1, 60)
    assert is_just_above(seconds(result), ibm.bill())
    assert ibm.bill() < 55  # so nothing slept for the usage while the session was open


@pytest.mark.slow
@lagging
def test_a_session_is_counted_across_timeouts(ibm, cli, lag):
    ibm.run_seconds, ibm.usage_lag = 50, lag
    for _ in range(4):
        _, result, _ = attempt(cli, *SESSION, "--max-qpu-seconds", 120, "--job-timeout", 20)
        assert seconds(result) >= ibm.bill()
        ibm.sleep(500)
    assert "raise --max-qpu-seconds" in result["message"]
    assert (result["iterations"], [group.max_time for group in ibm.groups]) == (2, [120, 70])
    assert is_just_above(seconds(result), ibm.bill())
    assert ibm.bill() == 100


def test_a_job_that_outlasts_the_budget_is_owned_up_to(ibm, cli):
    ibm.run_seconds = 100
    _, result, err = attempt(cli, *SESSION, "--max-qpu-seconds", 60)
    assert err.index("cannot be hard") < err.index("the budget was overrun by 40")
    assert is_just_above(seconds(result), ibm.bill())


@pytest.mark.slow
def test_a_session_that_was_left_open_is_closed_and_counted_by_the_rerun(ibm, cli):
    ibm.mishaps[0] = "no reply"
    status, _, err = attempt(cli, *SESSION)
    assert (status, "cannot close the session" in err) == (1, True)
    ibm.offline = False
    ibm.sleep(200)
    assert is_just_above(seconds(states(cli, 1)), ibm.bill())
    assert (ibm.bill() > 190, len(ibm.jobs), bool(ibm.groups[0].closed)) == (True, 1, True)


@pytest.mark.slow
def test_a_session_that_falls_idle_is_not_counted_until_it_wakes(ibm):
    ibm.idle_seconds, ibm.queue_seconds = 30, 500
    options = {"backend": NAME, "confirm": lambda _: True, "mode": "session", "max_iterations": 2}
    result = solve(example("paw"), callback=lambda _: ibm.sleep(100), **options)
    assert ibm.bill() == 2 * (ibm.run_seconds + ibm.idle_seconds)
    assert is_just_above(result.resources["qpu_seconds"], ibm.bill())


@pytest.mark.slow
@lagging
@pytest.mark.parametrize("way", ["sampler", "with", "with, by name"])
def test_the_users_own_session_is_counted_and_left_open(ibm, way, lag):
    ibm.run_seconds, ibm.usage_lag = 22, lag
    backend = QiskitRuntimeService().backend(NAME)
    session = Session(backend)

    def run(backend):
        with pytest.warns(UserWarning, match="until you close it.*cannot be hard"):
            result = solve(
                example("paw"), backend=backend, confirm=True, max_qpu_seconds=60, seed=1
            )
        assert (result.iterations, ibm.groups[0].closed) == (2, None)
        assert is_just_above(result.resources["qpu_seconds"], ibm.bill())
        assert 44 < ibm.bill() < 60

    if way == "sampler":
        run(Sampler(session))
    else:
        with session:
            run(backend if way == "with" else NAME)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:jobs go to")
def test_other_work_in_the_users_session_is_not_the_runs(ibm):
    sampler = Sampler(Session(QiskitRuntimeService().backend(NAME)))

    def cost(checkpoint):
        options = {"confirm": True, "max_iterations": 1, "checkpoint": checkpoint}
        return solve(example("paw"), backend=sampler, **options).resources["qpu_seconds"]

    first = cost("first.json")
    ibm.sleep(300)
    assert (ibm.run_seconds <= cost("second.json") < 20, cost("first.json")) == (True, first)


@pytest.mark.slow
def test_the_users_batch_is_never_replaced(ibm):
    ibm.run_seconds = 700
    with Batch(QiskitRuntimeService().backend(NAME)):
        with pytest.raises(InputError, match=f"on {NAME}, not {FRACTIONAL}"):
            solve(example("paw"), backend=FRACTIONAL, confirm=True)
        result = solve(example("paw"), backend=NAME, confirm=True)
    assert (result.iterations, "has ended" in result.message, len(ibm.groups)) == (1, True, 1)
    assert result.resources["qpu_seconds"] == ibm.bill()
