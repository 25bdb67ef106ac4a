"""A real IBM device, with its batches and sessions."""

import contextlib
import itertools
import math
import time
from datetime import datetime
from typing import Any

from hu_quantum.backends.devices.device import Request, Usage, http_status
from hu_quantum.backends.devices.ibm_account import (
    Account,
    backend_of,
    digest,
    enclosing_group,
    has_ended,
    instance_of,
    secrets_of,
)
from hu_quantum.backends.devices.runtime import RuntimeDevice, runtime
from hu_quantum.errors import InputError, LimitReached
from hu_quantum.options import DeviceOptions

# A job ends in DONE or in one of these; one that runs too long is an ERROR.
_NO_RESULT = ("ERROR", "CANCELLED")
_MOST_ADVANCED_FIRST = ("DONE", "RUNNING", "QUEUED", "INITIALIZING", *_NO_RESULT)
_GONE = (400, 403, 404, 409, 410)


def seconds_since_epoch(stamp: str | None) -> float | None:
    """Read one of the service's ISO 8601 times, which is missing until it has come."""
    return datetime.fromisoformat(stamp).timestamp() if stamp else None


def users_group(name: str, sampler: Any) -> Any:
    """Return the batch or session of the user's Sampler or ``with`` block, if there is one."""
    group = (sampler and sampler.mode) or enclosing_group()
    if group and group.backend() != name:
        raise InputError(
            f"the open session or batch is on {group.backend()}, not {name}: choose that backend, "
            "or solve outside its 'with' block"
        )
    return group


class IbmSessions:
    """This opens, reopens and reads the batch or session that a backend's jobs go to.

    Attributes:
        group: The ``Batch`` or ``Session`` for the next job.
        by_the_clock: Whether that is, or will be, a session.
    """

    def __init__(self, backend: Any, mode: str, users: Any) -> None:
        self._backend, self._account = backend, Account(backend.service)
        self._instance, self._mode, self._users = instance_of(backend), mode, users
        self.group = users
        self.by_the_clock = not isinstance(users, runtime().Batch) if users else mode == "session"
        if users is None and mode == "job":
            # Given a bare backend, the runtime finds it again by name, in any instance. A batch
            # that was never created keeps the backend, and sends plain jobs.
            self.group = runtime().Batch(backend, create_new=False)

    def for_next_job(self, seconds_left: float) -> str | None:
        """Open a batch or session if there is none, or if the last one has expired."""
        session = self.group and self.group.session_id
        if self.group is None or (session and has_ended(self._details(session))):
            self.group = self._opened(seconds_left)
        return self.group.session_id if self.by_the_clock else None

    def _opened(self, seconds_left: float) -> Any:
        if self._users:
            raise LimitReached("your session or batch has ended: open another, and solve again")
        if not self.by_the_clock:
            return runtime().Batch(self._backend)
        # At max_time the session takes no more jobs, but one that is running goes on.
        bounded = seconds_left < math.inf
        return runtime().Session(self._backend, max(int(seconds_left), 1) if bounded else None)

    def of_job(self, job: Any) -> str | None:
        """Return the job's session, if any. The service calls one ``dedicated``, unlike a batch."""
        session = job.session_id
        return session if session and self._details(session)["mode"] == "dedicated" else None

    def is_the_users(self, session: str) -> bool:
        """Return whether the session came with the user's Sampler or ``with`` block."""
        return bool(self._users) and self._users.session_id == session

    def bill(self, session: str) -> tuple[float, bool]:
        """Return the session's seconds so far, and whether they are final.

        They run from its first job's start until it closes or falls idle, or its last job ends.
        The service's own count may lag, so it is raised to what the session's times show.
        """
        details, now = self._details(session), time.time()
        started, closed, job_started, job_ended = (
            seconds_since_epoch(details.get(key))
            for key in ("started_at", "closed_at", "last_job_started", "last_job_completed")
        )
        counted, over = float(details.get("elapsed_time") or 0), details["state"] == "closed"
        if started is None:
            return counted, over
        if (job_started or 0) > (job_ended or 0):
            ended, over = now, False
        else:
            idle_from = job_ended or started
            asleep = idle_from + (details.get("interactive_ttl") or math.inf)
            ended = max(idle_from, min(closed or now, asleep))
        by_the_clock = math.ceil(ended - started - _paused(details.get("timestamps") or []))
        return max(counted, by_the_clock), over and counted > 0

    def close(self, session: str) -> None:
        """Close the session, if it still takes jobs."""
        self._account.close_session(session, self._instance)

    def close_batch(self) -> None:
        """Close a batch that was opened here."""
        if self._mode == "batch" and self.group and not self._users:
            self.close(self.group.session_id)

    def _details(self, session: str) -> dict[str, Any]:
        return self._account.session_details(session, self._instance)


