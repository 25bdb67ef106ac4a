"""Logging in to IBM Quantum, and the instances of an account: its plans, each with its own jobs.

This is the only module that uses names which qiskit-ibm-runtime does not publish. Its public calls
cannot address one instance, so a job or a session could be billed to the wrong plan or be lost.
"""

import hashlib
from operator import attrgetter
from typing import Any

from qiskit.providers.exceptions import QiskitBackendNotFoundError

from hu_quantum.backends.devices.device import explaining, http_status
from hu_quantum.backends.devices.runtime import runtime
from hu_quantum.errors import BackendError, InputError, Option

SUPPORTED_RUNTIME = "qiskit-ibm-runtime>=0.52.1,<0.53"
_REFUSED = (400, 401, 403)
LATER = "check the network and IBM's status page, then run the same command again"


def _private(holder: Any, name: str) -> Any:
    """Return something that the runtime does not publish, and so may drop in any version."""
    try:
        return attrgetter(name)(holder)
    except AttributeError:
        raise InputError(
            f"version mismatch: qiskit-ibm-runtime {runtime().__version__} has no {name}, which "
            f"hu_quantum needs; run pip install '{SUPPORTED_RUNTIME}'"
        ) from None


def instance_of(backend: Any) -> str:
    """Return the CRN of the instance that a backend came from."""
    return str(_private(backend, "_instance"))


def backend_of(group: Any) -> Any:
    """Return the backend of a batch or session, whose own ``backend()`` gives only the name."""
    return _private(group, "_backend")


def enclosing_group() -> Any:
    """Return the batch or session of the ``with`` block that we are in, if any."""
    return _private(runtime(), "utils.default_session.get_cm_session")()


def backend_named(name: str) -> Any:
    """Log in to the account that is saved or in the environment, and return one of its devices."""
    ibm, service = runtime(f"backend {name}"), None
    with explaining("cannot reach IBM Quantum", LATER, lambda: secrets_of(service)):
        try:
            service = ibm.QiskitRuntimeService()
            return Account(service).preferred_backend(name)
        except ibm.accounts.AccountNotFoundError:
            raise InputError(
                "no IBM Quantum account is saved: call QiskitRuntimeService.save_account once, or "
                "set QISKIT_IBM_TOKEN; "
                f"{Option('backend', 'fake_marrakesh')} needs no account"
            ) from None
        except (ibm.accounts.InvalidAccountError, ibm.IBMNotAuthorizedError) as error:
            # The runtime blames the account for any failure of its search, an outage too.
            if error.__cause__ and http_status(error) not in _REFUSED:
                raise error.__cause__ from None
            raise InputError(  # its own message may quote the token
                "IBM Quantum did not accept the saved account: save it again with "
                "QiskitRuntimeService.save_account(..., overwrite=True)"
            ) from None


def secrets_of(service: Any) -> list[str]:
    """Return the account's token and instance, only to blank them out of error messages."""
    account = (service.active_account() if service else None) or {}
    return [account[key] for key in ("token", "instance") if account.get(key)]


def digest(instance: str) -> str:
    """Hash an instance's CRN for a checkpoint, since the CRN holds the account's id."""
    return hashlib.sha256(instance.encode()).hexdigest()[:16]


def has_ended(details: dict[str, Any]) -> bool:
    """Return whether the session or batch with these details takes no more jobs."""
    return bool(details["state"] == "closed" or details.get("accepting_jobs") is False)


class Account:
    """An account makes the calls of a service that must reach a given instance, or all of them."""

    def __init__(self, service: Any) -> None:
        self.service = service

    @property
    def names_an_instance(self) -> bool:
        """Whether the user chose the instance, and did not leave that to the runtime."""
        return bool(self.service.active_account().get("instance"))

    def instances(self) -> dict[str, dict[str, Any]]:
        """Return the name and plan of each instance, by CRN."""
        return {instance["crn"]: instance for instance in self.service.instances()}

    def _client(self, instance: str) -> Any:
        """Return an instance's REST client. The service's own calls use whichever it used last."""
        _private(self.service, "_get_or_create_cloud_client")(instance)
        client = _private(self.service, "_get_api_client")(instance)
        for name in ("list_backends", "session_details", "close_session"):
            _private(client, name)
        return client

    def check_version(self, instance: str) -> None:
        """Find a missing name before the first job, and not when a session has to be closed."""
        self._client(instance)

    def preferred_backend(self, name: str) -> Any:
        """Return a backend from the first instance that has it, with free plans before paid."""
        for instance in _private(self.service, "_backend_instance_groups"):
            # No backends may mean that they could not be listed, which is no reason to pay.
            listed = [n for n, _ in instance["backends"]] or self._offered(instance["crn"])
            if name in listed:
                return self.backend(name, instance["crn"])
        return self.backend(name)

    def _offered(self, instance: str) -> list[str]:
        try:
            return [backend["name"] for backend in self._client(instance).list_backends()]
        except Exception as error:
            if http_status(error) != 403:
                raise
            return []

    def backend(self, name: str, instance: str | None = None) -> Any:
        """Return a backend. The runtime hides a failure to list them, so that is checked here."""
        try:
            return self.service.backend(name, instance=instance)
        except QiskitBackendNotFoundError:
            chosen = instance or self.service.active_account().get("instance")
            instances = [chosen] if chosen else self.instances()
            offered = sorted({other for crn in instances for other in self._offered(crn)})
        if name in offered:
            raise BackendError(f"IBM Quantum did not describe {name}: {LATER}")
        listing = ", ".join(offered) or "none"
        raise InputError(f"your account has no backend {name!r}: it offers {listing}")

    def tagged(self, tag: str, home: str, everywhere: bool) -> list[Any]:
        """Return the jobs with a tag, oldest first. ``jobs()`` searches one instance at a time.

        A search that fails proves nothing and is raised, unless another instance is closed to us.
        """
        jobs = []
        for instance in dict.fromkeys([home, *self.instances()] if everywhere else [home]):
            try:
                jobs += self.service.jobs(None, job_tags=[tag], instance=instance, descending=False)
            except Exception as error:
                if instance == home or http_status(error) not in (401, 403):
                    raise
        return jobs

    def session_details(self, session: str, home: str) -> dict[str, Any]:
        """Return the service's record of a session or batch, from whichever instance has it."""
        return self._find_session(session, home)[1]

    def close_session(self, session: str, home: str) -> None:
        """Close a session or batch, if it still takes jobs."""
        client, details = self._find_session(session, home)
        if not has_ended(details):
            client.close_session(session)

    def _find_session(self, session: str, home: str) -> tuple[Any, dict[str, Any]]:
        for instance in dict.fromkeys([home, *self.instances()]):
            client = self._client(instance)
            try:
                return client, client.session_details(session)
            except Exception as error:
                if http_status(error) not in (403, 404):
                    raise
        raise BackendError(f"no instance of this account has session {session}")
