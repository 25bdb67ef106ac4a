"""The Gibbs oracle that sends the shallow circuits to a device or a Sampler."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.backends.devices.device import Device
from hu_quantum.backends.devices.jobs import JobRunner
from hu_quantum.backends.devices.transpiling import Transpiled, transpile_for
from hu_quantum.circuits.cost import Cost
from hu_quantum.circuits.shallow.synthesis import PURPOSES, READOUT_SLOPE, Synthesis
from hu_quantum.errors import LimitReached
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import GibbsOracle, Measurement

FIRST_FLAG_RATE = 0.2
_LEAST_FLAG_RATE = 0.05  # caps the shots that a low measured rate can ask for
_NOISY = "noise or a faulty flag qubit is the likely cause: run again, or choose another backend"


def shots_for(accepted_shots: int, flag_rate: float = FIRST_FLAG_RATE) -> int:
    """The shots of each circuit, so that about ``accepted_shots`` of them are accepted."""
    return math.ceil(accepted_shots / max(flag_rate, _LEAST_FLAG_RATE))


def device_circuits(
    synthesis: Synthesis, hamiltonian: MaxQpHamiltonian, device: Device
) -> list[Transpiled]:
    """The circuits of one state, in the device's own gates."""
    logical = synthesis.circuits(hamiltonian)
    with device.explaining("transpilation failed", "choose another backend"):
        return [transpile_for(circuit, device.target) for circuit in logical]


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
    """Measures each state with one job that holds both circuits, more only past the job limit."""

    state: DeviceOracleState

    def __init__(
        self,
        device: Device,
        runner: JobRunner,
        synthesis: Synthesis,
        accepted_shots: int,
        mitigate: bool,
    ) -> None:
        self._device, self._runner, self._synthesis = device, runner, synthesis
        self._wanted, self._mitigate = accepted_shots, mitigate
        self.state = DeviceOracleState()

    def measure(self, hamiltonian: MaxQpHamiltonian) -> Measurement:
        """Run both circuits, and keep the shots whose flag is 1."""
        synthesis = self._synthesis
        circuits = device_circuits(synthesis, hamiltonian, self._device)
        shots = shots_for(self._wanted, self.state.flag_rate)
        returned = self._runner.run(self.state.iterations, circuits, shots)
        raw, corrected = (
            [count_table(counts, errors, mitigate) for counts, errors in returned]
            for mitigate in (False, self._mitigate)
        )
        rows = synthesis.pooled(*raw)
        accepted = synthesis.accepted(rows).sum()
        weights = synthesis.weights(synthesis.pooled(*corrected))
        zeros, ones = synthesis.readout(corrected[1])
        if not (accepted and weights.sum() and synthesis.readout(raw[1]).sum() and zeros + ones):
            self._runner.forget_iteration()
            advice = "raise --shots" if self._device.noiseless else _NOISY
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
        """The shots that came back and their gates. The shallow circuits query no oracle."""
        totals = self._runner.totals()
        return {
            "queries": Cost().query_counts(),
            "gates": {"transpiled": {"two_qubit": totals.pop("two_qubit")}},
            "transpiled_two_qubit_gates": dict(zip(PURPOSES, totals.pop("largest"), strict=True)),
            **totals,
            **self._synthesis.record(),
            "schedule": list(self.state.schedule),
        }


def count_table(counts: Counter[int], readout_errors: list[float], mitigate: bool) -> Floats:
    """Counts by the last bit, the flag, and then by the rest; readout errors undone bit by bit."""
    table = np.zeros(2 ** len(readout_errors))
    table[list(counts)] = list(counts.values())
    for bit, error in enumerate(readout_errors):
        if mitigate and error < 0.25:  # the inverse of a worse readout would add only noise
            flipped = table[np.arange(len(table)) ^ (1 << bit)]
            table = ((1 - error) * table - error * flipped) / (1 - 2 * error)
    return np.clip(table, 0, None).reshape(2, -1)
