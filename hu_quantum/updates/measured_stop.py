"""The loop that its own measurements end. The certificate runs only then, and can only veto."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hu_quantum.certificate.bounds import Bounds
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import GibbsOracle, Measurement
from hu_quantum.updates.loop import Certificate, LoopEnd, Rule, RunContext, Target, run_loop

_VETOED = (
    "the certificate vetoed {} of the stops that the measurements called for, so it had a say in "
    "when the run ended: more --shots make that rarer"
)


@dataclass(frozen=True, eq=False)
class _Expected:
    """The best bound that the measurements promise on one side, and the H that is to give it."""

    bound: float
    hamiltonian: MaxQpHamiltonian


class MeasuredStop:
    """Stands between the loop and a certificate, which sees only the states that would end it.

    Like the certificate, it keeps the best bound on each side, whichever state that came from.

    Attributes:
        vetoes: How often the certificate's bounds were wider than the measurements had said.
    """

    def __init__(self, couplings: Couplings, certificate: Certificate, target: Target) -> None:
        self._couplings, self._certificate, self._target = couplings, certificate, target
        self._confirmed, self.vetoes = False, 0
        self._expected: dict[str, _Expected] = {}
        self._last_measured: tuple[float, float] | None = None

    @property
    def bounds(self) -> Bounds:
        """Until the certificate has run, those that hold before any state is seen."""
        return self._certificate.bounds

    def run(self, oracle: GibbsOracle, rule: Rule, context: RunContext) -> LoopEnd:
        """Run the loop. At a limit or an interrupt, certify the most promising states."""
        end = run_loop(oracle, rule, self, self, context)
        if end.status == "converged" and self.vetoes:
            return replace(end, message=_VETOED.format(self.vetoes))
        if end.status == "converged" or not end.history:
            return end
        # These bounds stay out of the checkpoint, so that a resumed run equals an undisturbed one.
        with suppress(KeyboardInterrupt):
            self._certify()
        last = replace(end.history[-1], sdp_lower=self.bounds.lower, sdp_upper=self.bounds.upper)
        return replace(end, bounds=self.bounds, history=[*end.history[:-1], last])

    def update(self, hamiltonian: MaxQpHamiltonian, measurement: Measurement) -> None:
        """Note what this state promises. If the run may then end, ask the certificate."""
        if measurement.gap is not None:
            width = measurement.gap * self._couplings.n * self._couplings.norm
            self._last_measured = measurement.upper - width, measurement.upper
        lower, upper = self._expected.get("lower"), self._expected.get("upper")
        # Until a lower bound has been measured, the last state is the best guess for one.
        if lower is None or measurement.lower >= lower.bound:
            lower = self._expected["lower"] = _Expected(measurement.lower, hamiltonian)
        if upper is None or measurement.upper <= upper.bound:
            upper = self._expected["upper"] = _Expected(measurement.upper, hamiltonian)
        if lower.bound > -math.inf and self._target.met(lower.bound, upper.bound):
            self._certify()
            self._confirmed = self._target.met(self.bounds.lower, self.bounds.upper)
            if not self._confirmed:
                self.vetoes += 1
                self._expected.clear()

    def _certify(self) -> None:
        unused = Measurement(np.zeros(self._couplings.n), 0.0)  # a certificate looks at H alone
        for hamiltonian in dict.fromkeys(side.hamiltonian for side in self._expected.values()):
            self._certificate.update(hamiltonian, unused)

    def met(self, lower: float, upper: float) -> bool:
        """Whether the measurements have ended the run, and the certificate has agreed."""
        return self._confirmed

    def gap_and_target(self, lower: float, upper: float) -> tuple[float, float]:
        """The last measured width, and the width that would do there."""
        return self._target.gap_and_target(*(self._last_measured or (lower, upper)))

    def snapshot(self) -> dict[str, Any]:
        """The certificate's own, the verdicts, and what is expected. JSON has no infinity."""
        return {
            "certificate": self._certificate.snapshot(),
            "confirmed": self._confirmed,
            "vetoes": self.vetoes,
            "expected": {
                name: [
                    None if math.isinf(side.bound) else side.bound,
                    side.hamiltonian.a,
                    side.hamiltonian.d,
                ]
                for name, side in self._expected.items()
            },
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Continue from a snapshot."""
        self._certificate.restore(snapshot["certificate"])
        self._confirmed, self.vetoes = snapshot["confirmed"], snapshot["vetoes"]
        self._expected = {
            name: _Expected(
                -math.inf if bound is None else bound, MaxQpHamiltonian(self._couplings, a, d)
            )
            for name, (bound, a, d) in snapshot["expected"].items()
        }
