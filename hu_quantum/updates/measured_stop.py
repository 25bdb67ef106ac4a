"""A run that its own measurements end. The certificate runs only then, and can only veto."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.certificate.bounds import Bounds
from hu_quantum.errors import Option
from hu_quantum.io.state import Resumable
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import GibbsOracle, Measurement
from hu_quantum.updates.loop import Certificate, LoopEnd, Rule, RunContext, Target, run_loop


@dataclass
class _DeferredState:
    """This is what a deferred certificate remembers, besides the bounds.

    Attributes:
        confirmed: Whether the certificate has agreed that the run may end.
        vetoes: How often its bounds were wider than the measurements had predicted.
        expected: For ``lower`` and ``upper``, the best predicted bound and the a and d of its H.
            The bound is None until one has been measured, since JSON has no infinity.
    """

    confirmed: bool = False
    vetoes: int = 0
    expected: dict[str, tuple[float | None, float, Floats]] = field(default_factory=dict)


class DeferredCertificate(Resumable):
    """A deferred certificate runs only once the measurements predict bounds that meet the target.

    Like any certificate it keeps the best bound on each side, whichever state that came from.

    Attributes:
        last_measured: The bounds that were predicted at the last state whose gap was measured.
    """

    state: _DeferredState

    def __init__(self, couplings: Couplings, certificate: Certificate, target: Target) -> None:
        self._couplings, self._certificate, self._target = couplings, certificate, target
        self._candidates: dict[str, MaxQpHamiltonian] = {}
        self.state, self.parts = _DeferredState(), {"certificate": certificate}
        self.last_measured: tuple[float, float] | None = None

    @property
    def bounds(self) -> Bounds:
        """The best proved bounds. Until the certificate has run, they are the trivial ones."""
        return self._certificate.bounds

    def update(self, hamiltonian: MaxQpHamiltonian, measurement: Measurement) -> None:
        """Note the bounds that this state predicts, and certify them if the run may then end."""
        if measurement.gap is not None:
            width = measurement.gap * self._couplings.n * self._couplings.norm
            self.last_measured = measurement.upper - width, measurement.upper
        # Ties go to the last state, which is the best guess until a bound has been measured.
        if measurement.lower >= self._expected("lower", -math.inf):
            self._expect("lower", measurement.lower, hamiltonian)
        if measurement.upper <= self._expected("upper", math.inf):
            self._expect("upper", measurement.upper, hamiltonian)
        lower, upper = self.expected_bounds()
        if lower > -math.inf and self._target.met(lower, upper):
            self.certify()
            self.state.confirmed = self._target.met(self.bounds.lower, self.bounds.upper)
            if not self.state.confirmed:
                self.state.vetoes += 1
                self.state.expected, self._candidates = {}, {}

    def expected_bounds(self) -> tuple[float, float]:
        """Return the best bounds that the measurements predict."""
        return self._expected("lower", -math.inf), self._expected("upper", math.inf)

    def certify(self) -> None:
        """Run the certificate on the states with the best predicted bounds."""
        unused = Measurement(np.zeros(self._couplings.n), 0.0)  # a certificate looks at H alone
        for hamiltonian in dict.fromkeys(self._candidates.values()):
            self._certificate.update(hamiltonian, unused)

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Continue from a snapshot, and rebuild the Hamiltonians that it describes."""
        super().restore(snapshot)
        self._candidates = {
            side: MaxQpHamiltonian(self._couplings, a, d)
            for side, (_, a, d) in self.state.expected.items()
        }

    def _expected(self, side: str, default: float) -> float:
        bound = self.state.expected[side][0] if side in self.state.expected else None
        return default if bound is None else bound

    def _expect(self, side: str, bound: float, hamiltonian: MaxQpHamiltonian) -> None:
        stored = None if math.isinf(bound) else bound
        self.state.expected[side] = stored, hamiltonian.a, hamiltonian.d
        self._candidates[side] = hamiltonian


class MeasuredStop:
    """The measured stop ends a run once its deferred certificate has confirmed the measurements."""

    def __init__(self, couplings: Couplings, certificate: Certificate, target: Target) -> None:
        self._certificate = DeferredCertificate(couplings, certificate, target)
        self._target = target

    @property
    def vetoes(self) -> int:
        """How often the certificate has overruled the measurements."""
        return self._certificate.state.vetoes

    def expected_bounds(self) -> tuple[float, float] | None:
        """Return the best bounds that the measurements predict, if they have given both."""
        lower, upper = self._certificate.expected_bounds()
        return (lower, upper) if math.isfinite(upper - lower) else None

    def met(self, lower: float, upper: float) -> bool:
        """Return whether the measurements have ended the run, and the certificate has agreed."""
        return self._certificate.state.confirmed

    def gap_and_target(self, lower: float, upper: float) -> tuple[float, float]:
        """Return the last measured width, and the width that would do there."""
        return self._target.gap_and_target(*(self._certificate.last_measured or (lower, upper)))

    def run(self, oracle: GibbsOracle, rule: Rule, context: RunContext) -> LoopEnd:
        """Run the loop. At a limit or an interrupt, certify the most promising states."""
        end = run_loop(oracle, rule, self._certificate, self, context)
        if end.status == "converged" and self.vetoes:
            vetoed = (
                f"the certificate vetoed {self.vetoes} of the stops that the measurements called "
                f"for, so it had a say in when the run ended: more {Option('shots')} make that "
                "rarer"
            )
            return replace(end, message=vetoed)
        if end.status == "converged" or not end.history:
            return end
        # These bounds stay out of the checkpoint, so that a resumed run equals an undisturbed one.
        with suppress(KeyboardInterrupt):
            self._certificate.certify()
        bounds = self._certificate.bounds
        last = replace(end.history[-1], sdp_lower=bounds.lower, sdp_upper=bounds.upper)
        return replace(end, bounds=bounds, history=[*end.history[:-1], last])
