"""Running jobs through a journal, so that none is paid for twice."""

import math
import secrets
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from hu_quantum.backends.devices.device import Device, Request
from hu_quantum.backends.devices.spending import Spending, qpu_seconds
from hu_quantum.backends.devices.transpiling import Transpiled
from hu_quantum.errors import BackendError, LimitReached
from hu_quantum.io.checkpoint import Checkpoint
from hu_quantum.options import DeviceOptions
from hu_quantum.seeds import child_seed

RERUN = "run the same command again"
_MINUTE = 61  # with a second to spare

MOST_EXECUTIONS = 10_000_000  # circuits × shots in one job, from IBM's documentation


class Poster:
    """Works on the journal's entries, and keeps the times of the last posts under ``sent``."""

    def __init__(
        self, device: Device, spending: Spending, journal: dict[str, Any], save: Callable[[], None]
    ) -> None:
        self._device, self._spending, self._save = device, spending, save
        self._sent: list[float] = journal.setdefault("sent", [])

    def keep_pace(self, check_clock: Callable[[], None]) -> None:
        """Wait until the service will take another job."""
        if len(self._sent) == self._device.posts_a_minute:
            free_at = min(self._sent[0], time.time()) + _MINUTE
            while time.time() < free_at:
                check_clock()
                time.sleep(1)

    def post(self, entry: dict[str, Any], request: Request) -> Any:
        """A request may have left jobs whether or not it raised, so the tag is always looked up."""
        cure = RERUN
        if self._device.metered:
            cure += f": it looks for the job by its tag, {request.tag}, before it sends another"
        try:
            with self._device.explaining("the submission broke off", cure):
                job = self._device.submit(request)
                entry["id"] = job.job_id()
        except BackendError:
            if job := self.find_quietly(entry):
                return job
            raise
        if self._device.billed:  # a simulator's job dies with the process, and costs nothing
            self.book(entry, entry["id"])
        self._save()
        return self.find_quietly(entry) or job

    def find(self, entry: dict[str, Any], everywhere: bool = False) -> Any:
        """The entry's job, if the service has it. It and its twins are booked."""
        jobs = self._device.find(entry["tag"], entry["id"], everywhere)
        if not jobs:
            return None
        for job in jobs:
            self.book(entry, job.job_id())
        entry["id"] = jobs[0].job_id()
        self._save()
        return jobs[0]

    def find_quietly(self, entry: dict[str, Any]) -> Any:
        """The same, but None if the service cannot be asked."""
        with self._device.best_effort():
            return self.find(entry)
        return None

    def book(self, entry: dict[str, Any], job_id: str) -> None:
        """Count a job against the budget and the pace, once."""
        is_new = self._spending.book(job_id, entry["estimate"], entry["cap"])
        if is_new and self._device.posts_a_minute:
            self._sent.append(time.time())
            del self._sent[: -self._device.posts_a_minute]


