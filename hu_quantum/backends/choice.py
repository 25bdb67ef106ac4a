"""From the ``backend`` argument to a driver. Only the one chosen is imported."""

from typing import TYPE_CHECKING, Any

from hu_quantum.backends.classical import ClassicalDriver
from hu_quantum.backends.driver import Driver
from hu_quantum.backends.sdp import ClassicalSdpDriver, SdpDriver, UniformSdpDriver
from hu_quantum.backends.uniform import UniformDriver
from hu_quantum.errors import InputError, Option, TooLarge
from hu_quantum.options import Settings
from hu_quantum.problems.problem import Problem
from hu_quantum.problems.sdp import Sdp

if TYPE_CHECKING:
    from hu_quantum.backends.devices.driver import Confirm

_AUTO_AER_SPINS, _AUTO_AER_CONSTRAINTS = 64, 32
# A relative gap that needs a finer ε takes thousands of steps in each circuit, and minutes on Aer.
_FINEST_EPS, _FINEST_SDP_EPS = 2e-3, 1e-2


def is_device(backend: Any) -> bool:
    """Return whether ``backend`` is an object or a name that takes the shallow circuits."""
    return not isinstance(backend, str) or backend.startswith(("fake_", "ibm_"))


def choose_driver(problem: Problem, settings: Settings, backend: Any, confirm: "Confirm") -> Driver:
    """``auto`` is Aer up to n = 64 if the circuits fit, unless an option belongs to one backend."""
    if settings.exact:
        return _before_a_proof(problem, settings, backend)
    if is_device(backend):
        from hu_quantum.backends.devices.driver import DeviceDriver

        return DeviceDriver(problem, settings, backend, confirm)
    if backend == "uniform":
        return UniformDriver(problem, settings)
    _check_name(backend)
    if backend == "auto" and ClassicalDriver.foreign_options(settings):
        backend = "aer"
    if backend in ("aer", "sparse"):
        from hu_quantum.backends.simulators.driver import SimulatorDriver

        return SimulatorDriver(backend, problem, settings)
    small = problem.n + (problem.penalty.slack_bits if problem.penalty else 0) <= _AUTO_AER_SPINS
    if backend == "auto" and small and settings.oracle == "auto":
        return _circuits_if_they_serve(problem, settings)
    return ClassicalDriver(problem, settings)


def _before_a_proof(problem: Problem, settings: Settings, backend: Any) -> Driver:
    if is_device(backend) or backend not in ("auto", "classical"):
        raise InputError(
            f"{Option('exact', True)} runs classically: drop it, or use "
            f"{Option('backend', 'classical')}"
        )
    return ClassicalDriver(problem, settings)


def _circuits_if_they_serve(problem: Problem, settings: Settings) -> Driver:
    from hu_quantum.backends.simulators.driver import SimulatorDriver

    try:
        circuits = SimulatorDriver("aer", problem, settings)
        if settings.gap is None or circuits.eps >= _FINEST_EPS:
            return circuits
    except TooLarge:
        pass
    driver = ClassicalDriver(problem, settings)
    asked = Option("eps" if settings.gap is None else "gap")
    driver.notice = f"this ran classically, as {asked} is too fine for circuits on Aer"
    return driver


def choose_sdp_driver(sdp: Sdp, settings: Settings) -> SdpDriver:
    """Choose as for MaxQP, but ``auto`` also leaves many constraints to the classical solver."""
    backend = settings.backend
    if is_device(backend):
        from hu_quantum.backends.devices.strings import SdpDeviceDriver

        return SdpDeviceDriver(sdp, settings)
    _check_name(backend)
    if backend == "uniform":
        return UniformSdpDriver(sdp, settings)
    if backend == "auto":
        is_small = sdp.n <= _AUTO_AER_SPINS and len(sdp.sides) <= _AUTO_AER_CONSTRAINTS
        is_coarse = (settings.eps or settings.gap or 1) >= _FINEST_SDP_EPS
        on_circuits = (is_small and is_coarse) or ClassicalSdpDriver.foreign_options(settings)
        backend = "aer" if on_circuits else "classical"
    if backend == "classical":
        return ClassicalSdpDriver(sdp, settings)
    from hu_quantum.backends.simulators.averages import SdpSimulatorDriver

    return SdpSimulatorDriver(backend, sdp, settings)


def _check_name(backend: str) -> None:
    if backend not in ("auto", "aer", "sparse", "classical", "uniform"):
        raise InputError(
            f"there is no backend {backend!r}: choose auto, aer, sparse, classical, uniform, "
            "fake_NAME or ibm_NAME"
        )
