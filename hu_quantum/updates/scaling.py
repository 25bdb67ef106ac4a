"""The fast method's rules: flatten the measured diagonal by matrix scaling, and then raise β."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.errors import LimitReached, Option
from hu_quantum.io.state import Resumable
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.fixed_point import snap
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import Measurement
from hu_quantum.oracles.taper import FAR_FROM_FLAT

FIRST_BETA = 2.0
GROWTH = 1.5
# D lies on a grid this fine. Shot noise is no finer, and a short word keeps the store small.
SPACING = 0.1
PATIENCE = 24

_FLAT = 0.3  # ‖p − 1/n‖₁ below which β may rise
_EVEN = 0.4  # and the same for n·Σpᵢ² − 1, under tapered sampling
_UNEVEN_SHARE = 0.15  # of ε, which an uneven diagonal may always add to the gap
_UNEVEN_ENERGY = 0.6  # It may add this over β too, which is about half of what the heat adds.
_MOMENTUM = 0.4
_LONGEST_STEP = 2.0
_HIGHEST_GAIN = 64.0
_MOST_STATES = 200
_STATES_PER_LATE_RISE = 4


def expected_betas(eps: float) -> list[float]:
    """Return the β of each state in a typical run. The gap falls like 1/β, and is ε near 1.3/ε."""
    rises = max(0, math.ceil(math.log(1.3 / eps / FIRST_BETA, GROWTH)))
    return [FIRST_BETA * GROWTH**rise for rise in range(rises + 1)]


@dataclass
class _ScalingState:
    """This is what the scaling rule remembers.

    Attributes:
        d: The diagonal of H, before it is put on the grid.
        errors: log(n·p) at the last step.
        late_states: The states measured at β ≥ 3/ε.
    """

    d: Floats
    velocity: Floats
    errors: Floats
    gains: Floats
    beta: float = FIRST_BETA
    states: int = 0
    late_states: int = 0


class ScalingRule(Resumable):
    """The rule steps d ← d + gain·log(n·p) on the measured diagonal p, and raises β once p is flat.

    A strongly coupled variable responds to its own d far less than a free one, so each has its
    own gain: doubled while its error keeps its sign, halved when the sign flips. Past β = 3/ε more
    cooling rarely helps, so β rises slowly, and the rule gives up after ``patience`` such states.
    """

    state: _ScalingState
    finished = False

    def __init__(
        self, couplings: Couplings, eps: float, patience: int = PATIENCE, stall_advice: str = ""
    ) -> None:
        self._eps, self._patience, self._stall_advice = eps, patience, stall_advice
        zeros = np.zeros(couplings.n)
        self.state = _ScalingState(zeros, zeros, zeros, gains=np.ones(couplings.n))
        self.hamiltonian = MaxQpHamiltonian(couplings, -FIRST_BETA, zeros)

    def observe(self, measurement: Measurement) -> None:
        """Take one step."""
        state = self.state
        state.states += 1
        state.late_states += state.beta >= 3 / self._eps
        if state.late_states >= self._patience or state.states >= _MOST_STATES:
            raise LimitReached(self._stall_message(measurement))
        self._flatten(measurement)
        if self._may_cool(measurement) and state.late_states % _STATES_PER_LATE_RISE == 0:
            self._raise_beta()
        self._propose()

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Continue from a snapshot, at the H that it describes."""
        super().restore(snapshot)
        self._propose()

    def _may_cool(self, measurement: Measurement) -> bool:
        return bool(np.abs(measurement.diagonal - 1 / self.hamiltonian.n).sum() < _FLAT)

    def _shots_per_row(self, measurement: Measurement) -> float:
        """The rows of a class share its shots. A computed diagonal counts as very many."""
        return (measurement.accepted_shots or 1e12) / self.hamiltonian.couplings.class_count

    def _flatten(self, measurement: Measurement, imbalance: Floats | float = 0.0) -> None:
        """Step on the diagonal, less any ``imbalance`` that is corrected otherwise."""
        n, classes = self.hamiltonian.n, self.hamiltonian.couplings.class_count
        shots_per_row = self._shots_per_row(measurement)
        errors = np.log((n * measurement.diagonal * shots_per_row + 0.5) / (shots_per_row + 0.5))
        chi_square = shots_per_row * (classes / n) * np.sum((n * measurement.diagonal - 1) ** 2)
        # A diagonal that passes a χ² test for flatness holds only shot noise: leave d alone.
        if chi_square > classes + 3 * math.sqrt(2 * classes) + 3:
            self._step(errors - imbalance, clear=2 * shots_per_row**-0.5, rise=2.0)

    def _raise_beta(self) -> None:
        self.state.beta, self.state.d = GROWTH * self.state.beta, GROWTH * self.state.d

    def _step(self, errors: Floats, clear: float, rise: float) -> None:
        """A gain grows by ``rise`` where the error has twice been larger than ``clear``."""
        state = self.state
        flipped = errors * state.errors < 0
        above_noise = np.minimum(np.abs(errors), np.abs(state.errors)) > clear
        change = np.select([flipped, above_noise], [0.5, rise], 1.0)
        state.gains = np.clip(state.gains * change, 1.0, max(_HIGHEST_GAIN, state.beta / 4))
        step = state.gains * np.clip(errors, -_LONGEST_STEP, _LONGEST_STEP)
        state.velocity = _MOMENTUM * state.velocity + step - step.mean()
        state.d, state.errors = state.d + state.velocity, errors

    def _propose(self) -> None:
        d = snap(self.state.d, SPACING)
        self.hamiltonian = MaxQpHamiltonian(self.hamiltonian.couplings, -self.state.beta, d)

    def _stall_message(self, measurement: Measurement) -> str:
        stalled = f"the bounds stopped closing after {self.state.states} Gibbs states"
        if measurement.accepted_shots is None:
            return f"{stalled}: ask for less accuracy, or use {Option('oracle', 'dense')}"
        advice = self._stall_advice or (
            f"noise in the measurements is the likely cause: raise {Option('eps')} or "
            f"{Option('shots')}"
        )
        return f"{stalled}; {advice}"


