"""Running jobs through a journal, so that none is paid for twice."""

import itertools
import math
import secrets
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hu_quantum.backends.devices.device import Device, Request, Throttled
from hu_quantum.backends.devices.spending import Charge, SessionUsage, Spending
from hu_quantum.backends.devices.transpiling import Transpiled
from hu_quantum.circuits.cost import Cost
from hu_quantum.errors import BackendError, LimitReached, Option
from hu_quantum.io.checkpoint import Checkpoint
from hu_quantum.io.state import decode, encode
from hu_quantum.options import DeviceOptions
from hu_quantum.seeds import child_seed

MOST_EXECUTIONS = 10_000_000  # circuits × shots in one job, from IBM's documentation
_RERUN = "run the same command again"
_MINUTE = 61  # with a second to spare
_MOST_THROTTLED_MINUTES = 10


@dataclass
class JobEntry:
    """An entry gets its tag before the job is sent, its id once known, and its counts at the end.

    A later process can therefore find the job, whenever this one stopped.

    Attributes:
        estimate, cap: The QPU seconds that the job should take, and the most that it may.
        two_qubit, readout_errors, counts: One item for each circuit.
    """

    tag: str
    estimate: float
    cap: int | None
    qubits: int
    two_qubit: list[int]
    readout_errors: list[list[float]]
    id: str | None = None
    counts: list[list[tuple[int, int]]] | None = None


@dataclass
class JobTotals:
    """The totals cover the jobs that ended. ``largest`` has each circuit's most two-qubit gates."""

    qubits: int = 0
    shots: int = 0
    two_qubit: int = 0
    largest: list[int] = field(default_factory=list)


@dataclass
class Journal:
    """The journal is the checkpoint's section ``jobs``, which is saved around every submission.

    Attributes:
        entries: The jobs of Gibbs state ``iteration``, by their number within it.
        sent: The times of the last few submissions.
        instance: A digest of the part of the account that the jobs went to.
    """

    iteration: int = 0
    entries: dict[str, JobEntry] = field(default_factory=dict)
    charges: list[Charge] = field(default_factory=list)
    totals: JobTotals = field(default_factory=JobTotals)
    sessions: list[SessionUsage] = field(default_factory=list)
    sent: list[float] = field(default_factory=list)
    instance: str | None = None


