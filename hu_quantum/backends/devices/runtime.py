"""The Sampler of qiskit-ibm-runtime, and the fake devices that it simulates here.

What these modules say of the runtime was checked against the source of its version 0.52.1.
"""

import copy
import difflib
import math
from collections.abc import Sequence
from types import ModuleType
from typing import Any

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import Target

from hu_quantum.backends.devices.device import (
    USUAL_REP_DELAY,
    Device,
    Request,
    is_noiseless,
    require_option,
)
from hu_quantum.backends.devices.transpiling import instructions, without_gates
from hu_quantum.errors import BackendError, InputError, require
from hu_quantum.options import DeviceOptions

_LONGEST_JOB_SECONDS = 3 * 3600  # from IBM's documentation; the client does not hold it
_FRACTIONAL_GATES = {"rzz", "rx"}


class QubitSubset(BackendV2):
    """A subset has the qubits of ``target`` that some circuits use, with their calibration.

    Building a noise model for all of a large device takes far longer than simulating on it.

    Attributes:
        circuits: The circuits, on those qubits, which are renumbered from 0.
    """

    def __init__(self, target: Target, circuits: Sequence[QuantumCircuit]) -> None:
        super().__init__(name="qubit_subset")
        used = sorted({q for c in circuits for _, qubits in instructions(c) for q in qubits})
        self._place = {qubit: place for place, qubit in enumerate(used)}
        self._target = self._restricted(target)
        self.circuits = [self._moved(circuit) for circuit in circuits]

    @property
    def target(self) -> Target:
        """The restricted target."""
        return self._target

    @property
    def max_circuits(self) -> None:
        """There is no limit."""

    @classmethod
    def _default_options(cls) -> Options:
        return Options()

    def run(self, run_input: object, **options: object) -> None:
        """A subset only describes qubits. Aer builds a simulator from it."""
        raise BackendError("a subset of qubits runs nothing itself: pass it to a Sampler")

    def _restricted(self, full: Target) -> Target:
        properties = full.qubit_properties and [full.qubit_properties[q] for q in self._place]
        target = Target(
            num_qubits=len(self._place),
            dt=full.dt,
            qubit_properties=properties,
            **vars(full.timing_constraints()),
        )
        for name in full.operation_names:
            kept = {
                tuple(self._place[qubit] for qubit in qubits): calibration
                for qubits, calibration in full[name].items()
                if qubits and set(qubits) <= self._place.keys()
            }
            if kept:
                target.add_instruction(full.operation_from_name(name), kept, name=name)
        return target

    def _moved(self, circuit: QuantumCircuit) -> QuantumCircuit:
        moved = QuantumCircuit(QuantumRegister(len(self._place), "q"), *circuit.cregs)
        for instruction in circuit.data:
            if instruction.operation.name != "barrier":
                qubits = [self._place[circuit.find_bit(q).index] for q in instruction.qubits]
                moved.append(instruction.operation, qubits, instruction.clbits)
        return moved


def runtime(purpose: str = "an IBM backend") -> ModuleType:
    """Import qiskit-ibm-runtime, which is an extra."""
    return require("qiskit_ibm_runtime", "ibm", purpose)


def fake_backend(name: str) -> BackendV2:
    """Return the offline snapshot of a device, such as ``fake_marrakesh``."""
    fakes = vars(require("qiskit_ibm_runtime.fake_provider", "ibm", f"backend {name}"))
    by_name = {k.backend_name: k for k in fakes.values() if getattr(k, "backend_name", None)}
    if name not in by_name:
        close = difflib.get_close_matches(name, by_name, n=3, cutoff=0)
        raise InputError(f"there is no backend {name!r}: did you mean {', '.join(close)}?")
    return by_name[name]()


