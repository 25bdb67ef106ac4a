"""Runs of an SDP over a few Pauli strings on a device, with a shallow circuit for each readout."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from hu_quantum.arrays import Floats
from hu_quantum.backends.devices.driver import (
    FIRST_FLAG_RATE,
    connect,
    count_table,
    forecast_of,
    obtain_consent,
    shots_for,
)
from hu_quantum.backends.devices.forecast import Forecast
from hu_quantum.backends.devices.jobs import JobRunner
from hu_quantum.backends.devices.transpiling import (
    Transpiled,
    check_signal,
    product_depth,
    transpile_each,
)
from hu_quantum.backends.sdp import SdpDriver, UniformSdpDriver
from hu_quantum.circuits.averages import readouts_of
from hu_quantum.circuits.shallow.product import gibbs_circuits
from hu_quantum.circuits.terms.hamiltonian import term_circuit
from hu_quantum.errors import LimitReached, Option, TooLarge
from hu_quantum.options import DEVICE_OPTIONS, Settings
from hu_quantum.oracles.averages import Averages, AveragesOracle, mean_readings
from hu_quantum.problems.sdp import Sdp
from hu_quantum.sdp_result import SdpResult
from hu_quantum.updates.loop import RunContext

_MOST_ROWS, _USUAL_STATES = 8, 6


class SdpDeviceDriver(SdpDriver):
    """This driver sends no job until the forecast has been made and, where it costs, confirmed."""

    options = frozenset({"shots", *DEVICE_OPTIONS}) - {"synthesis", "energy_range"}
    patience, cold = 8, 3.0

    def __init__(self, sdp: Sdp, settings: Settings) -> None:
        super().__init__(str(getattr(settings.backend, "name", settings.backend)), sdp, settings)
        if sdp.n > _MOST_ROWS or any(term_circuit(op).uses_tables for op in sdp.operators):
            raise TooLarge(
                "a device takes an SDP only as sums of Pauli strings on up to 3 qubits: use "
                f"{Option('backend', 'aer')} or classical"
            )
        self.device = connect(settings.backend, settings)
        self.name, self.billed = self.device.name, self.device.billed
        self.advice = (
            f"noise or the shallow filter is the likely cause; raise {Option('eps')}, or use "
            f"{Option('backend', 'aer')}"
        )
        self.readouts = readouts_of(sdp.measured, self.eps)
        self.purposes = [f"readout {k}" for k in range(len(self.readouts))]
        self._depth = degree, passes = product_depth(self.device.noiseless)
        design = {"degree": degree, "passes": passes, "energy_range": "gershgorin"}
        self.record = {"synthesis": "product", "product": design}

    @property
    def file_stem(self) -> str:
        """The device's own stem, since a Sampler's name does not say which backend it serves."""
        return self.device.file_stem

    def circuits(self, hamiltonian: Floats) -> list[Transpiled]:
        """Return the circuits of one state, held to the two-qubit gates that were forecast."""
        forecast = [circuit.two_qubit_gates for circuit in self._longest]
        return transpile_each(self.device, self._logical(hamiltonian), forecast)

    def _logical(self, hamiltonian: Floats) -> list[QuantumCircuit]:
        operator: Any = self.problem.weighted_sum(hamiltonian * self.problem.scales)
        changes = [readout.gate.unrolled() for readout in self.readouts]
        return gibbs_circuits(operator, changes, *self._depth)

    @cached_property
    def _longest(self) -> list[Transpiled]:
        """The circuits of a generic H, which has every string that a state can have."""
        generic = 1 + np.random.default_rng(0).random(len(self.problem.operators))
        return transpile_each(self.device, self._logical(generic))

    def forecast(self) -> Forecast:
        """Say what the run will take, or refuse circuits that are too deep."""
        settings = self.settings
        for circuit in () if settings.force else self._longest:
            check_signal(self.device, circuit, "", "fewer strings")
        same = Settings(eps=settings.eps, gap=settings.gap, shots=settings.shots)
        control = UniformSdpDriver(self.problem, same, self.patience).run(0, RunContext()).status
        named = dict(zip(self.purposes, self._longest, strict=True))
        verdict = "limit" if control == "limit" else "converged"
        return forecast_of(self.device, named, _USUAL_STATES, self.shots, self.record, verdict)

    def oracle(self, seed: np.random.SeedSequence, context: RunContext) -> AveragesOracle:
        """Return the oracle that sends the jobs."""
        return _DeviceOracle(self, self._runner)

    def run(self, seed: int, context: RunContext) -> SdpResult:
        """Run the loop to its end."""
        options, seeds = self.settings.device, np.random.SeedSequence(seed)
        self._runner = JobRunner(
            self.device, options, seeds, context.checkpoint, context.check_clock
        )
        forecast = self.forecast()
        obtain_consent(self.device, self.settings.confirm, forecast)
        with self._runner.running() as notes:
            result = super().run(seed, context)
        told = {"synthesis_meaning": forecast.synthesis_meaning, "control": forecast.control}
        return replace(
            result,
            message="; ".join(filter(None, [result.message, *notes])),
            resources={**self._runner.resources(self.purposes), **self.record, **told},
        )


@dataclass
class _OracleState:
    """The count of states names the jobs, and the last flag rate sets the shots."""

    states: int = 0
    flag_rate: float = FIRST_FLAG_RATE


class _DeviceOracle(AveragesOracle):
    state: _OracleState

    def __init__(self, driver: SdpDeviceDriver, runner: JobRunner) -> None:
        self._driver, self._runner, self.state = driver, runner, _OracleState()

    def measure(self, hamiltonian: Floats) -> Averages:
        driver, state, scales = self._driver, self.state, self._driver.problem.scales
        shots = shots_for(driver.shots, state.flag_rate)
        returned = self._runner.run(state.states, driver.circuits(hamiltonian), shots)
        raw, tables = (
            np.array([count_table(counts, errors, mitigate) for counts, errors in returned])
            for mitigate in (False, driver.settings.readout_mitigation)
        )
        accepted = int(raw[:, 1].sum(axis=1).min())
        if not (accepted and tables[:, 1].sum(axis=1).all()):
            self._runner.forget_iteration()
            raise LimitReached(f"none of a circuit's {shots:,} shots was accepted: run again")
        state.states, state.flag_rate = state.states + 1, float(raw[:, 1].sum() / raw.sum())
        readings = [readout.readings for readout in driver.readouts]
        means, variances, _ = mean_readings(readings, list(tables[:, 1]), len(scales))
        return Averages(scales * means, scales**2 * variances, accepted)