def split_shots(shots: int, circuits: int) -> list[int]:
    """Return the shots of each job, in as few jobs as the limit allows."""
    jobs = math.ceil(shots / (MOST_EXECUTIONS // circuits))
    return [(shots + job) // jobs for job in range(jobs)]


class JobRunner:
    """The runner sends each state's jobs, or picks them up where an earlier process left them."""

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
        self._path = checkpoint and checkpoint.path
        saved = checkpoint and checkpoint.load("jobs")
        self.journal: Journal = decode(Journal, saved or {})
        charges, sessions = self.journal.charges, self.journal.sessions
        self.spending = Spending(device, options.max_qpu_seconds, charges, sessions, check_clock)
        with device.explaining("cannot reach the checkpoint's instance", _RERUN):
            self._instance = device.pin_instance(self.journal.instance)

    @contextmanager
    def running(self) -> Iterator[list[str]]:
        """Close sessions and update the bills on the way out. The list then gets its notes."""
        notes: list[str] = []
        with self._device.best_effort():
            self.spending.close_sessions()  # any that a killed run left open
        try:
            yield notes
        except BackendError as error:  # say so too if a session stays open
            raise BackendError("; ".join([str(error), *self._close_sessions()])) from None
        except BaseException:
            self._close_sessions()
            raise
        else:
            notes += self._close_sessions()
        finally:
            if self._device.metered:
                self._update_bills()
                notes += self._cost_notes()

    def _close_sessions(self) -> list[str]:
        """Return a failure as a note, since the result is paid for and must outlive it."""
        try:
            with self._device.explaining("cannot close the session", "close it on IBM's dashboard"):
                self.spending.close_sessions()
                self._device.close()
        except BackendError as error:
            return [str(error)]
        return []

    def _update_bills(self) -> None:
        for entry in self._unfinished():
            self._try_to_find(entry)
        self.spending.update_bills()
        if not self._unfinished():
            self.spending.leave_sessions()
        self._save()

    def _cost_notes(self) -> list[str]:
        notes = []
        for entry in self._unfinished():
            job = (
                f"job {entry.id} goes on" if entry.id else f"if job {entry.tag} arrived, it goes on"
            )
            notes.append(
                f"{job} and will be billed: the same command picks it up from {self._path}"
            )
        if self.spending.left < 0:
            how = "was" if self.spending.final else "may have been"
            notes.append(f"the budget {how} overrun by {-self.spending.left:.0f} QPU seconds")
        return notes

    def _unfinished(self) -> list[JobEntry]:
        return [entry for entry in self.journal.entries.values() if entry.counts is None]

    def run(
        self, iteration: int, circuits: Sequence[Transpiled], shots: int
    ) -> list[tuple[Counter[int], list[float]]]:
        """Return each circuit's counts, and the readout errors of the qubits that it ran on."""
        journal = self.journal
        if journal.iteration != iteration:
            journal.iteration, journal.entries = iteration, {}
        totals: list[Counter[int]] = [Counter() for _ in circuits]
        for number, job_shots in enumerate(split_shots(shots, len(circuits))):
            key = str(number)
            if key not in journal.entries or journal.entries[key].counts is None:
                self._run_job(key, circuits, job_shots)
            for total, counts in zip(totals, journal.entries[key].counts or (), strict=True):
                total.update(dict(counts))
        return list(zip(totals, journal.entries["0"].readout_errors, strict=True))

    def _run_job(self, key: str, circuits: Sequence[Transpiled], shots: int) -> None:
        """Get one job's counts. After a refusal for too many requests, wait and do as a rerun does.

        The search for the job's tag comes after the wait, so even a twin that is listed late is
        picked up. A device that keeps no jobs cannot be searched, and so is not asked again.
        """
        for minutes in itertools.count():
            try:
                self._collect(key, self._earlier_job(key) or self._submit(key, circuits, shots))
                return
            except Throttled:
                if minutes == _MOST_THROTTLED_MINUTES or not self._device.metered:
                    raise
            self._sleep_until(time.time() + _MINUTE)

    def resources(self, purposes: Sequence[str]) -> dict[str, Any]:
        """Total the jobs, with any twins and unfinished ones that may be billed."""
        totals, job_ids = self.journal.totals, [charge.id for charge in self.journal.charges]
        largest = totals.largest or [0] * len(purposes)
        return {
            "queries": Cost().query_counts(),  # the shallow circuits query no oracle
            "gates": {"transpiled": {"two_qubit": totals.two_qubit}},
            "transpiled_two_qubit_gates": dict(zip(purposes, largest, strict=True)),
            "qubits": totals.qubits,
            "shots": totals.shots,
            "qpu_seconds": self.spending.seconds,
            "jobs": len(job_ids),
            **({"job_ids": job_ids} if self._device.billed else {}),
            **({"qpu_seconds_final": self.spending.final} if self._device.metered else {}),
        }

    def forget_iteration(self) -> None:
        """Drop counts that were of no use, so that a rerun takes new shots."""
        self.journal.entries = {}
        self._save()

    def _earlier_job(self, key: str) -> Any:
        """Return the job of an earlier attempt, or None if every instance says there is none."""
        if (entry := self.journal.entries.get(key)) is None:
            return None
        cure = f"{_RERUN}, or delete {self._path} if the job is gone"
        with self._device.explaining(f"cannot look up job {entry.id or entry.tag}", cure):
            return self._find(entry, everywhere=True)

    def _submit(self, key: str, circuits: Sequence[Transpiled], shots: int) -> Any:
        journal, estimate = self.journal, self._device.qpu_seconds(len(circuits), shots)
        if len(journal.sent) == self._device.posts_a_minute:
            self._sleep_until(min(journal.sent[0], time.time()) + _MINUTE)
        cap = self.spending.cap_for(estimate)
        cure = f"{_RERUN}, or drop {Option('mode')}"
        with self._device.explaining("cannot open the batch or session", cure):
            self.spending.enter_session()
        # A job that never arrived keeps its tag, in case it does arrive.
        earlier = journal.entries.get(key)
        entry = journal.entries[key] = JobEntry(
            tag=earlier.tag if earlier else f"hu-{secrets.token_hex(8)}",
            estimate=estimate,
            cap=cap,
            qubits=max(circuit.qubits for circuit in circuits),
            two_qubit=[circuit.two_qubit_gates for circuit in circuits],
            readout_errors=[circuit.readout_errors for circuit in circuits],
        )
        journal.instance = self._instance
        self._save()
        seed = int(child_seed(self._seed, len(journal.charges)).generate_state(1)[0] >> 1)
        request = Request([c.circuit for c in circuits], shots, entry.tag, seed, cap)
        return self._post(entry, request)

    def _sleep_until(self, moment: float) -> None:
        while time.time() < moment:
            self._check_clock()
            time.sleep(1)

    def _post(self, entry: JobEntry, request: Request) -> Any:
        """Send a request and look up its tag, since even a request that raised may leave jobs."""
        cure = _RERUN
        if self._device.metered:
            cure += f": it looks for the job by its tag, {request.tag}, before it sends another"
        try:
            with self._device.explaining("the submission broke off", cure):
                job = self._device.submit(request)
                entry.id = job.job_id()
        except BackendError:
            if job := self._try_to_find(entry):
                return job
            raise
        if self._device.billed:  # a simulator's job dies with the process, and costs nothing
            self._charge(entry, job)
        self._save()
        return self._try_to_find(entry) or job

    def _find(self, entry: JobEntry, everywhere: bool = False) -> Any:
        """Return the entry's job if the service has it, and charge for it and its twins."""
        jobs = self._device.find(entry.tag, entry.id, everywhere)
        if not jobs:
            return None
        for job in jobs:
            self._charge(entry, job)
        entry.id = jobs[0].job_id()
        self._save()
        return jobs[0]

    def _try_to_find(self, entry: JobEntry) -> Any:
        with self._device.best_effort():
            return self._find(entry)
        return None

    def _charge(self, entry: JobEntry, job: Any) -> None:
        """Count a job against the budget and the rate limit, once."""
        is_new = self.spending.add_job(job.job_id(), entry.estimate, entry.cap)
        if is_new and (limit := self._device.posts_a_minute):
            self.journal.sent = [*self.journal.sent, time.time()][-limit:]

    def _collect(self, key: str, job: Any) -> None:
        """Store a job's counts. One that can give none is dropped, so that a rerun repeats it."""
        entries, device = self.journal.entries, self._device
        entry = entries[key]
        with device.explaining(f"lost track of job {entry.id}", f"{_RERUN} to pick it up"):
            self._wait_for(job)
            # A twin may be listed late, or may go on where this job has failed.
            job = self._try_to_find(entry) or job
            self._wait_for(job)
        try:
            with device.explaining(f"job {entry.id} gave no result", f"{_RERUN} to go on"):
                if (results := device.result(job)) is not None:
                    entry.counts = [_counts(result) for result in results]
        except BackendError:
            with device.explaining(f"lost track of job {entry.id}", _RERUN):
                if device.failed(job):
                    self._add_to_totals(entries.pop(key), job)
            raise
        if results is None:
            self._add_to_totals(entries.pop(key), job)
            raise BackendError(
                f"the result of job {entry.id} is gone, as a private job's is once its download "
                f"has begun: {_RERUN} to pay for that job anew"
            )
        self._add_to_totals(entry, job)

    def _wait_for(self, job: Any) -> None:
        started, pause = time.monotonic(), 0.01
        while not job.in_final_state():
            self._check_clock()
            if time.monotonic() - started > (self._options.job_timeout or math.inf):
                raise LimitReached(f"a job has not finished within {Option('job_timeout')}")
            time.sleep(pause)
            pause = min(1.5 * pause, 2.0 if self._device.billed else 0.05)

    def _add_to_totals(self, entry: JobEntry, job: Any) -> None:
        self._charge(entry, job)
        totals = self.journal.totals
        totals.qubits = max(totals.qubits, entry.qubits)
        totals.largest = np.maximum(totals.largest or 0, entry.two_qubit).tolist()
        for counts, gates in zip(entry.counts or (), entry.two_qubit, strict=False):
            shots = sum(count for _, count in counts)
            totals.shots += shots
            totals.two_qubit += shots * gates
        self._save()

    def _save(self) -> None:
        if self._checkpoint:
            self._checkpoint.save("jobs", encode(self.journal))


def _counts(result: Any) -> list[tuple[int, int]]:
    """Return (outcome, count) pairs. Twirling may have rounded the shots up."""
    return sorted(result.data.outcome.get_int_counts().items())
