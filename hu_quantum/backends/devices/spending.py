"""QPU time: what jobs and sessions were charged, and what a budget leaves."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from hu_quantum.backends.devices.device import Device
from hu_quantum.errors import LimitReached, Option

# A guess at what a session is billed for each job beyond its QPU time: loading it, and our own
# work before the next. It can be minutes.
SESSION_OVERHEAD_SECONDS = 60
_LONGEST_WAIT_FOR_BILLS = 120
_POLL_SECONDS = 2.0


@dataclass
class Charge:
    """A charge is the cost of one job. Its fields are keys of the checkpoint.

    Attributes:
        seconds: The estimate, and then the bill, which comes some time after the job has ended.
        held: The most that the job can cost, until it is billed. No order of events hides a cost.
        cap: The limit that was sent with the job.
        ran: Its seconds by the clock.
        stay: The index of its session's ``SessionUsage``, if it ran in a session.
    """

    id: str
    seconds: float
    held: float | None = None
    cap: int | None = None
    ran: float = 0
    stay: int | None = None

    @property
    def at_most(self) -> float:
        """The bill if it is known, and else the most that it can be."""
        return self.seconds if self.held is None else self.held


@dataclass
class SessionUsage:
    """A session's clock replaces the charges of its jobs. The fields are keys of the checkpoint.

    Attributes:
        ours: Whether a run opened the session, and so has to close it.
        before: The seconds that the session had used before the run joined it.
        seconds: What it has used since.
        final: Whether ``seconds`` can no longer grow.
    """

    id: str
    ours: bool
    before: float
    seconds: float = 0.0
    final: bool = False


class Spending:
    """Spending keeps the journal's charges and sessions up to date, and within a budget."""

    def __init__(
        self,
        device: Device,
        budget: float | None,
        charges: list[Charge],
        sessions: list[SessionUsage],
        check_clock: Callable[[], None],
    ) -> None:
        self._device, self._check_clock = device, check_clock
        self._budget = budget or math.inf
        self._charges, self._sessions = charges, sessions

    @property
    def seconds(self) -> float:
        """The total, as billed where that is known, and else the most that it can be."""
        return self._total(lambda charge: charge.at_most)

    @property
    def left(self) -> float:
        """The seconds that are certain to remain of the budget."""
        return self._budget - self.seconds

    @property
    def final(self) -> bool:
        """Whether the service has counted everything."""
        jobs_final = all(charge.held is None for charge in self._charges)
        return jobs_final and all(session.final for session in self._sessions)

    def _total(self, cost: Callable[[Charge], float]) -> float:
        def of_jobs(index: int | None) -> float:
            return sum(cost(charge) for charge in self._charges if charge.stay == index)

        clocks = (max(session.seconds, of_jobs(k)) for k, session in enumerate(self._sessions))
        return of_jobs(None) + sum(clocks)

    def cap_for(self, estimate: float) -> int | None:
        """Return the most that the next job may use. Raise ``LimitReached`` if it does not fit."""
        self.update_bills()
        if self._budget == math.inf:
            return None
        needed: float = math.ceil(estimate)
        if self._device.in_session:
            needed = max([needed, *(charge.ran for charge in self._charges)])
        else:  # in a session, the wait itself would be billed
            self._wait_for_bills(needed)
        if self.left < needed:
            raise LimitReached(
                f"the next job needs about {needed} QPU seconds and {max(self.left, 0):.1f} of "
                f"{self._budget:g} are left: raise {Option('max_qpu_seconds')} to go on"
            )
        return math.floor(min(self.left, 3 * estimate + 10))

    def _wait_for_bills(self, needed: float) -> None:
        """Wait while the next job would fit by the estimates, but not by the amounts held."""
        deadline = time.monotonic() + _LONGEST_WAIT_FOR_BILLS
        while self.left < needed <= self._budget - self._total(lambda charge: charge.seconds):
            self._check_clock()
            if time.monotonic() >= deadline:
                raise LimitReached(
                    "the service has not yet billed the last jobs, which may have used the budget: "
                    f"run the same command again later, or raise {Option('max_qpu_seconds')}"
                )
            time.sleep(_POLL_SECONDS)
            self.update_bills()

    def enter_session(self) -> None:
        """Get the device's batch or session ready for a job, and start counting a new session."""
        service = self._device.sessions
        session_id = service and service.for_next_job(self.left)
        if service and session_id and self._open_index(session_id) is None:
            ours, before = not service.is_the_users(session_id), service.bill(session_id)[0]
            self._sessions.append(SessionUsage(session_id, ours, before))

    def _open_index(self, session_id: str) -> int | None:
        found = (k for k, s in enumerate(self._sessions) if s.id == session_id and not s.final)
        return next(found, None)

    def add_job(self, job_id: str, estimate: float, cap: int | None) -> bool:
        """Charge for a job once, and return whether it is new."""
        if any(charge.id == job_id for charge in self._charges):
            return False
        held = (cap or estimate) if self._device.metered else None
        self._charges.append(Charge(job_id, estimate, held, cap))
        return True

    def update_bills(self) -> None:
        """Ask the service about every job and session that is not yet final."""
        for charge in self._charges:
            with self._device.best_effort():
                if charge.held is not None:
                    self._update_charge(charge)
        service = self._device.sessions
        for session in self._sessions:
            with self._device.best_effort():
                if service and not session.final:
                    seconds, session.final = service.bill(session.id)
                    session.seconds = max(session.seconds, seconds - session.before)

    def _update_charge(self, charge: Charge) -> None:
        usage = self._device.usage(charge.id)
        if usage.session and charge.stay is None:
            if self._open_index(usage.session) is None:
                self._sessions.append(SessionUsage(usage.session, ours=False, before=0.0))
            charge.stay = self._open_index(usage.session)
        if usage.ran is not None:
            charge.ran, charge.held = usage.ran, min(usage.ran, charge.cap or math.inf)
        if usage.billed is not None:
            charge.seconds, charge.held = usage.billed, None

    def close_sessions(self) -> None:
        """Close the sessions that this run or an earlier one opened."""
        for session in self._sessions:
            if self._device.sessions and session.ours and not session.final:
                self._device.sessions.close(session.id)

    def leave_sessions(self) -> None:
        """Stop counting the user's own sessions, since what they do next is not part of the run."""
        for session in self._sessions:
            session.final = session.final or not session.ours