def backend_and_sampler(source: Any) -> tuple[Any, Any]:
    """Split the user's backend or Sampler into a backend, and a Sampler or None."""
    if isinstance(source, BackendV2):
        return source, None
    if isinstance(source, runtime().Sampler):
        return source.backend(), source
    raise InputError(
        f"the backend is a {type(source).__module__}.{type(source).__name__}: give a "
        "device, or qiskit_ibm_runtime.Sampler(mode=...) for a batch or session of your own"
    )


class RuntimeDevice(Device):
    """This device runs through the runtime's Sampler, with the options of the user's own."""

    def __init__(self, backend: Any, options: DeviceOptions, sampler: Any = None) -> None:
        self._options = copy.deepcopy(sampler.options if sampler else runtime().SamplerOptions())
        if options.dynamical_decoupling:
            self._options.dynamical_decoupling.enable = True
        if options.twirling:
            self._options.twirling.enable_gates = self._options.twirling.enable_measure = True
        self.name = backend.name
        self._use(backend)
        self._check_execution_options()

    def _check_execution_options(self) -> None:
        execution = self._options.execution
        for name, needed, reason in (
            ("meas_type", "classified", "only bits can be read"),
            ("init_qubits", True, "the circuits must start from |0⟩"),
        ):
            option = f"the Sampler's options.execution.{name}"
            require_option(option, getattr(execution, name), needed, reason)
        configuration = getattr(self._backend, "configuration", lambda: None)()
        if execution.rep_delay is None:
            self.rep_delay = getattr(configuration, "default_rep_delay", USUAL_REP_DELAY)
            return
        self.rep_delay = execution.rep_delay
        low, high = getattr(configuration, "rep_delay_range", (0, math.inf))
        if not round(low, 9) <= round(self.rep_delay, 9) <= round(high, 9):
            raise InputError(
                f"the Sampler's options.execution.rep_delay is {self.rep_delay:g}, which "
                f"{self.name} does not take: give from {low:g} to {high:g} seconds"
            )

    def qpu_seconds(self, circuits: int, shots: int) -> float:
        """Model one job's usage. Twirling with both of its sizes given overrides the shots."""
        twirling = self._options.twirling
        sizes = (twirling.num_randomizations, twirling.shots_per_randomization)
        if (twirling.enable_gates or twirling.enable_measure) and "auto" not in sizes:
            shots = math.prod(sizes)
        return super().qpu_seconds(circuits, shots)

    def _use(self, backend: Any) -> None:
        self._backend, self.target, twirling = backend, backend.target, self._options.twirling
        self._fractional_unused = bool(
            (twirling.enable_gates or twirling.enable_measure)
            and _FRACTIONAL_GATES & set(backend.target.operation_names)
        )
        if self._fractional_unused:
            self.target = without_gates(backend.target, _FRACTIONAL_GATES)

    def notes(self) -> list[str]:
        """Say whether twirling has ruled out the backend's fractional gates."""
        unused = "fractional gates cannot be twirled, so the circuits use none"
        return [unused] if self._fractional_unused else []

    def _job_options(self, request: Request) -> Any:
        options = copy.deepcopy(self._options)
        options.environment.job_tags = [*options.environment.job_tags, "hu_quantum", request.tag]
        if request.max_seconds is not None:
            own = options.max_execution_time or options.environment.max_execution_time
            options.max_execution_time = min(request.max_seconds, own or _LONGEST_JOB_SECONDS)
        return options


class FakeDevice(RuntimeDevice):
    """A fake is simulated here. Its jobs die with the process, and run again with the same seed."""

    def __init__(self, backend: Any, options: DeviceOptions, sampler: Any = None) -> None:
        super().__init__(backend, options, sampler)
        self.noiseless = is_noiseless(backend)

    def submit(self, request: Request) -> Any:
        """Simulate just the qubits in use."""
        circuits, backend = request.circuits, self._backend
        if backend.target.build_coupling_map() is not None:
            backend = QubitSubset(backend.target, circuits)
            circuits = backend.circuits
        options = self._job_options(request)
        options.simulator.seed_simulator = request.seed
        return runtime().Sampler(mode=backend, options=options).run(circuits, shots=request.shots)
