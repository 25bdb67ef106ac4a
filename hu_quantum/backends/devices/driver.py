"""Runs of the shallow circuits on a device, a fake device, a BackendV2 or a Sampler."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.providers import BackendV2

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
from hu_quantum.backends.devices.sampling import DeviceOracle, device_circuits, shots_for
from hu_quantum.backends.devices.spending import SESSION_OVERHEAD_SECONDS, qpu_seconds
from hu_quantum.backends.devices.transpiling import Transpiled
from hu_quantum.backends.driver import Driver, Report
from hu_quantum.backends.uniform import control_status
from hu_quantum.circuits.shallow.eigenvectors import PHASE_BITS, EigenvectorSynthesis
from hu_quantum.circuits.shallow.product import ProductSynthesis, StringSynthesis, good_numbering
from hu_quantum.circuits.shallow.recorded import recorded_synthesis
from hu_quantum.circuits.shallow.synthesis import PURPOSES, Synthesis
from hu_quantum.errors import InputError, TooLarge
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.operators.pauli_couplings import PauliCouplings
from hu_quantum.options import DEVICE_OPTIONS, DeviceOptions, Settings
from hu_quantum.oracles.shots import ShotPlan
from hu_quantum.problems.problem import Problem
from hu_quantum.summary import SYNTHESIS_MEANINGS
from hu_quantum.updates.loop import RunContext
from hu_quantum.updates.paper import most_states
from hu_quantum.updates.scaling import FIRST_BETA, expected_betas

_LEAST_FIDELITY = 0.3
_ALWAYS_PRODUCT_SPINS = 4
_MOST_SPINS = 32  # past this no device is near a signal, and synthesis alone takes minutes
_MOST_STRING_SPINS = 256
_MOST_PHASE_BITS = 6

Confirm = bool | Callable[[Forecast], bool]

_PATIENCE = 4  # QPU time is dear, and states past β = 3/ε seldom help the shallow filter


def connect(backend: Any, settings: Settings) -> Device:
    """``backend`` is ``ibm_NAME``, ``fake_NAME``, a BackendV2 or a Sampler."""
    if isinstance(backend, str):
        backend = backend_named(backend) if backend.startswith("ibm_") else fake_backend(backend)
    if comes_from(backend, "qiskit_ibm_runtime"):
        return _runtime_device(backend, settings.device)
    for option in {"mode", "dynamical_decoupling", "twirling"}.intersection(settings.given()):
        raise InputError(f"{option} needs a backend of qiskit-ibm-runtime: drop it, or pass one")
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


def product_synthesis(couplings: Couplings, noiseless: bool) -> ProductSynthesis:
    """At the depth that does best under today's noise, or four times that without noise."""
    degree, passes = (6, 2) if noiseless else (3, 1)
    if isinstance(couplings, PauliCouplings):
        return StringSynthesis.shaped(couplings, degree, passes)
    return ProductSynthesis(good_numbering(couplings.to_dense()), degree, passes)


class CircuitChoice:
    """Judges a synthesis by its transpiled circuits for a typical state."""

    def __init__(self, couplings: Couplings, settings: Settings, device: Device) -> None:
        self._couplings, self._device, self._force = couplings, device, settings.force
        self._asked, self._phase_bits = settings.device.synthesis, settings.circuits.phase_bits
        self._transpiled: dict[str, list[Transpiled]] = {}
        if self._asked == "product" and self._phase_bits:
            raise InputError("--synthesis product has no phase qubits: drop --phase-bits")
        n, bits = couplings.n, self._phase_bits or PHASE_BITS
        by_strings = isinstance(couplings, PauliCouplings) and not self._needs_eigenvectors
        most = _MOST_STRING_SPINS if by_strings else _MOST_SPINS
        if n > most or bits > _MOST_PHASE_BITS:
            size = f"{n} spins" if n > most else f"{bits} phase qubits"
            raise TooLarge(
                f"too deep for a device: {size} take too many two-qubit gates (the limits are "
                f"{most} spins and {_MOST_PHASE_BITS} phase qubits); use --backend aer or "
                "classical, or 'hu-quantum estimate'"
            )

    @property
    def _needs_eigenvectors(self) -> bool:
        return self._asked == "eigenvectors" or bool(self._phase_bits)

    def best(self) -> Synthesis:
        """As asked, or else ``product`` wherever it has a signal."""
        n = self._couplings.n
        if not self._needs_eigenvectors:
            product = product_synthesis(self._couplings, self._device.noiseless)
            settled = self._asked or n <= _ALWAYS_PRODUCT_SPINS or n > _MOST_SPINS
            if settled or self._typical(product)[0].fidelity >= _LEAST_FIDELITY:
                return product
        return EigenvectorSynthesis(n, self._phase_bits or PHASE_BITS)

    def checked(self, synthesis: Synthesis) -> list[Transpiled]:
        """The typical circuits, unless they are too deep."""
        circuits = self._typical(synthesis)
        diagonal = circuits[0]
        if diagonal.fidelity < _LEAST_FIDELITY and not self._force:
            strings = isinstance(synthesis, StringSynthesis)
            fewer = "fewer strings" if strings else "at most 8 spins"
            raise TooLarge(
                f"too deep to give a signal on {self._device.name}: under --synthesis "
                f"{synthesis.name}, {diagonal.two_qubit_gates} two-qubit gates on "
                f"{diagonal.qubits} qubits have an estimated fidelity of {diagonal.fidelity:.2g}, "
                f"below {_LEAST_FIDELITY}; use {fewer}, --backend aer, or --force"
            )
        return circuits

    def _typical(self, synthesis: Synthesis) -> list[Transpiled]:
        if synthesis.name not in self._transpiled:
            # A generic D: at D = 0, or at one with a pattern, the circuits are misleadingly short.
            d = self._couplings.broadcast_to_rows(
                np.random.default_rng(0).random(self._couplings.class_count)
            )
            typical = MaxQpHamiltonian(self._couplings, -FIRST_BETA, d)
            self._transpiled[synthesis.name] = device_circuits(synthesis, typical, self._device)
        return self._transpiled[synthesis.name]


