"""QPU time: what jobs are expected to take, what they took, and what a budget leaves."""

import math
import time
from collections.abc import Callable
from typing import Any

from hu_quantum.backends.devices.device import Device
from hu_quantum.errors import LimitReached

# A guess at what a session is billed for each job beyond its QPU time: loading it, and our own
# work before the next. It can be minutes.
SESSION_OVERHEAD_SECONDS = 60
_SETTLING_SECONDS = 120
_POLL_SECONDS = 2.0


def qpu_seconds(executions: int) -> float:
    """The rule of thumb for one job's usage, from IBM's documentation."""
    return 2 + 0.00035 * executions


class Spending:
    """What a run has been charged, in two lists of the journal.

    ``charges`` has an entry for each job. The service bills a job some time after it ends; until
    then the entry has ``held``, the most that it can cost, so no order of events hides a cost.
    ``sessions`` has an entry for each stay in a session, whose clock replaces its jobs' charges.
    """

    def __init__(
        self,
        device: Device,
        budget: float | None,
        journal: dict[str, Any],
        check_clock: Callable[[], None],
    ) -> None:
        self._device, self._check_clock = device, check_clock
        self._budget = budget or math.inf
        self._charges: list[dict[str, Any]] = journal["charges"]
        self._stays: list[dict[str, Any]] = journal.setdefault("sessions", [])

    @property
    def seconds(self) -> float:
        """As billed where that is known, and else the most that it can be."""
        return self._total(lambda charge: charge.get("held", charge["seconds"]))

    @property
    def left(self) -> float:
        """What is certain to remain of the budget."""
        return self._budget - self.seconds

    @property
    def final(self) -> bool:
        """Whether the service has counted everything."""
        jobs_final = not any("held" in charge for charge in self._charges)
        return jobs_final and all(stay["final"] for stay in self._stays)

    def _total(self, cost: Callable[[dict[str, Any]], float]) -> float:
        def of_jobs(stay: int | None) -> float:
            return sum(cost(charge) for charge in self._charges if charge.get("stay") == stay)

        clocks = (max(stay["seconds"], of_jobs(k)) for k, stay in enumerate(self._stays))
        return of_jobs(None) + sum(clocks)

    def cap_for(self, estimate: float) -> int | None:
        """The most that the next job may use. Raises ``LimitReached`` if it does not fit."""
        self.settle()
        if self._budget == math.inf:
            return None
        needed = math.ceil(estimate)
        if self._device.in_session:
            needed = max([needed, *(c.get("ran", 0) for c in self._charges)])
        else:  # in a session, the wait itself would be billed
            self._wait_for_bills(needed)
        if self.left < needed:
            raise LimitReached(
                f"the next job needs about {needed} QPU seconds and {max(self.left, 0):.1f} of "
                f"{self._budget:g} are left: raise --max-qpu-seconds to go on"
            )
        return math.floor(min(self.left, 3 * estimate + 10))

    def _wait_for_bills(self, needed: int) -> None:
        waited_until = time.monotonic() + _SETTLING_SECONDS
        while self.left < needed <= self._budget - self._total(lambda charge: charge["seconds"]):
            self._check_clock()
            if time.monotonic() >= waited_until:
                raise LimitReached(
                    "the service has not yet billed the last jobs, which may have used the budget: "
                    "run the same command again later, or raise --max-qpu-seconds"
                )
            time.sleep(_POLL_SECONDS)
            self.settle()

    def enter_session(self) -> None:
        """Get the device ready for a job. A session's use before this is not the run's."""
        sessions = self._device.sessions
        session = sessions and sessions.for_next_job(self.left)
        if sessions and session and self._open_stay(session) is None:
            users = sessions.is_the_users(session)
            self._begin_stay(session, ours=not users, before=sessions.bill(session)[0])

    def _begin_stay(self, session: str, ours: bool, before: float) -> int:
        stay = {"id": session, "ours": ours, "before": before, "seconds": 0.0, "final": False}
        self._stays.append(stay)
        return len(self._stays) - 1

    def _open_stay(self, session: str) -> int | None:
        places = (k for k, s in enumerate(self._stays) if s["id"] == session and not s["final"])
        return next(places, None)

    def book(self, job_id: str, estimate: float, cap: int | None) -> bool:
        """Add a job, and say whether it is new."""
        if any(charge["id"] == job_id for charge in self._charges):
            return False
        hold = {"held": cap or estimate, "cap": cap} if self._device.metered else {}
        self._charges.append({"id": job_id, "seconds": estimate, **hold})
        return True

    def settle(self) -> None:
        """Ask the service about all that is not yet final."""
        for charge in self._charges:
            with self._device.best_effort():
                if "held" in charge:
                    self._settle_job(charge)
        sessions = self._device.sessions
        for stay in self._stays:
            with self._device.best_effort():
                if sessions and not stay["final"]:
                    seconds, stay["final"] = sessions.bill(stay["id"])
                    stay["seconds"] = max(stay["seconds"], seconds - stay["before"])

    def _settle_job(self, charge: dict[str, Any]) -> None:
        usage = self._device.usage(charge["id"])
        if usage.session and "stay" not in charge:
            stay = self._open_stay(usage.session)
            charge["stay"] = self._begin_stay(usage.session, False, 0.0) if stay is None else stay
        if usage.ran is not None:
            charge["ran"] = usage.ran
            charge["held"] = min(usage.ran, charge.get("cap") or math.inf)
        if usage.billed is not None:
            charge["seconds"] = usage.billed
            del charge["held"]

    def close_sessions(self) -> None:
        """Close the sessions that this run or an earlier one opened."""
        for stay in self._stays:
            if self._device.sessions and stay["ours"] and not stay["final"]:
                self._device.sessions.close(stay["id"])

    def leave_sessions(self) -> None:
        """What the user does next in a session of their own is not the run's."""
        for stay in self._stays:
            stay["final"] = stay["final"] or not stay["ours"]
