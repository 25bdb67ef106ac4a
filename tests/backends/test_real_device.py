"""Runs on ``ibm_NAME``, against the mock of the service: consent, accounts and instances."""

import io
import sys
import tomllib
from pathlib import Path

import pytest
from qiskit_ibm_runtime import Batch, QiskitRuntimeService, Sampler
from qiskit_ibm_runtime.accounts import AccountManager, AccountNotFoundError
from qiskit_ibm_runtime.api.client import RuntimeClient
from qiskit_ibm_runtime.utils import default_session

from hu_quantum import InputError, Problem, Result, example, forecast, solve, verify
from hu_quantum.backends.devices import jobs
from hu_quantum.backends.devices.ibm_account import SUPPORTED_RUNTIME
from tests.ibm_mock.api import FRACTIONAL, FREE, KEY_LIKE, NAME, PAID, TOKEN
from tests.ibm_mock.commands import COMMAND, attempt, finish, seconds, states


@pytest.mark.slow
def test_one_job_an_iteration_and_a_finished_run_is_not_paid_for_again(ibm, cli):
    result = finish(cli, "--out", "result.json")
    resources = result["resources"]
    assert result["backend"] == NAME
    assert resources["job_ids"] == [job.id for job in ibm.jobs]
    assert resources["jobs"] == result["iterations"]
    assert (seconds(result), resources["qpu_seconds_final"]) == (ibm.bill(), True)
    assert resources["shots"] == sum(2 * job.shots for job in ibm.jobs)
    assert not ibm.groups
    assert verify(example("paw"), Result.load("result.json")).ok
    assert finish(cli) == result
    assert len(ibm.jobs) == resources["jobs"]
    assert all(s not in path.read_text() for path in Path().iterdir() for s in (TOKEN, FREE))


@pytest.mark.slow
def test_nothing_is_sent_without_consent(ibm, cli, monkeypatch):
    status, out, _ = cli(*COMMAND, "--dry-run")
    assert status == 0
    assert all(word in out for word in ("two-qubit", "fidelity", "QPU seconds", "plan: open"))
    status, _, err = cli(*COMMAND, "--mode", "session")
    assert (status, "--yes" in err, ibm.groups) == (2, True, [])
    with pytest.raises(InputError, match="confirm=True"):
        solve(example("paw"), backend=QiskitRuntimeService().backend(NAME))
    with pytest.raises(InputError, match="confirm=True"):
        solve(example("paw"), backend=NAME, confirm="no")
    for answer, expected in (("\n", 2), ("y\n", 3)):
        assert not ibm.jobs
        keyboard = io.StringIO(answer)
        keyboard.isatty = lambda: True
        monkeypatch.setattr(sys, "stdin", keyboard)
        assert cli(*COMMAND, "--max-iterations", 1)[0] == expected
    assert len(ibm.jobs) == 1


def test_equivalent_commands_share_a_checkpoint_but_never_at_once(ibm, cli):
    def second_run(step):
        status, _, err = attempt(cli)
        assert (status, "another run" in err) == (2, True)

    solve(example("paw"), backend=NAME, confirm=True, callback=second_run, seed=1, max_iterations=1)
    states(cli, 2, "--eps", 0.1, "--synthesis", "product")
    status, _, err = attempt(cli, "--synthesis", "eigenvectors")
    assert (status, "synthesis = product" in err, len(ibm.jobs)) == (2, True, 2)


def test_shots_past_the_job_limit_are_split(ibm, cli, monkeypatch):
    monkeypatch.setattr(jobs, "MOST_EXECUTIONS", 3000)
    assert states(cli, 1)["resources"]["shots"] == 8000
    assert [job.shots for job in ibm.jobs] == [1333, 1333, 1334]


@pytest.mark.slow
def test_submissions_are_paced_across_reruns(ibm, cli, monkeypatch):
    monkeypatch.setattr(jobs, "MOST_EXECUTIONS", 2000)
    ibm.queue_seconds, ibm.run_seconds = 0, 1
    states(cli, 1)
    states(cli, 2)
    assert len(ibm.jobs) > 5
    assert ibm.throttled == 0