@dataclass(kw_only=True)
class _BalancedState(_ScalingState):
    """The balanced rule also remembers how far a rise of β moves the weight of each component."""

    drift: Floats
    has_risen: bool = False


class BalancedScalingRule(ScalingRule):
    """This rule scales within each component, and sets the weights of the components directly.

    The certificate normalises each component for itself, but the diagonal filter cannot: it keeps
    only n·min(p) of the shots. So under the measured stop no component may starve.

    Adding c to d on a component multiplies its weight by exactly e^(−c), so that takes no gain and
    no momentum. A rise of β moves each weight by about as much as the last one did, and that
    measured drift is taken off in advance.
    """

    state: _BalancedState

    def __init__(
        self, couplings: Couplings, eps: float, patience: int = PATIENCE, stall_advice: str = ""
    ) -> None:
        super().__init__(couplings, eps, patience, stall_advice)
        self._components, self._sizes = couplings.components, couplings.component_sizes
        self._classes_held = self._sizes * (couplings.class_count / couplings.n)
        self.state = _BalancedState(**vars(self.state), drift=np.zeros(couplings.n))

    def _flatten(self, measurement: Measurement, imbalance: Floats | float = 0.0) -> None:
        state, weights = self.state, measurement.diagonal * self.hamiltonian.n
        imbalance = self._imbalance(measurement, self._component_mean(weights))
        if state.has_risen:
            state.drift = state.drift + imbalance
        before, state.has_risen = state.d, False
        self._flatten_within(measurement, imbalance)
        # Over the step, the rows' shares of their component go from those measured to equal ones.
        shares = 1 + weights / np.exp(imbalance)
        moved = self._component_mean(shares * (state.d - before)) / self._component_mean(shares)
        state.d = state.d - moved + imbalance

    def _imbalance(self, measurement: Measurement, weights: Floats) -> Floats:
        return np.log(weights + 0.5 / self._shots_per_row(measurement) / self._classes_held)

    def _flatten_within(self, measurement: Measurement, imbalance: Floats) -> None:
        super()._flatten(measurement, imbalance)

    def _raise_beta(self) -> None:
        super()._raise_beta()
        self.state.d, self.state.has_risen = self.state.d + self.state.drift, True

    def _component_mean(self, values: Floats) -> Floats:
        """Return, for each row, the mean over its component."""
        return np.bincount(self._components, values)[self._components] / self._sizes


class TaperedRule(BalancedScalingRule):
    """This is the balanced rule for a few samples a row, whose noise it takes into account.

    It keeps β where it is while the diagonal, and not the heat, makes much of the gap. A colder
    state would respond less to each step, and its shots would cost more.
    """

    def _may_cool(self, measurement: Any) -> bool:
        allowed = _UNEVEN_ENERGY / self.state.beta + _UNEVEN_SHARE * self._eps
        return bool(measurement.unevenness < _EVEN and measurement.uneven_gap < allowed)

    def _flatten(self, measurement: Any, imbalance: Floats | float = 0.0) -> None:
        """Leave D at 0 until a diagonal fails a χ² test for flatness, as coins hardly ever do."""
        classes = self.hamiltonian.couplings.class_count
        by_chance = measurement.noise * (4 * math.sqrt(2 * classes) + 4) / classes
        if self.state.d.any() or measurement.unevenness > by_chance:
            super()._flatten(measurement)

    def _imbalance(self, measurement: Any, weights: Floats) -> Floats:
        return _steady_log(weights, measurement.noise / self._classes_held)

    def _flatten_within(self, measurement: Any, imbalance: Floats) -> None:
        state, weights = self.state, measurement.diagonal * self.hamiltonian.n
        # Gains that grow while the state swings from one place to another make it swing further.
        if measurement.unevenness > FAR_FROM_FLAT:
            state.gains, state.velocity = state.gains / 2, 0 * state.velocity
        errors = _steady_log(weights / np.exp(imbalance), measurement.noise)
        rise = 1.5 if measurement.unevenness < FAR_FROM_FLAT / 2 else 1.0
        self._step(errors, clear=math.sqrt(measurement.noise), rise=rise)


def _steady_log(weights: Floats, noise: Floats | float) -> Floats:
    """Return about ln w, with little bias where w has this variance and may even be 0."""
    slope = 1 / (1 + 1.8 * np.maximum(noise, 1e-9))
    return np.log1p(slope * (weights - 1)) / slope


def measured_stop_rule(couplings: Couplings, eps: float) -> ScalingRule:
    """Return the plain rule for a connected matrix, and the balanced one otherwise."""
    connected = couplings.components.max() == 0
    return (ScalingRule if connected else BalancedScalingRule)(couplings, eps)
