"""The loop for any SDP: its rules for measured and for exact states, and its stop.

Here H = β·Ĉ − Σ θₖ·Âₖ is held as its weights (β, −θ₁, −θ₂, …) on the SDP's scaled operators. The
rules move each θ until its constraint holds, and raise β to close the gap.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.certificate.multipliers import SdpCertificate
from hu_quantum.errors import LimitReached, Option
from hu_quantum.io.state import Resumable
from hu_quantum.oracles.averages import Averages, AveragesOracle, exact_state
from hu_quantum.problems.sdp import Sdp
from hu_quantum.sdp_result import SdpStep
from hu_quantum.updates.loop import Loop
from hu_quantum.updates.scaling import FIRST_BETA, GROWTH

PATIENCE = 60

_MOMENTUM, _GAIN_GROWTH = 0.4, 1.3
_NEAR = 3  # β rises once every constraint is within this many ε.
_LEAST_VARIANCE, _LONGEST_STEP = 0.02, 1.0
_CLASSICAL_GROWTH, _MOST_ROUNDS, _STATES_PER_ROUND = 4.0, 40, 500
_LEAST_RELATIVE_SIZE = 0.01  # A relative gap takes a smaller optimum to be this share of the norm.


@dataclass
class _RuleState:
    """A rule remembers the weights of H. The one for shots also keeps its last step."""

    weights: Floats
    velocity: Floats
    errors: Floats
    gains: Floats
    states: int = 0
    late_states: int = 0


class MultiplierRule(Resumable):
    """This rule steps each θ by gain·(b − mean)/variance, from measured averages alone.

    Each gain grows while its error keeps its sign, and is halved when the sign flips. β rises
    while the constraints nearly hold, until it is ``cold``.
    """

    state: _RuleState

    def __init__(
        self,
        sdp: Sdp,
        eps: float,
        patience: int = PATIENCE,
        advice: str = "",
        cold: float = math.inf,
    ) -> None:
        self._sdp, self._eps, self._patience = sdp, eps, patience
        self._cold = min(cold, (math.log(sdp.n) + 1) / eps)  # The gap is at most ln n/β.
        self._advice = advice or f"raise {Option('eps')}, or use {Option('backend', 'classical')}"
        zeros = np.zeros(len(sdp.sides))
        beta = FIRST_BETA if sdp.norms[0] else 0.0
        self.state = _RuleState(np.append(beta, zeros), zeros, zeros, gains=zeros + 1)
        # An inequality keeps its weight to one sign.
        self._low = np.where(sdp.directions < 0, 0.0, -np.inf)
        self._high = np.where(sdp.directions > 0, 0.0, np.inf)

    @property
    def hamiltonian(self) -> Floats:
        """The weights of the H to measure next."""
        return self.state.weights

    def observe(self, measurement: Averages) -> None:
        """Take one step."""
        state, (beta, *_), weights = self.state, self.hamiltonian, self.hamiltonian[1:]
        state.states += 1
        errors = measurement.means[1:] - self._sdp.targets
        errors[(weights == 0) & (errors * self._sdp.directions > 0)] = 0.0
        rises = 0 < beta < self._cold and np.abs(errors).max(initial=0.0) < _NEAR * self._eps
        state.late_states += not rises
        if state.late_states > self._patience:
            raise LimitReached(f"the run stalled after {state.states} Gibbs states: {self._advice}")
        agreement = errors * state.errors
        change = np.select([agreement < 0, agreement > 0], [0.5, _GAIN_GROWTH], 1.0)
        state.gains, state.errors = np.clip(state.gains * change, 0.05, 20), errors
        step = errors / np.maximum(measurement.variances[1:], _LEAST_VARIANCE)
        step = state.gains * np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        moved = np.clip(weights + _MOMENTUM * state.velocity + step, self._low, self._high)
        state.velocity = moved - weights
        state.weights = np.append(beta, moved) * (GROWTH if rises else 1.0)


class QuasiNewtonRule(MultiplierRule):
    """This classical rule raises β, and then minimises ln Z + Σ wₖ·bₖ by L-BFGS on exact states.

    The gradient of that function is the error in each constraint.
    """

    def __init__(self, sdp: Sdp, tolerance: Callable[[], float], deadline: float) -> None:
        super().__init__(sdp, 1.0)
        self._tolerance, self._deadline = tolerance, deadline

    def observe(self, measurement: Averages) -> None:
        """Take one round."""
        from scipy.optimize import Bounds, minimize  # Every other run would wait for this import.

        state, sdp, tolerance = self.state, self._sdp, self._tolerance()
        state.states += 1
        if state.states > _MOST_ROUNDS:
            raise LimitReached(
                f"the run stalled after {_MOST_ROUNDS} rounds: ask for less accuracy"
            )
        near = sdp.shortfalls(measurement.means).max(initial=0.0) <= tolerance
        rises = near and state.weights[0] < 4 * (math.log(sdp.n) + 1) / tolerance
        beta, *weights = state.weights * (_CLASSICAL_GROWTH if rises else 1.0)

        def free_energy(weights: Floats) -> tuple[float, Floats]:
            matrix, log_partition = exact_state(sdp, np.append(beta, weights))
            errors = sdp.targets - sdp.averages(matrix)[1:]
            return log_partition + float(weights @ sdp.targets), errors

        if weights:
            reach = 10 * (1 + beta + np.abs(weights).max())  # With no feasible state, none is best.
            box = Bounds(np.maximum(self._low, -reach), np.minimum(self._high, reach))
            # An error in a constraint moves the value by its multiplier times as much.
            precision = tolerance / 10 / max(1.0, np.abs(weights).sum() / beta if beta else 0.0)
            limits = {"maxfun": _STATES_PER_ROUND, "gtol": precision, "ftol": 0, "maxcor": 30}
            weights = minimize(
                free_energy, weights, jac=True, bounds=box, options=limits, callback=self._check
            ).x
        state.weights = np.append(beta, weights)

    def _check(self, weights: Floats) -> None:
        if time.monotonic() >= self._deadline:
            raise StopIteration  # SciPy then returns the best weights so far.


@dataclass
class _SdpLoopState:
    """The loop remembers the last H that was measured, and its averages."""

    history: list[SdpStep] = field(default_factory=list)
    weights: Floats | None = None
    means: Floats | None = None
    stall: str = ""


@dataclass(frozen=True)
class Accuracy:
    """An accuracy is ``eps`` of each operator's norm, or ``gap`` of the bound's size."""

    certificate: SdpCertificate
    unit: float
    eps: float
    gap: float | None

    def tolerance(self) -> float:
        """Return the error that is allowed in each scaled operator."""
        if self.gap is None or not self.unit:
            return self.gap or self.eps
        size = abs(self.certificate.state.bound) / self.unit
        return self.gap * max(size, _LEAST_RELATIVE_SIZE)


class SdpLoop(Loop):
    """This loop ends once the measured state meets each constraint, and its value the bound."""

    state: _SdpLoopState

    def __init__(
        self, sdp: Sdp, oracle: AveragesOracle, rule: MultiplierRule, accuracy: Accuracy
    ) -> None:
        super().__init__(oracle, rule, accuracy.certificate)
        self._sdp, self._accuracy, self.state = sdp, accuracy, _SdpLoopState()

    @property
    def done(self) -> bool:
        """Whether the last state is good enough, or no state can be."""
        infeasible = self._accuracy.certificate.state.witness is not None
        return infeasible or self._error() <= self._accuracy.tolerance()

    def progress(self) -> str:
        """Return the largest error beside its target."""
        return f": error {self._error():.3g}, target {self._accuracy.tolerance():.3g}"

    def record(self, hamiltonian: Floats, measurement: Averages) -> SdpStep:
        """Keep the averages, and return the step in the user's units."""
        sdp = self._sdp
        self.state.weights, self.state.means = hamiltonian, measurement.means
        return SdpStep(
            iteration=len(self.state.history) + 1,
            beta=float(hamiltonian[0]),
            value=float(sdp.trace * measurement.means[0] / sdp.scales[0]) + 0.0,
            bound=self._accuracy.certificate.state.bound,
            violation=float(sdp.shortfalls(measurement.means).max(initial=0.0)),
            accepted_shots=measurement.accepted_shots,
        )

    def _error(self) -> float:
        sdp, weights, means = self._sdp, self.state.weights, self.state.means
        if weights is None or means is None:
            return math.inf
        last = self.state.history[-1]
        if not sdp.norms[0]:
            return last.violation
        # A state may gain by missing a constraint, so its Lagrangian must be near the bound too.
        gap = means[0] - last.bound * sdp.scales[0] / sdp.trace
        lagrangian_gap = gap + weights[1:] @ (means[1:] - sdp.targets) / weights[0]
        return max(last.violation, abs(gap), abs(lagrangian_gap))