def test_a_samplers_own_cap_is_kept(ibm):
    backend = QiskitRuntimeService().backend(NAME)
    sampler = Sampler(backend, {"max_execution_time": 10})
    solve(example("paw"), backend=sampler, confirm=True, max_qpu_seconds=600, max_iterations=1)
    assert ibm.jobs[0].cap == 10
    with pytest.raises(InputError, match=r"Sampler\(mode"):
        solve(example("paw"), backend=Batch(backend))


@pytest.mark.parametrize(
    "execution",
    [
        {"meas_type": "kerneled"},
        {"meas_type": "avg_kerneled"},
        {"init_qubits": False},
        {"rep_delay": 0.01},
    ],
    ids=str,
)
def test_a_sampler_whose_jobs_would_be_useless_is_refused_before_the_first(ibm, execution):
    sampler = Sampler(QiskitRuntimeService().backend(NAME), {"execution": execution})
    with pytest.raises(InputError, match=f"options.execution.{next(iter(execution))} is"):
        solve(example("paw"), backend=sampler, confirm=True, mode="session")
    assert (ibm.posts, ibm.groups) == (0, [])


def test_the_forecast_and_the_cap_follow_the_delay_and_the_shots_of_a_sampler(ibm):
    twirling = {"enable_gates": True, "num_randomizations": 2, "shots_per_randomization": 5000}
    options = {"execution": {"rep_delay": 0.0005}, "twirling": twirling}
    sampler = Sampler(QiskitRuntimeService().backend(NAME), options)
    pair, a_job = Problem.maxcut([(0, 1)]), 2 + 2 * 10_000 * (0.0005 + 0.0001)
    told = forecast(pair, backend=sampler)
    assert told.qpu_seconds == pytest.approx(told.jobs * a_job)
    run = solve(pair, backend=sampler, confirm=True, max_qpu_seconds=600, max_iterations=1)
    assert run.resources["shots"] == 2 * 10_000
    assert ibm.jobs[0].cap == pytest.approx(3 * a_job + 10, abs=1)


@pytest.mark.parametrize(
    ("holder", "name"),
    [
        ("service", "_get_api_client"),
        ("service", "_get_or_create_cloud_client"),
        ("backend", "_instance"),
        ("batch", "_backend"),
        ("module", "get_cm_session"),
        ("client", "list_backends"),
        ("client", "session_details"),
        ("client", "close_session"),
    ],
)
def test_a_missing_private_name_is_a_version_mismatch(ibm, monkeypatch, holder, name):
    backend = QiskitRuntimeService().backend(NAME)
    batch = Batch(backend)
    sampler = Sampler(batch)
    monkeypatch.setattr(batch, "backend", lambda: NAME)  # a new version would mend its own uses
    holders = {"service": QiskitRuntimeService, "client": RuntimeClient, "module": default_session}
    monkeypatch.delattr({**holders, "backend": backend, "batch": batch}[holder], name)
    with pytest.raises(InputError, match=f"version mismatch: .*{name}.*pip install"):
        solve(example("paw"), backend=sampler if holder == "batch" else backend, confirm=True)
    assert ibm.posts == 0


def test_a_version_mismatch_at_login_names_the_versions_of_the_extra(ibm, cli, monkeypatch):
    service = QiskitRuntimeService()
    del service._backend_instance_groups
    monkeypatch.setattr("qiskit_ibm_runtime.QiskitRuntimeService", lambda: service)
    status, _, err = attempt(cli)
    assert (status, SUPPORTED_RUNTIME in err, "network" in err) == (2, True, False)
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert project["optional-dependencies"]["ibm"] == [SUPPORTED_RUNTIME]


@pytest.mark.parametrize("twirling", [False, True])
def test_a_backend_with_fractional_gates_runs_twirled_or_not(ibm, twirling):
    backend, seen = QiskitRuntimeService().backend(FRACTIONAL, use_fractional_gates=True), []
    assert "rzz" in backend.target
    result = solve(
        Problem.maxcut([(0, 1)]),
        backend=backend,
        twirling=twirling,
        max_iterations=1,
        confirm=lambda forecast: seen.append(str(forecast)) is None,
    )
    assert (result.iterations, "cannot be twirled" in seen[0]) == (1, twirling)