def _paused(changes: list[dict[str, str]]) -> float:
    """Return the seconds for which an idle session gave up the device, before a job woke it."""
    timed = [(c["status"], datetime.fromisoformat(c["timestamp"]).timestamp()) for c in changes]
    return sum(
        end - start
        for (before, start), (after, end) in itertools.pairwise(timed)
        if (before, after) == ("inactive", "active")
    )


class IbmDevice(RuntimeDevice):
    """An IBM device sends every job to one instance, and can find it again in any."""

    billed = metered = True
    posts_a_minute = 5
    sessions: IbmSessions

    def __init__(self, backend: Any, options: DeviceOptions, sampler: Any = None) -> None:
        users = users_group(backend.name, sampler)
        self._mode, self._budgeted = options.mode, options.max_qpu_seconds is not None
        self._users_group = users if options.mode == "job" else None
        self._moved = False
        super().__init__(backend_of(users) if users else backend, options, sampler)

    def _use(self, backend: Any) -> None:
        super()._use(backend)
        self._account, self._instance = Account(backend.service), instance_of(backend)
        self._account.check_version(self._instance)
        self.sessions = IbmSessions(backend, self._mode, self._users_group)
        self.in_session = self.sessions.by_the_clock

    def pin_instance(self, saved: str | None) -> str:
        """Return to the saved instance, unless the user's account or session names another."""
        self._moved = saved not in (None, digest(self._instance))
        if self._moved and not (self._users_group or self._account.names_an_instance):
            pinned = [crn for crn in self._account.instances() if digest(crn) == saved]
            if not pinned:
                raise InputError(
                    "the checkpoint's jobs went to an instance that this account does not have: "
                    "use the same account, or save yours with the instance= to go on in"
                )
            self._use(self._account.backend(self.name, pinned[0]))
            self._moved = False
        return digest(self._instance)

    def notes(self) -> list[str]:
        """Say who pays, and how far a budget can be trusted."""
        instance = self._account.instances().get(self._instance, {})
        payer = f"jobs go to instance {instance.get('name')} (plan: {instance.get('plan')})"
        notes = [f"{payer}, unlike this checkpoint's earlier ones" if self._moved else payer]
        if self.in_session and self._users_group:
            notes.append("your own session is billed until you close it, also after this run")
        if self._budgeted and self.in_session:
            notes.append(
                "the budget cannot be hard in a session: a running job is billed to its end, "
                "however long it takes. Plain jobs and batches are capped"
            )
        elif self._budgeted:
            notes.append(
                "each job is capped at what is left, yet the budget cannot be hard in two cases: "
                "IBM may stop a job late, and a request that its client retries may leave twins "
                "that run before they can be cancelled"
            )
        return [*super().notes(), *notes]

    def submit(self, request: Request) -> Any:
        """Submit one tagged job."""
        sampler = runtime().Sampler(mode=self.sessions.group, options=self._job_options(request))
        return sampler.run(request.circuits, shots=request.shots)

    def find(self, tag: str, job_id: str | None = None, everywhere: bool = False) -> list[Any]:
        """Find a job and its twins. The client repeats a POST on a 5xx reply, which leaves them."""
        jobs = self._account.tagged(tag, self._instance, everywhere)
        if everywhere and job_id and job_id not in [job.job_id() for job in jobs]:
            jobs.append(self._account.service.job(job_id))
        jobs.sort(key=lambda job: _MOST_ADVANCED_FIRST.index(job.status()))
        for twin in jobs[1:]:
            with self.best_effort():  # it may have just ended, and the next search tries again
                if not twin.in_final_state():
                    twin.cancel()
        return jobs

    def result(self, job: Any) -> Any:
        """Fetch a result. A private one can be read once, so a second try shows if it is gone."""
        if not (job.private or self._options.environment.private):
            if (result := job.result()) is None:
                raise OSError("the reply was empty")
            return result
        with contextlib.suppress(Exception):
            return job.result()
        try:
            return job.result()
        except Exception as error:
            if job.status() == "DONE" and http_status(error) in _GONE:
                return None
            raise

    def failed(self, job: Any) -> bool:
        """Return False for a finished job whose result merely could not be fetched."""
        return job.status() in _NO_RESULT

    def usage(self, job_id: str) -> Usage:
        """Read a job's metrics. ``job.usage()`` would give 0 while the bill is still pending."""
        job = self._account.service.job(job_id)
        metrics = job.metrics()
        usage, times = metrics.get("usage") or {}, metrics.get("timestamps") or {}
        started, ended = (seconds_since_epoch(times.get(key)) for key in ("running", "finished"))
        pending = usage.get("status", "pending") == "pending"
        return Usage(
            billed=None if pending else float(usage["qpu_charge_time_seconds"]),
            ran=None if ended is None else math.ceil(ended - (started or ended)),
            session=self.sessions.of_job(job),
        )

    def secrets(self) -> list[str]:
        """Return the account's token and instances."""
        return [*secrets_of(self._account.service), *self._account.instances()]

    def close(self) -> None:
        """Close our batch. Jobs that are already queued in it still run."""
        self.sessions.close_batch()
