"""Any Qiskit BackendV2 or Sampler: a simulator, or a device of which nothing is known."""

import copy
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Protocol

from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import Target
from qiskit_aer.backends.aerbackend import AerBackend
from qiskit_aer.primitives import SamplerV2 as AerSampler

from hu_quantum.errors import BackendError, InputError, LimitReached

# An API key has 44 such characters. This catches one even before the account is known.
_KEY_LIKE = re.compile(r"[\w-]{40,}")
_TOO_MANY_REQUESTS = 429
# IBM's rule of thumb gives a shot 0.35 ms, of which its usual delay between shots is 0.25 ms.
_SHOT_SECONDS = 0.00035
USUAL_REP_DELAY = 0.00025


class Throttled(BackendError):
    """A service refused a request for coming too soon after others."""


@dataclass(frozen=True)
class Request:
    """A request describes one job. Its circuits take equal shots, as IBM's Sampler demands.

    Attributes:
        tag: Unique to this job, so that it can be found even if its id never arrived.
        seed: For simulators; different for every job.
        max_seconds: The QPU time that the job may use, if there is a budget.
    """

    circuits: Sequence[QuantumCircuit]
    shots: int
    tag: str
    seed: int
    max_seconds: int | None = None


@dataclass(frozen=True)
class Usage:
    """A usage is what a service says of one job's cost.

    Attributes:
        billed: Its QPU seconds; None until the service has counted them.
        ran: Its seconds by the clock, which are at least as many; None until it has ended.
        session: The session that it was sent to, if any.
    """

    billed: float | None = None
    ran: float | None = None
    session: str | None = None


class Sessions(Protocol):
    """A service's sessions are billed by the clock, and not by the job."""

    def for_next_job(self, seconds_left: float) -> str | None:
        """Get ready to submit, and return the session that the job will run in, if any."""

    def is_the_users(self, session: str) -> bool:
        """Return whether the user opened the session, and so is the one to close it."""

    def bill(self, session: str) -> tuple[float, bool]:
        """Return the session's seconds so far, and whether they are final."""

    def close(self, session: str) -> None:
        """Close the session. Jobs that are already queued in it still run."""


class Device:
    """A device runs requests. The defaults suit a local simulator, whose jobs end with the process.

    Attributes:
        target: What circuits are transpiled to; None if any standard gate will do.
        billed: Whether jobs may cost the user: all but known simulators.
        noiseless: Whether it is known to simulate without noise.
        metered: Whether a service keeps its jobs, reports their usage and caps it.
        in_session: Whether jobs will run in a session.
        posts_a_minute: The most jobs that may be submitted in a minute, if there is a limit.
        rep_delay: The seconds that it waits between shots.
    """

    name: str
    target: Target | None = None
    billed = False
    noiseless = False
    metered = False
    in_session = False
    sessions: Sessions | None = None
    posts_a_minute: int | None = None
    rep_delay = USUAL_REP_DELAY

    @property
    def file_stem(self) -> str:
        """The start of the default checkpoint's name."""
        return self.name

    def notes(self) -> list[str]:
        """Return what the user should know before consenting."""
        return []

    def qpu_seconds(self, circuits: int, shots: int) -> float:
        """Model one job's usage by the rule of thumb in IBM's documentation."""
        return 2 + (_SHOT_SECONDS + round(self.rep_delay - USUAL_REP_DELAY, 9)) * circuits * shots

    def pin_instance(self, saved: str | None) -> str | None:
        """Send jobs where an earlier run sent them, and return what to save for the next run."""
        return None

    def submit(self, request: Request) -> Any:
        """Start a job, with ``job_id()``, ``in_final_state()`` and ``result()``."""
        raise NotImplementedError

    def find(self, tag: str, job_id: str | None = None, everywhere: bool = False) -> list[Any]:
        """Return the jobs with this tag, the most advanced first, and cancel all but that one.

        ``everywhere`` also looks where this process sends nothing, and insists on ``job_id``.
        """
        return []

    def result(self, job: Any) -> Any:
        """Return the result of a job that has ended, or None if it had one that is gone."""
        return job.result()

    def failed(self, job: Any) -> bool:
        """Return whether a job that has ended has no result to give, now or later."""
        return True

    def usage(self, job_id: str) -> Usage:
        """Return what is known of a job's cost."""
        return Usage()

    def close(self) -> None:
        """Release the batch that the jobs ran in."""

    def secrets(self) -> list[str]:
        """Return the strings that must not appear in a message."""
        return []

    def explaining(self, what: str, cure: str) -> AbstractContextManager[None]:
        """Apply :func:`explaining` with this device's secrets."""
        return explaining(what, cure, self.secrets)

    @contextmanager
    def best_effort(self) -> Iterator[None]:
        """Ignore a failure of bookkeeping, which must not cost a job that is already in hand."""
        with suppress(BackendError), self.explaining("", ""):
            yield


