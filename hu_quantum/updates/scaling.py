"""The fast rule for a disconnected matrix, when the whole diagonal has to be flat.

The certificate normalises each component for itself, but the diagonal filter cannot: it keeps
only n·min(p) of the shots. So under the measured stop no component may starve.
"""

import math
from typing import Any

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.errors import LimitReached
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.fixed_point import snap
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import Measurement

FIRST_BETA = 2.0
GROWTH = 1.5
# D lies on a grid this fine. Shot noise is no finer, and a short word keeps the store small.
SPACING = 0.1
PATIENCE = 24

_NOISY = "noise in the measurements is the likely cause: raise --eps or --shots"
_FLAT = 0.3  # ‖p − 1/n‖₁ below which β may rise
_MOMENTUM = 0.4
_LONGEST_STEP = 2.0
_HIGHEST_GAIN = 64.0
_MOST_STATES = 200
_STATES_PER_LATE_RISE = 4


def expected_betas(eps: float) -> list[float]:
    """The β of each state in a typical run. The gap falls like 1/β, and ends near ε at 1.3/ε."""
    rises = max(0, math.ceil(math.log(1.3 / eps / FIRST_BETA, GROWTH)))
    return [FIRST_BETA * GROWTH**rise for rise in range(rises + 1)]


class ScalingRule:
    """Steps d ← d + gain·log(n·p) on the measured diagonal p, and raises β when p is nearly flat.

    A strongly coupled variable responds to its own d far less than a free one, so each has its
    own gain: doubled while its error keeps its sign, halved when the sign flips. Past β = 3/ε more
    cooling rarely helps, so β rises slowly, and the rule gives up after ``patience`` such states.
    """

    finished = False

    def __init__(
        self, couplings: Couplings, eps: float, patience: int = PATIENCE, stall_advice: str = _NOISY
    ) -> None:
        self._eps, self._patience, self._stall_advice = eps, patience, stall_advice
        self._beta, self._states, self._late_states = FIRST_BETA, 0, 0
        self._d: Floats = np.zeros(couplings.n)
        self._velocity: Floats = self._d
        self._errors: Floats = self._d
        self._gains: Floats = np.ones(couplings.n)
        self.hamiltonian = MaxQpHamiltonian(couplings, -self._beta, self._d)

    def observe(self, measurement: Measurement) -> None:
        """Take one step."""
        self._states += 1
        self._late_states += self._beta >= 3 / self._eps
        if self._late_states >= self._patience or self._states >= _MOST_STATES:
            raise LimitReached(self._stall_message(measurement))
        n, classes = self.hamiltonian.n, self.hamiltonian.couplings.class_count
        per_row = (measurement.accepted_shots or 1e12) / classes  # a class's rows share its shots
        errors = np.log((n * measurement.diagonal * per_row + 0.5) / (per_row + 0.5))
        self._flatten(measurement, errors, per_row)
        flat = np.abs(measurement.diagonal - 1 / n).sum() < _FLAT
        if flat and self._late_states % _STATES_PER_LATE_RISE == 0:
            self._cool()
        self._propose()

    def _flatten(self, measurement: Measurement, errors: Floats, per_row: float) -> None:
        n, classes = self.hamiltonian.n, self.hamiltonian.couplings.class_count
        chi_square = per_row * (classes / n) * np.sum((n * measurement.diagonal - 1) ** 2)
        # A diagonal that passes a χ² test for flatness holds only shot noise: leave d alone.
        if chi_square > classes + 3 * math.sqrt(2 * classes) + 3:
            self._step(errors, noise=per_row**-0.5)

    def _cool(self) -> None:
        self._beta, self._d = GROWTH * self._beta, GROWTH * self._d

    def _step(self, errors: Floats, noise: float) -> None:
        agreement = errors * self._errors
        clear = np.minimum(np.abs(errors), np.abs(self._errors)) > 2 * noise
        change = np.select([agreement < 0, clear], [0.5, 2.0], 1.0)
        self._gains = np.clip(self._gains * change, 1.0, max(_HIGHEST_GAIN, self._beta / 4))
        step = self._gains * np.clip(errors, -_LONGEST_STEP, _LONGEST_STEP)
        self._velocity = _MOMENTUM * self._velocity + step - step.mean()
        self._d, self._errors = self._d + self._velocity, errors

    def _propose(self) -> None:
        couplings = self.hamiltonian.couplings
        self.hamiltonian = MaxQpHamiltonian(couplings, -self._beta, snap(self._d, SPACING))

    def _stall_message(self, measurement: Measurement) -> str:
        stalled = f"the bounds stopped closing after {self._states} Gibbs states"
        if measurement.accepted_shots is None:
            return f"{stalled}: ask for less accuracy, or use --oracle dense"
        return f"{stalled}; {self._stall_advice}"

    def snapshot(self) -> dict[str, Any]:
        """β, the exact d, and the memory of earlier steps."""
        return {
            "beta": self._beta,
            "states": self._states,
            "late_states": self._late_states,
            "d": self._d,
            "velocity": self._velocity,
            "errors": self._errors,
            "gains": self._gains,
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Continue from a snapshot."""
        self._beta, self._d = snapshot["beta"], snapshot["d"]
        self._states, self._late_states = snapshot["states"], snapshot["late_states"]
        self._velocity, self._errors = snapshot["velocity"], snapshot["errors"]
        self._gains = snapshot["gains"]
        self._propose()


def measured_stop_rule(couplings: Couplings, eps: float) -> ScalingRule:
    """The plain rule on a connected matrix, and the balanced one otherwise."""
    connected = couplings.components.max() == 0
    return (ScalingRule if connected else BalancedScalingRule)(couplings, eps)


class BalancedScalingRule(ScalingRule):
    """Scales within each component as before, and sets the components' weights directly.

    Adding c to d on a component multiplies its weight by exactly e^(−c), so that takes no gain and
    no momentum. A rise of β moves each weight by about as much as the last one did, and that
    measured drift is taken off in advance.
    """

    def __init__(self, couplings: Couplings, eps: float) -> None:
        super().__init__(couplings, eps)
        self._components, self._sizes = couplings.components, couplings.component_sizes
        self._classes_held = self._sizes * (couplings.class_count / couplings.n)
        self._drift: Floats = np.zeros(couplings.n)
        self._has_risen = False

    def _flatten(self, measurement: Measurement, errors: Floats, per_row: float) -> None:
        weights = measurement.diagonal * len(errors)
        imbalance = np.log(self._mean(weights) + 0.5 / per_row / self._classes_held)
        if self._has_risen:
            self._drift = self._drift + imbalance
        before, self._has_risen = self._d, False
        super()._flatten(measurement, errors - imbalance, per_row)
        # Over the step, the rows' shares of their component go from those measured to equal ones.
        shares = 1 + weights / np.exp(imbalance)
        moved = self._mean(shares * (self._d - before)) / self._mean(shares)
        self._d = self._d - moved + imbalance

    def _cool(self) -> None:
        super()._cool()
        self._d, self._has_risen = self._d + self._drift, True

    def _mean(self, values: Floats) -> Floats:
        """For each row, the mean over its component."""
        return np.bincount(self._components, values)[self._components] / self._sizes

    def snapshot(self) -> dict[str, Any]:
        """The plain rule's, and the drift."""
        return {**super().snapshot(), "drift": self._drift, "has_risen": self._has_risen}

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Continue from a snapshot."""
        super().restore(snapshot)
        self._drift, self._has_risen = snapshot["drift"], snapshot["has_risen"]