def test_jobs_go_to_the_instance_of_the_backend_that_was_given(ibm):
    backend = QiskitRuntimeService().backend(NAME, instance=PAID)
    solve(example("paw"), backend=backend, confirm=True, max_iterations=1)
    assert [job.instance for job in ibm.jobs] == [PAID]


@pytest.mark.slow
def test_a_lost_reply_is_found_in_any_instance(ibm, cli):
    ibm.mishaps[0] = "no reply"
    assert attempt(cli)[0] == 1
    ibm.offline, ibm.saved_instance = False, PAID
    ibm.failures[f"GET /api/v1/jobs {FREE}"] = 500
    assert (attempt(cli)[0], len(ibm.jobs)) == (1, 1)
    ibm.failures.clear()
    _, result, err = attempt(cli, "--max-iterations", 2)
    assert [job.instance for job in ibm.jobs] == [FREE, PAID]
    assert "unlike this checkpoint's earlier ones" in err
    assert seconds(result) == ibm.bill()


def test_a_rerun_keeps_to_its_instance(ibm, cli):
    ibm.saved_instance = PAID
    states(cli, 1)
    ibm.saved_instance = None
    states(cli, 2)
    assert [job.instance for job in ibm.jobs] == [PAID, PAID]


def test_a_free_instance_that_cannot_be_listed_is_no_reason_to_pay(ibm, cli):
    ibm.mishaps[0] = "no reply"
    assert attempt(cli)[0] == 1
    ibm.offline, ibm.failures = False, {f"/backends {FREE}": 500}
    status, _, err = attempt(cli)
    assert (status, "cannot reach IBM Quantum" in err) == (1, True)
    on_the_paid_plan = QiskitRuntimeService().backend(NAME)
    ibm.failures.clear()
    solve(example("paw"), backend=on_the_paid_plan, confirm=True, max_iterations=2)
    assert [job.instance for job in ibm.jobs] == [FREE, FREE]


def test_an_instance_that_is_closed_to_the_user_blocks_nothing(ibm, cli):
    ibm.mishaps[0], ibm.failures = "never arrives", {FREE: 403}
    assert attempt(cli)[0] == 1
    states(cli, 1)
    assert [job.instance for job in ibm.jobs] == [PAID]


@pytest.mark.parametrize(
    "path", ["/identity", "/search", "/backends ", "/configuration", "/properties", None]
)
def test_an_outage_is_not_blamed_on_the_account(ibm, cli, path):
    ibm.failures, ibm.offline = {path: 503} if path else {}, path is None
    status, _, err = cli(*COMMAND, "--dry-run")
    last = err.splitlines()[-1]
    assert (status, "status page" in last) == (1, True)
    assert all(word not in last for word in ("overwrite", KEY_LIKE))


def test_a_refused_or_missing_account_names_its_cure(ibm, cli, monkeypatch):
    def nothing_saved(**_):
        raise AccountNotFoundError("none")

    ibm.valid_token = "another"
    status, _, err = cli(*COMMAND)
    assert (status, err.count("\n"), "save it again" in err, TOKEN in err) == (2, 1, True, False)
    monkeypatch.setattr(AccountManager, "get", nothing_saved)
    status, _, err = cli(*COMMAND)
    assert (status, err.count("\n"), "save_account" in err) == (2, 1, True)


def test_an_unknown_name_lists_the_accounts_backends(ibm, cli):
    status, _, err = cli("solve", "--example", "paw", "--backend", "ibm_nowhere")
    assert (status, NAME in err.splitlines()[-1]) == (2, True)


@pytest.mark.parametrize("name", [NAME, "fake_marrakesh"])
def test_a_missing_extra_names_its_install_command(ibm, cli, monkeypatch, name):
    for module in ("qiskit_ibm_runtime", "qiskit_ibm_runtime.fake_provider"):
        monkeypatch.setitem(sys.modules, module, None)
    status, _, err = cli("solve", "--example", "paw", "--backend", name)
    assert (status, 'pip install ".[ibm]"' in err) == (2, True)