def split_shots(shots: int, circuits: int) -> list[int]:
    """The shots of each job, as few jobs as the limit allows."""
    jobs = math.ceil(shots / (MOST_EXECUTIONS // circuits))
    return [(shots + job) // jobs for job in range(jobs)]


class JobRunner:
    """Runs each iteration's jobs through a journal that is saved around every submission.

    An entry gets its tag before the job is sent, its id once that is known, and its counts at the
    end. A later process can therefore find the job, whenever this one stopped.
    """

    def __init__(
        self,
        device: Device,
        options: DeviceOptions,
        seed: np.random.SeedSequence,
        checkpoint: Checkpoint | None,
        check_clock: Callable[[], None],
    ) -> None:
        self._device, self._options, self._seed = device, options, seed
        self._checkpoint, self._check_clock = checkpoint, check_clock
        self._journal: dict[str, Any] = (checkpoint and checkpoint.load("jobs")) or {
            "iteration": 0,
            "entries": {},
            "charges": [],
            "totals": {"qubits": 0, "shots": 0, "two_qubit": 0, "largest": [0, 0]},
        }
        self._spending = Spending(device, options.max_qpu_seconds, self._journal, check_clock)
        self._poster = Poster(device, self._spending, self._journal, self._save)
        with device.explaining("cannot reach the checkpoint's instance", RERUN):
            self._instance = device.pin(self._journal.get("instance"))

    @contextmanager
    def running(self) -> Iterator[list[str]]:
        """Settles all that was sent on the way out, and then lists what the user should know."""
        notes: list[str] = []
        with self._device.best_effort():
            self._spending.close_sessions()  # any that a killed run left open
        try:
            yield notes
        except BackendError as error:  # say so too if a session stays open
            raise BackendError("; ".join([str(error), *self._close_groups()])) from None
        except BaseException:
            self._close_groups()
            raise
        else:
            notes += self._close_groups()
        finally:
            if self._device.metered:
                self._settle_all()
                notes += self._debts()

    def _close_groups(self) -> list[str]:
        """A failure is returned, as the result is paid for and must outlive it."""
        try:
            with self._device.explaining("cannot close the session", "close it on IBM's dashboard"):
                self._spending.close_sessions()
                self._device.close()
        except BackendError as error:
            return [str(error)]
        return []

    def _settle_all(self) -> None:
        for entry in self._unfinished():
            self._poster.find_quietly(entry)
        self._spending.settle()
        if not self._unfinished():
            self._spending.leave_sessions()
        self._save()

    def _debts(self) -> list[str]:
        debts, path = [], self._checkpoint and self._checkpoint.path
        if jobs := [entry["id"] or entry["tag"] for entry in self._unfinished()]:
            debts.append(
                f"job {', '.join(jobs)} goes on and will be billed: the same command picks it up "
                f"from {path}"
            )
        if self._spending.left < 0:
            how = "was" if self._spending.final else "may have been"
            debts.append(f"the budget {how} overrun by {-self._spending.left:.0f} QPU seconds")
        return debts

    def _unfinished(self) -> list[dict[str, Any]]:
        return [entry for entry in self._journal["entries"].values() if "counts" not in entry]

    def totals(self) -> dict[str, Any]:
        """Sums over the jobs. Twins and unfinished jobs count if they may be billed."""
        ids = [charge["id"] for charge in self._journal["charges"]]
        totals = {
            **self._journal["totals"],
            "qpu_seconds": self._spending.seconds,
            "jobs": len(ids),
        }
        if self._device.billed:
            totals["job_ids"] = ids
        if self._device.metered:
            totals["qpu_seconds_final"] = self._spending.final
        return totals

    def run(
        self, iteration: int, circuits: Sequence[Transpiled], shots: int
    ) -> list[tuple[Counter[int], list[float]]]:
        """For each circuit, its counts and the readout errors of the qubits that it ran on."""
        if self._journal["iteration"] != iteration:
            self._journal.update(iteration=iteration, entries={})
        parts = split_shots(shots, len(circuits))
        entries = [self._finish(str(part), circuits, n) for part, n in enumerate(parts)]
        return [
            (sum((Counter(dict(entry["counts"][k])) for entry in entries), Counter()), errors)
            for k, errors in enumerate(entries[0]["readout_errors"])
        ]

    def forget_iteration(self) -> None:
        """Drop counts that were of no use, so that a rerun takes new shots."""
        self._journal["entries"] = {}
        self._save()

    def _finish(self, part: str, circuits: Sequence[Transpiled], shots: int) -> dict[str, Any]:
        entry = self._journal["entries"].get(part)
        if entry and "counts" in entry:
            return dict(entry)
        job = None
        if entry:
            path = self._checkpoint and self._checkpoint.path
            cure = f"{RERUN}, or delete {path} if the job is gone"
            with self._device.explaining(f"cannot look up job {entry['id'] or entry['tag']}", cure):
                job = self._poster.find(entry, everywhere=True)
        self._collect(part, job or self._submit(part, circuits, shots))
        return dict(self._journal["entries"][part])

    def _submit(self, part: str, circuits: Sequence[Transpiled], shots: int) -> Any:
        estimate = qpu_seconds(len(circuits) * shots)
        self._poster.keep_pace(self._check_clock)
        cap = self._spending.cap_for(estimate)
        cure = f"{RERUN}, or drop --mode"
        with self._device.explaining("cannot open the batch or session", cure):
            self._spending.enter_session()
        # A job that never arrived keeps its tag, in case it does arrive.
        earlier = self._journal["entries"].get(part)
        tag = earlier["tag"] if earlier else f"hu-{secrets.token_hex(8)}"
        entry = self._journal["entries"][part] = {
            "tag": tag,
            "id": None,
            "estimate": estimate,
            "cap": cap,
            "qubits": max(circuit.qubits for circuit in circuits),
            "two_qubit": [circuit.two_qubit_gates for circuit in circuits],
            "readout_errors": [circuit.readout_errors for circuit in circuits],
        }
        self._journal["instance"] = self._instance
        self._save()
        seed = child_seed(self._seed, len(self._journal["charges"])).generate_state(1)[0] >> 1
        request = Request([c.circuit for c in circuits], shots, tag, int(seed), cap)
        return self._poster.post(entry, request)

    def _collect(self, part: str, job: Any) -> None:
        entry = self._journal["entries"][part]
        with self._device.explaining(f"lost track of job {entry['id']}", f"{RERUN} to pick it up"):
            self._wait(job)
            # A twin may be listed late, or may go on where this job has failed.
            job = self._poster.find_quietly(entry) or job
            self._wait(job)
        try:
            with self._device.explaining(f"job {entry['id']} gave no result", f"{RERUN} to go on"):
                if (results := self._device.result(job)) is not None:
                    entry["counts"] = [_counts(result) for result in results]
        except BackendError:
            with self._device.explaining(f"lost track of job {entry['id']}", RERUN):
                if self._device.failed(job):
                    self._close(self._journal["entries"].pop(part))
            raise
        if results is None:
            self._close(self._journal["entries"].pop(part))
            raise BackendError(
                f"the result of job {entry['id']} is gone, as a private job's is once its download "
                f"has begun: {RERUN} to pay for that job anew"
            )
        self._close(entry)

    def _wait(self, job: Any) -> None:
        started, pause = time.monotonic(), 0.01
        while not job.in_final_state():
            self._check_clock()
            if time.monotonic() - started > (self._options.job_timeout or math.inf):
                raise LimitReached("a job has not finished within --job-timeout")
            time.sleep(pause)
            pause = min(1.5 * pause, 2.0 if self._device.billed else 0.05)

    def _close(self, entry: dict[str, Any]) -> None:
        self._poster.book(entry, entry["id"])
        totals = self._journal["totals"]
        totals["qubits"] = max(totals["qubits"], entry["qubits"])
        totals["largest"] = np.maximum(totals["largest"], entry["two_qubit"]).tolist()
        for counts, gates in zip(entry.get("counts", ()), entry["two_qubit"], strict=False):
            shots = sum(count for _, count in counts)
            totals["shots"] += shots
            totals["two_qubit"] += shots * gates
        self._save()

    def _save(self) -> None:
        if self._checkpoint:
            self._checkpoint.save("jobs", self._journal)


def _counts(result: Any) -> list[tuple[int, int]]:
    """(outcome, count) pairs of the shots that came back, which twirling may have rounded up."""
    return sorted(result.data.outcome.get_int_counts().items())