@contextmanager
def explaining(what: str, cure: str, secrets: Callable[[], list[str]]) -> Iterator[None]:
    """Turn whatever a provider raises into one line that holds no credential."""
    try:
        yield
    except (InputError, BackendError, LimitReached):
        raise
    except Exception as error:  # providers share no base class, nor do the runtime's job errors
        cause = " ".join(str(error).split())
        for secret in secrets():
            cause = cause.replace(secret, "***")
        cause = _KEY_LIKE.sub("***", cause)[:300]
        kind = Throttled if http_status(error) == _TOO_MANY_REQUESTS else BackendError
        raise kind(f"{what} ({type(error).__name__}: {cause}); {cure}") from None


def http_status(error: BaseException | None) -> int | None:
    """Return the status of the reply behind an error, which a client's layers wrap in turn."""
    seen: list[BaseException] = []  # the chain loops when the login fails offline
    while error is not None and error not in seen:
        seen.append(error)
        for holder in (error, getattr(error, "response", None)):
            if isinstance(status := getattr(holder, "status_code", None), int) and status > 0:
                return status
        error = error.__cause__ or error.__context__
    return None


def require_option(name: str, value: object, needed: object, reason: str) -> None:
    """Refuse an option of the user's Sampler or backend under which a job would be of no use."""
    if value != needed:
        raise InputError(f"{name} is {value!r}, but {reason}: set it to {needed!r}")


def _require_counts(owner: str, options: Any) -> None:
    """Refuse a measurement level that gives IQ points. Level 2, the default, gives bits."""
    if (level := options.get("meas_level")) is not None:
        require_option(f"the {owner}'s meas_level", level, 2, "only bits can be read")


def comes_from(candidate: object, package: str) -> bool:
    """Return whether an object's class or a base of it is from ``package``, with no import."""
    return any(kind.__module__.startswith(package) for kind in type(candidate).__mro__)


def _is_simulator(backend: object) -> bool:
    local = isinstance(backend, AerBackend | BasicSimulator | GenericBackendV2)
    return local or comes_from(backend, "qiskit_ibm_runtime.fake_provider")


def is_noiseless(backend: object) -> bool:
    """Return whether this is a simulator with no noise model."""
    if isinstance(backend, AerBackend):
        noise = backend.options.get("noise_model")
        return noise is None or noise.is_ideal()
    return isinstance(backend, BasicSimulator)


class _GenericDevice(Device):
    def notes(self) -> list[str]:
        if not self.billed:
            return []
        return [
            f"{self.name} is not a known simulator, so its jobs may be billed. Its QPU seconds are "
            "modelled on IBM's and no budget can be hard; a job that is running when the run stops "
            "cannot be picked up, and a rerun pays for it again"
        ]


class BackendDevice(_GenericDevice):
    """This device is any BackendV2, such as a noisy AerSimulator."""

    def __init__(self, backend: BackendV2) -> None:
        _require_counts("backend", backend.options)
        self._backend = backend
        self.name, self.target = backend.name, backend.target
        self.billed, self.noiseless = not _is_simulator(backend), is_noiseless(backend)

    def submit(self, request: Request) -> Any:
        """Run through Qiskit's BackendSamplerV2."""
        seeded = "seed_simulator" in self._backend.options
        options = {"seed_simulator": request.seed} if seeded else {}
        sampler = BackendSamplerV2(backend=self._backend, options=options)
        return sampler.run(request.circuits, shots=request.shots)


class SamplerDevice(_GenericDevice):
    """This device is any V2 Sampler. Circuits are transpiled to its backend if it has one."""

    def __init__(self, sampler: Any) -> None:
        self._sampler, self.name = sampler, type(sampler).__name__
        self._backend = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
        if isinstance(self._backend, BackendV2):
            self.target = self._backend.target
        if isinstance(sampler, BackendSamplerV2):
            run_options = {**sampler.backend.options, **(sampler.options.run_options or {})}
            _require_counts("Sampler", run_options)
        exact = isinstance(sampler, StatevectorSampler)
        noise_by_run = (
            isinstance(sampler, AerSampler) and "noise_model" in sampler.options.run_options
        )
        self.billed = not (exact or _is_simulator(self._backend))
        self.noiseless = exact or (is_noiseless(self._backend) and not noise_by_run)

    @property
    def file_stem(self) -> str:
        """The Sampler's class with its backend, since one class may serve many backends."""
        backend = self._backend
        return f"{self.name}-{backend.name}" if isinstance(backend, BackendV2) else self.name

    def submit(self, request: Request) -> Any:
        """Run with a fresh seed where the sampler takes one: a fixed seed repeats its samples."""
        sampler = self._sampler
        if isinstance(sampler, BackendSamplerV2) and "seed_simulator" in sampler.backend.options:
            options = {**vars(sampler.options), "seed_simulator": request.seed}
            sampler = copy.copy(sampler)
            sampler._options = type(sampler.options)(**options)
        elif isinstance(sampler, StatevectorSampler | AerSampler):
            sampler = copy.copy(sampler)
            sampler._seed = request.seed  # neither class has a setter
        return sampler.run([(circuit,) for circuit in request.circuits], shots=request.shots)
