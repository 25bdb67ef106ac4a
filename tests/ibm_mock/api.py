"""The REST API over the platform: a request in, and a status and a body out."""

import base64
import json
import re
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

from ibm_quantum_schemas.executor.version_2_0 import models
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.executor.executor import QUANTUM_PROGRAM_PARAMS_CONVERTERS
from qiskit_ibm_runtime.fake_provider import FakeFractionalBackend, FakeGuadalupeV2
from qiskit_ibm_runtime.fake_provider.executor.run_quantum_program import run_quantum_program
from qiskit_ibm_runtime.options_models.simulator import SimulatorOptions

from tests.ibm_mock.platform import ACTIVE, Group, Job, Platform

NAME, FRACTIONAL = "ibm_mock", "ibm_fractional"
TOKEN, KEY_LIKE = "not-a-real-token", 44 * "k"
FREE, PAID = (
    f"crn:v1:bluemix:public:quantum-computing:us-east:a/0:{n}::" for n in ("free", "paid")
)
_SNAPSHOTS = {NAME: FakeGuadalupeV2, FRACTIONAL: FakeFractionalBackend}
_PLANS = {PAID: ("work", "pay-as-you-go", "paid"), FREE: ("home", "open", "free")}
_NOT_FOUND = 404, {"errors": [{"message": "not found"}]}


class Api(Platform):
    """
    Attributes:
        mishaps: What goes wrong with each POST of a job, by its number from 0.
        failures: The status that requests get if "METHOD path instance" matches a pattern.
        listing_lag: How long a new job takes to show in a search.
        throttled: The posts that were refused for coming too fast.
    """

    def __init__(self):
        super().__init__()
        self.mishaps, self.failures, self.offline = {}, {}, False
        self.saved_instance, self.valid_token = None, TOKEN
        self.posts, self.throttled, self.listing_lag = 0, 0, 0

    def answer(self, method, path, query, instance, body):
        self.sleep(0.05)
        if self.offline:
            raise ConnectionResetError(f"no route for {TOKEN if instance else KEY_LIKE}")
        for pattern, status in self.failures.items():
            if re.search(pattern, f"{method} {path} {instance}"):
                return status, {"errors": [{"message": "trouble"}]}
        match method, path.removeprefix("/api/v1").strip("/").split("/"):
            case _, ["backends", *rest]:
                return 200, _backends(*rest)
            case _, ["instances", "usage"]:
                return 200, {}
            case "POST", ["jobs"]:
                return self._post_job(instance, json.loads(body))
            case "GET", ["jobs"]:
                tags = set(query["tags"])
                found = [
                    job
                    for job in self.jobs
                    if job.instance == instance
                    and tags <= {*job.request["tags"]}
                    and job.created + self.listing_lag <= self.now
                ]
                return 200, {"jobs": [self._job(job) for job in found], "count": len(found)}
            case _, ["jobs", name, *rest]:
                job = _find(self.jobs, name, instance)
                return self._on_job(job, *rest) if job else _NOT_FOUND
            case _, ["sessions", *rest]:
                return self._on_sessions(method, instance, body, *rest)
        return self._on_account(path, body)

    def _on_account(self, path, body):
        if path == "/identity/token":
            if f"apikey={self.valid_token}" not in body:
                return 400, {"errorMessage": f"the key {TOKEN} could not be found"}
            claims = {"iat": 0, "exp": 2 * self.now}
            parts = (
                base64.urlsafe_b64encode(json.dumps(p).encode()) for p in ({"alg": "none"}, claims)
            )
            return 200, {"access_token": b".".join([*parts, b""]).decode()}
        if path.endswith("/resources/search"):
            known = {"doc": {"extensions": [1]}, "tags": []}
            items = [
                {"crn": crn, "name": name, "service_plan_unique_id": plan, **known}
                for crn, (name, plan, _) in _PLANS.items()
            ]
            return 200, {"items": items}
        ((plan, pricing),) = [(p, kind) for _, p, kind in _PLANS.values() if path.endswith(p)]
        return 200, {
            "overview_ui": {"en": {"display_name": plan}},
            "metadata": {"pricing": {"type": pricing}},
        }

    def _post_job(self, instance, request):
        mishap = self.mishaps.get(self.posts)
        self.posts += 1
        group = _find(self.groups, request.get("session_id"), instance)
        if mishap == "never arrives":
            raise ConnectionResetError(f"timed out with key {TOKEN}")
        if mishap == "throttled" or sum(job.created > self.now - 60 for job in self.jobs) >= 5:
            self.throttled += 1
            return 429, {"errors": [{"message": "too many requests"}]}
        if "session_id" in request and (group is None or group.stopped(self.now)):
            return 400, {"errors": [{"message": "the session has been closed"}]}
        job = Job(f"job{len(self.jobs)}", instance, request, self.now, group, mishap)
        self.jobs.append(job)
        if group:
            group.jobs.append(job)
        self.offline = mishap in ("no reply", "then offline")
        if mishap == "no reply":
            raise ConnectionResetError("connection reset")
        return 502 if mishap == "bad gateway" else 200, {
            "id": job.id,
            "backend": request["backend"],
        }

    def _job(self, job):
        state = {"status": job.status}
        if job.status == "CANCELLED" and job.started and self.ran_too_long(job):
            state.update(reason="ran too long", reason_code=1305)
        shown = {key: job.request.get(key) for key in ("backend", "tags", "session_id", "private")}
        return {"id": job.id, "program": {"id": "executor"}, "state": state, **shown}

    def _on_job(self, job, action=None):
        if action is None:
            return 200, self._job(job)
        if action == "cancel":
            if job.status not in ACTIVE:
                return 409, {}
            job.status, job.ended = "CANCELLED", self.now
            return 204, ""
        if action == "metrics":
            known = job.ended and job.ended + self.usage_lag <= self.now
            usage = {"status": "complete", "qpu_charge_time_seconds": self.usage(job)}
            times = {"running": _stamp(job.started), "finished": _stamp(job.ended)}
            return 200, {"usage": usage if known else {"status": "pending"}, "timestamps": times}
        if job.status != "COMPLETED":
            return 200, "the job did not finish"
        job.reads += 1
        if job.request.get("private") and job.reads > 1:
            return _NOT_FOUND
        if job.mishap == "download breaks":
            raise ConnectionResetError("connection reset")
        return 200, _result(job)

    def _on_sessions(self, method, instance, body, name=None):
        if method == "POST":
            asked = json.loads(body)
            longest = self.batch_seconds if asked["mode"] == "batch" else 8 * 3600
            name = f"session{len(self.groups)}"
            lifetime = asked.get("max_ttl", longest)
            self.groups.append(Group(name, instance, asked["mode"], lifetime, self.idle_seconds))
        if (group := _find(self.groups, name, instance)) is None:
            return _NOT_FOUND
        if method == "PATCH":
            group.closed = group.closed or self.now
        ended, ran = group.ended(self.now), [job for job in group.jobs if job.started]
        known = ended and ended + self.usage_lag <= self.now
        return 200, {
            "id": group.id,
            "mode": group.mode,
            "state": "closed" if ended else "active" if group.started else "open",
            "accepting_jobs": group.stopped(self.now) is None,
            "started_at": _stamp(group.started),
            "closed_at": _stamp(ended),
            "last_job_started": _stamp(max((job.started for job in ran), default=None)),
            "last_job_completed": _stamp(max((job.ended or 0 for job in ran), default=None)),
            "interactive_ttl": group.idle_seconds,
            "timestamps": [
                {"status": status, "timestamp": _stamp(moment)}
                for spell in group.spells(self.now)
                for status, moment in zip(("active", "inactive"), spell, strict=True)
                if moment < (ended or self.now)
            ],
            "elapsed_time": group.clock(self.now) if known else None,
        }


