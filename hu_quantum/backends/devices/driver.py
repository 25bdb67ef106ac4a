"""Runs of the shallow circuits on a device, a fake device, a BackendV2 or a Sampler."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.providers import BackendV2

from hu_quantum.arrays import Floats
from hu_quantum.backends.devices.device import (
    BackendDevice,
    Device,
    SamplerDevice,
    comes_from,
    explaining,
)
from hu_quantum.backends.devices.forecast import Forecast
from hu_quantum.backends.devices.ibm import IbmDevice
from hu_quantum.backends.devices.ibm_account import LATER, backend_named, secrets_of
from hu_quantum.backends.devices.jobs import JobRunner, split_shots
from hu_quantum.backends.devices.runtime import (
    FakeDevice,
    backend_and_sampler,
    fake_backend,
    runtime,
)
from hu_quantum.backends.devices.spending import SESSION_OVERHEAD_SECONDS
from hu_quantum.backends.devices.transpiling import CircuitChoice, Transpiled
from hu_quantum.backends.driver import Driver, Report
from hu_quantum.backends.uniform import control_status
from hu_quantum.circuits.shallow.recorded import recorded_synthesis
from hu_quantum.circuits.shallow.synthesis import PURPOSES, READOUT_SLOPE, Synthesis
from hu_quantum.errors import InputError, LimitReached, Option, warn_at_caller
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.options import DEVICE_OPTIONS, DeviceOptions, Settings
from hu_quantum.oracles.measurement import GibbsOracle, Measurement
from hu_quantum.oracles.shots import ShotPlan
from hu_quantum.problems.problem import Problem
from hu_quantum.summary import synthesis_meaning
from hu_quantum.updates.loop import RunContext
from hu_quantum.updates.paper import most_states
from hu_quantum.updates.scaling import expected_betas

FIRST_FLAG_RATE = 0.2
_LEAST_FLAG_RATE = 0.05  # caps the shots that a low measured rate can ask for
_NOISY = "noise or a faulty flag qubit is the likely cause: run again, or choose another backend"
PATIENCE = 4  # QPU time is dear, and states past β = 3/ε seldom help the shallow filter

Confirm = bool | Callable[[Forecast], bool]


def connect(backend: Any, settings: Settings) -> Device:
    """Return the device for ``ibm_NAME``, ``fake_NAME``, a BackendV2 or a Sampler."""
    if isinstance(backend, str):
        backend = backend_named(backend) if backend.startswith("ibm_") else fake_backend(backend)
    if comes_from(backend, "qiskit_ibm_runtime"):
        return _runtime_device(backend, settings.device)
    for option in {"mode", "dynamical_decoupling", "twirling"}.intersection(settings.given()):
        raise InputError(
            f"{Option(option)} needs a backend of qiskit-ibm-runtime: drop it, or pass one"
        )
    if isinstance(backend, BackendV2):
        return BackendDevice(backend)
    if callable(getattr(backend, "run", None)):
        return SamplerDevice(backend)
    raise InputError(
        f"the backend is a {type(backend).__name__}: give a name, BackendV2 or Sampler"
    )


def _runtime_device(source: Any, options: DeviceOptions) -> Device:
    backend, sampler = backend_and_sampler(source)
    if not isinstance(backend, runtime().IBMBackend):
        return FakeDevice(backend, options, sampler)  # the runtime simulates any other backend
    with explaining("cannot reach IBM Quantum", LATER, lambda: secrets_of(backend.service)):
        return IbmDevice(backend, options, sampler)


def shots_for(accepted_shots: int, flag_rate: float = FIRST_FLAG_RATE) -> int:
    """Return the shots of each circuit, so that about ``accepted_shots`` of them are accepted."""
    return math.ceil(accepted_shots / max(flag_rate, _LEAST_FLAG_RATE))


def forecast_of(
    device: Device,
    circuits: dict[str, Transpiled],
    states: int,
    accepted_shots: int,
    record: dict[str, Any],
    control: str,
) -> Forecast:
    """Say what so many states will take, each with these circuits from the recorded synthesis."""
    jobs = split_shots(shots_for(accepted_shots), len(circuits))
    seconds = sum(device.qpu_seconds(len(circuits), shots) for shots in jobs)
    notes, overhead = device.notes(), 0
    if device.in_session:
        overhead = SESSION_OVERHEAD_SECONDS
        notes.append(
            f"a session is billed by the clock: this allows {overhead} s a job beyond its QPU "
            "time, which may be too little"
        )
    fidelity = next(iter(circuits.values())).fidelity
    return Forecast(
        backend=device.name,
        billed=device.billed,
        qubits=max(circuit.qubits for circuit in circuits.values()),
        two_qubit_gates={name: circuit.two_qubit_gates for name, circuit in circuits.items()},
        fidelity=fidelity if fidelity < 1 else None,
        jobs=states * len(jobs),
        qpu_seconds=states * (seconds + overhead * len(jobs)),
        synthesis=record["synthesis"],
        synthesis_meaning=synthesis_meaning(record),
        control=control,
        notes=tuple(notes),
    )


def obtain_consent(device: Device, confirm: Confirm, forecast: Forecast) -> None:
    """Show the forecast to a callable ``confirm``, or else warn where no budget can hold."""
    asked = callable(confirm)
    answer = confirm(forecast) if callable(confirm) else confirm
    agreed = isinstance(answer, bool | np.bool_) and answer  # the string "no" is true as well
    if not agreed and (device.metered or asked):
        raise InputError(
            f"nothing was sent to {device.name}, as about {forecast.qpu_seconds:,.0f} QPU "
            f"seconds were not confirmed: pass {Option('confirm', True)}"
        )
    if (device.billed and not device.metered) or (device.in_session and not asked):
        warn_at_caller("; ".join(forecast.notes), UserWarning)


@dataclass
class DeviceOracleState:
    """The oracle remembers the states that it measured, and the last flag rate, which sets shots.

    Attributes:
        schedule: The ``a`` and ``d`` of each state's H; None where an old checkpoint lacks them.
    """

    iterations: int = 0
    flag_rate: float = FIRST_FLAG_RATE
    schedule: list[dict[str, Any] | None] = field(default_factory=list)


class DeviceOracle(GibbsOracle):
    """This oracle measures a state with one job of both circuits, or more past the job limit."""

    state: DeviceOracleState

    def __init__(
        self,
        device: Device,
        runner: JobRunner,
        choice: CircuitChoice,
        synthesis: Synthesis,
        accepted_shots: int,
        mitigate: bool,
    ) -> None:
        self._device, self._runner, self._synthesis = device, runner, synthesis
        self._choice, self._wanted, self._mitigate = choice, accepted_shots, mitigate
        self.state = DeviceOracleState()

    def measure(self, hamiltonian: MaxQpHamiltonian) -> Measurement:
        """Run both circuits, and keep the shots whose flag is 1."""
        synthesis = self._synthesis
        circuits = self._choice.circuits(synthesis, hamiltonian)
        shots = shots_for(self._wanted, self.state.flag_rate)
        returned = self._runner.run(self.state.iterations, circuits, shots)
        raw, corrected = (
            [count_table(counts, errors, mitigate) for counts, errors in returned]
            for mitigate in (False, self._mitigate)
        )
        rows = synthesis.row_counts(*raw)
        accepted = synthesis.accepted(rows).sum()
        weights = synthesis.weights(synthesis.row_counts(*corrected))
        zeros, ones = synthesis.readout(corrected[1])
        if not (accepted and weights.sum() and synthesis.readout(raw[1]).sum() and zeros + ones):
            self._runner.forget_iteration()
            advice = f"raise {Option('shots')}" if self._device.noiseless else _NOISY
            raise LimitReached(
                f"none of a circuit's {int(raw[0].sum()):,} shots was accepted; {advice}"
            )
        self.state.iterations += 1
        self.state.schedule.append({"a": float(hamiltonian.a), "d": hamiltonian.d.tolist()})
        self.state.flag_rate = float(accepted / rows.sum())
        energy = (zeros - ones) / (zeros + ones) / READOUT_SLOPE
        diagonal = hamiltonian.couplings.class_mean(weights / weights.sum())
        return Measurement(diagonal, float(energy), int(accepted))

    def resources(self) -> dict[str, Any]:
        """Return the totals of the jobs, and the recipe to build their circuits again."""
        recipe = {**self._synthesis.record(), "schedule": list(self.state.schedule)}
        return {**self._runner.resources(PURPOSES), **recipe}


def count_table(counts: Counter[int], readout_errors: list[float], mitigate: bool) -> Floats:
    """Arrange counts by the flag and then by the other bits, and undo readout errors if asked."""
    table = np.zeros(2 ** len(readout_errors))
    table[list(counts)] = list(counts.values())
    for bit, error in enumerate(readout_errors):
        if mitigate and error < 0.25:  # the inverse of a worse readout would add only noise
            flipped = table[np.arange(len(table)) ^ (1 << bit)]
            table = ((1 - error) * table - error * flipped) / (1 - 2 * error)
    return np.clip(table, 0, None).reshape(2, -1)


class DeviceDriver(Driver):
    """This driver sends no job until the forecast has been made and, where it costs, confirmed."""

    options = frozenset({"phase_bits", "shots", *DEVICE_OPTIONS})
    stops_by_certificate = True

    def __init__(
        self, problem: Problem, settings: Settings, backend: Any, confirm: Confirm
    ) -> None:
        super().__init__(str(getattr(backend, "name", backend)), problem, settings)
        self._device, self._confirm = connect(backend, settings), confirm
        self.name, self.billed = self._device.name, self._device.billed
        self._choice = CircuitChoice(problem.couplings, settings, self._device)
        self._saved: dict[str, Any] | None = None

    def adopt(self, saved: dict[str, Any]) -> None:
        """Keep the checkpoint's synthesis: its jobs' counts can be read in no other way."""
        self._saved = saved

    @cached_property
    def _synthesis(self) -> Synthesis:
        if self._saved is None:
            return self._choice.best()
        return recorded_synthesis(self._saved, self.problem.couplings)

    def identity(self) -> dict[str, Any]:
        """Return the settings that a checkpoint must share, with the synthesis."""
        identity, record = super().identity(), self._synthesis.record()
        if self._saved is None:
            return {**record, **identity}
        made_with = record | record.get("product", {})
        for name in ("synthesis", "energy_range"):
            if (requested := getattr(self.settings, name)) not in (None, made_with.get(name)):
                raise InputError(
                    f"the checkpoint was made with {name} = {made_with.get(name)}, not "
                    f"{requested}: repeat that setting, or name another checkpoint file"
                )
        return identity

    @property
    def file_stem(self) -> str:
        """The device's own stem, since a Sampler's name does not say which backend it serves."""
        return self._device.file_stem

    def forecast(self) -> Forecast:
        """Say what the run will take, or refuse circuits that are too deep."""
        circuits = self._choice.checked(self._synthesis)
        n, fast = self.problem.couplings.n, self.settings.method == "fast"
        states = len(expected_betas(self.eps)) if fast else most_states(n, self.eps)
        named, shots = dict(zip(PURPOSES, circuits, strict=True)), self.shot_plan().diagonal
        record = self._synthesis.record()
        return forecast_of(self._device, named, states, shots, record, self._control())

    def _control(self) -> str:
        if self.settings.method == "paper":
            return "converged"  # its bisection ends on any shots, though only after many states
        return control_status(self.problem, self.settings, PATIENCE)

    def run(self, seed: np.random.SeedSequence, context: RunContext) -> Report:
        """Run the loop to its end."""
        options = self.settings.device
        runner = JobRunner(self._device, options, seed, context.checkpoint, context.check_clock)
        forecast = self.forecast()
        obtain_consent(self._device, self._confirm, forecast)
        shots = self.shot_plan().diagonal
        oracle = DeviceOracle(
            self._device, runner, self._choice, self._synthesis, shots, options.readout_mitigation
        )
        rule = self.rule(patience=PATIENCE, stall_advice=self._stall_advice())
        with runner.running() as notes:
            end = self.loop(oracle, rule, context)
        resources = {
            **oracle.resources(),
            "synthesis_meaning": forecast.synthesis_meaning,
            "control": forecast.control,
        }
        message = "; ".join(filter(None, [end.message, *notes]))
        return Report(replace(end, message=message), "circuits", resources)

    def _stall_advice(self) -> str:
        eps, method = Option("eps"), self.settings.method
        product = self._synthesis.record().get("product")
        cures = f"raise {eps}" if product else f"raise {eps} or {Option('phase_bits')}"
        closer = ""
        if product and product["energy_range"] == "gershgorin":
            closer = f"; {Option('energy_range', 'power')} fits the filter more closely"
        if not self._device.noiseless:
            return (
                f"noise in the measurements is the likely cause: raise {eps} or {Option('shots')}, "
                f"or use a quieter backend{closer}"
            )
        usual = ShotPlan.of(method, self.problem.couplings.class_count, self.eps).diagonal
        if self.shot_plan().diagonal < usual:
            return f"the shots are too few for this accuracy: give {Option('shots', usual)}"
        return (
            f"the filter is too shallow for this accuracy: {cures}, or use "
            f"{Option('backend', 'aer')}{closer}"
        )
