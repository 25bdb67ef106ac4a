"""A stand-in for IBM's service. The runtime's own Sampler, backend and job classes run against it.

It opens no connection and reads no account.
"""

from types import SimpleNamespace

from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService, RuntimeJobV2
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.exceptions import IBMRuntimeError, RuntimeJobNotFound
from qiskit_ibm_runtime.executor.executor import QUANTUM_PROGRAM_PARAMS_CONVERTERS
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2
from qiskit_ibm_runtime.fake_provider.executor.run_quantum_program import run_quantum_program
from qiskit_ibm_runtime.options_models.simulator import SimulatorOptions

NAME = "ibm_standin"
TOKEN = "not-a-real-token"
BILLED_SECONDS = 5


class _Backend(IBMBackend):
    def __init__(self, service):
        fake = FakeGuadalupeV2()
        configuration = fake.configuration()
        configuration.backend_name = NAME
        super().__init__(configuration, service, api_client=None, instance="instance")
        self._snapshot = fake.target

    @property
    def target(self):
        return self._snapshot


class Service(QiskitRuntimeService):
    """``mishaps`` maps the number of a submission, from 0, to what goes wrong with it."""

    def __init__(self):
        self.mishaps, self.records, self.sessions, self.offline = {}, {}, [], False
        self.billed_seconds, self.pending, self.closing_fails = BILLED_SECONDS, False, False
        self._attempts = 0
        self._device = _Backend(self)

    def active_account(self):
        return {"token": TOKEN}

    def backends(self):
        return [self._device]

    def backend(self, name):
        if name != NAME:
            raise QiskitBackendNotFoundError("No backend matches the criteria.")
        return self._device

    def job(self, job_id):
        self._connect()
        if job_id not in self.records:
            raise RuntimeJobNotFound(f"Job not found: {job_id}")
        return RuntimeJobV2(self._device, self, job_id, "executor", self)

    def jobs(self, job_tags, instance):
        self._connect()
        return [self.job(i) for i, r in self.records.items() if {*job_tags} <= {*r.tags}]

    def _run(self, program_id, options, inputs, session_id=None, **_):
        mishap = self.mishaps.get(self._attempts)
        self._attempts += 1
        if mishap == "never arrives":
            raise IBMRuntimeError(f"Failed to run program: timed out with key {TOKEN}")
        converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[inputs["schema_version"]]
        program, _ = converter.decoder(converter.model.model_validate(inputs))
        states = {"fails": "FAILED", "cancelled": "CANCELLED", "queued": "QUEUED"}
        record = SimpleNamespace(
            program=program,
            tags=options["job_tags"],
            max_seconds=options["max_execution_time"],
            session=session_id,
            status=states.get(mishap, "CANCELLED" if mishap == "ran too long" else "COMPLETED"),
            mishap=mishap,
        )
        job_id = f"job{len(self.records)}"
        self.records[job_id] = record
        if mishap == "doubled":
            self.records[f"{job_id}twin"] = SimpleNamespace(**{**vars(record), "status": "QUEUED"})
        job = self.job(job_id)
        self.offline = mishap in ("no reply", "then offline")
        if mishap == "no reply":
            raise IBMRuntimeError("Failed to run program: connection reset")
        return job

    def _connect(self):
        if self.offline:
            raise RequestsApiError(f"connection refused for {TOKEN}")

    # What follows is the API client, which jobs and sessions call.

    def _get_api_client(self, instance):
        return self

    def create_session(self, backend, instance, max_time, mode):
        self.sessions.append(SimpleNamespace(mode=mode, max_time=max_time, open=True))
        return {"id": str(len(self.sessions) - 1)}

    def close_session(self, session_id):
        if self.closing_fails:
            raise RequestsApiError("connection reset")
        self.sessions[int(session_id)].open = False

    def job_get(self, job_id):
        self._connect()
        record = self.records[job_id]
        reason = (
            {"reason": "too long", "reason_code": 1305} if record.mishap == "ran too long" else {}
        )
        return {"state": {"status": record.status, **reason}}

    def job_cancel(self, job_id):
        self.records[job_id].status = "CANCELLED"

    def job_metadata(self, job_id):
        seconds = min(self.billed_seconds, self.records[job_id].max_seconds or self.billed_seconds)
        status = "pending" if self.pending else "complete"
        return {"usage": {"status": status, "qpu_charge_time_seconds": seconds}}

    def job_results(self, job_id):
        record = self.records[job_id]
        if record.status != "COMPLETED":
            return "the job did not finish"
        if record.mishap == "download breaks":
            record.mishap = None
            raise RequestsApiError("connection reset")
        options = SimulatorOptions(seed_simulator=1000 * int(job_id[3:]))
        result = run_quantum_program(AerSimulator(), record.program, options)
        if record.mishap == "flag stuck":
            for item in result:
                item["outcome"][..., -1] = False
        return result