def _find(items, name, instance):
    return next((item for item in items if (item.id, item.instance) == (name, instance)), None)


def _stamp(seconds):
    return datetime.fromtimestamp(seconds, UTC).isoformat() if seconds else None


@cache
def _backends(name=None, part=None):
    if name is None:
        return {"devices": [{"name": name} for name in _SNAPSHOTS]}
    if part == "status":
        return {"state": True, "status": "active"}
    fake = _SNAPSHOTS[name]
    file = fake.conf_filename if part == "configuration" else fake.props_filename
    return {**json.loads((Path(fake.dirname) / file).read_text()), "backend_name": name}


def _result(job):
    """Noiseless shots of the job's own circuits."""
    converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS["v2.0"]
    program, _ = converter.decoder(converter.model.model_validate(job.request["params"]))
    for item in program.items:
        if hasattr(item, "samplex"):  # twirled
            item.samplex.finalize()
    options = SimulatorOptions(seed_simulator=1000 * int(job.id[3:]))
    items = []
    for item in run_quantum_program(AerSimulator(), program, options):
        if job.mishap == "flag stuck":
            item["outcome"][..., -1] = False
        arrays = {name: models.CompressedTensorModel.from_numpy(item[name]) for name in item}
        items.append({"results": arrays, "metadata": {}})
    sent = job.request["params"]["quantum_program"]
    return models.QuantumProgramResultModel(
        data=items,
        metadata={"chunk_timing": []},
        passthrough_data=sent["passthrough_data"],
        semantic_role=sent["semantic_role"],
    ).model_dump_json()