class DeviceDriver(Driver):
    """Sends no job until the forecast has been made and, where it costs, confirmed."""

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
        identity, asked = super().identity(), self.settings.device.synthesis
        if self._saved is None:
            return {**self._synthesis.record(), **identity}
        if asked not in (None, self._synthesis.name):
            raise InputError(
                f"the checkpoint was made with synthesis = {self._synthesis.name}, not {asked}: "
                "repeat that setting, or name another checkpoint file"
            )
        return identity

    @property
    def file_stem(self) -> str:
        """A Sampler's name does not say which backend it serves."""
        return self._device.file_stem

    def forecast(self) -> Forecast:
        """What the run will take. Refuses circuits that are too deep."""
        circuits = self._choice.checked(self._synthesis)
        n, fast = self.problem.couplings.n, self.settings.method == "fast"
        states = len(expected_betas(self.eps)) if fast else most_states(n, self.eps)
        jobs = split_shots(shots_for(self.shot_plan().diagonal), len(circuits))
        notes, overhead = self._device.notes(), 0
        if self._device.in_session:
            overhead = SESSION_OVERHEAD_SECONDS
            notes.append(
                f"a session is billed by the clock: this allows {overhead} s a job beyond its QPU "
                "time, which may be too little"
            )
        return Forecast(
            backend=self.name,
            billed=self.billed,
            qubits=max(circuit.qubits for circuit in circuits),
            two_qubit_gates={p: c.two_qubit_gates for p, c in zip(PURPOSES, circuits, strict=True)},
            fidelity=circuits[0].fidelity if circuits[0].fidelity < 1 else None,
            jobs=states * len(jobs),
            qpu_seconds=states * sum(qpu_seconds(len(circuits) * s) + overhead for s in jobs),
            synthesis=self._synthesis.name,
            synthesis_meaning=SYNTHESIS_MEANINGS[self._synthesis.name],
            control=self._control(),
            notes=tuple(notes),
        )

    def _control(self) -> str:
        if self.settings.method == "paper":
            return "converged"  # its bisection ends on any shots, though only after many states
        return control_status(self.problem, self.settings, _PATIENCE)

    def run(self, seed: np.random.SeedSequence, context: RunContext) -> Report:
        """Run the loop to its end."""
        options = self.settings.device
        runner = JobRunner(self._device, options, seed, context.checkpoint, context.check_clock)
        forecast = self.forecast()
        self._obtain_consent(forecast)
        shots = self.shot_plan().diagonal
        oracle = DeviceOracle(
            self._device, runner, self._synthesis, shots, options.readout_mitigation
        )
        rule = self.rule(patience=_PATIENCE, stall_advice=self._stall_advice())
        with runner.running() as notes:
            end = self.loop(oracle, rule, context)
        resources = {
            **oracle.resources(),
            "synthesis_meaning": forecast.synthesis_meaning,
            "control": forecast.control,
        }
        message = "; ".join(filter(None, [end.message, *notes]))
        return Report(replace(end, message=message), "circuits", resources)

    def _obtain_consent(self, forecast: Forecast) -> None:
        """A callable is shown the forecast. Without one, a warning says where no budget holds."""
        asked = callable(self._confirm)
        answer = self._confirm(forecast) if callable(self._confirm) else self._confirm
        agreed = isinstance(answer, bool | np.bool_) and answer  # the string "no" is true as well
        if not agreed and (self._device.metered or asked):
            raise InputError(
                f"nothing was sent to {self.name}, as about {forecast.qpu_seconds:,.0f} QPU "
                "seconds were not confirmed: pass --yes"
            )
        unknown = self.billed and not self._device.metered
        if unknown or (self._device.in_session and not asked):
            warnings.warn("; ".join(forecast.notes), stacklevel=4)

    def _stall_advice(self) -> str:
        if not self._device.noiseless:
            return (
                "noise in the measurements is the likely cause: raise --eps or --shots, or use a "
                "quieter backend"
            )
        usual = ShotPlan.of(
            self.settings.method, self.problem.couplings.class_count, self.eps
        ).diagonal
        if self.shot_plan().diagonal < usual:
            return f"the shots are too few for this accuracy: give --shots {usual}"
        knobs = "--eps" if self._synthesis.name == "product" else "--eps or --phase-bits"
        return f"the filter is too shallow for this accuracy: raise {knobs}, or use --backend aer"
