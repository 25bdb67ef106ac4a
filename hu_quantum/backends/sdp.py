"""The drivers of a general SDP: what they share, the classical one, and the control."""

import math
from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hu_quantum.backends.driver import BaseDriver
from hu_quantum.backends.uniform import FAILED
from hu_quantum.certificate.multipliers import SdpCertificate
from hu_quantum.errors import InputError, Option
from hu_quantum.machine import one_blas_thread
from hu_quantum.options import CIRCUIT_OPTIONS, DEFAULT_EPS, DESIGN_OPTIONS, Settings
from hu_quantum.oracles.averages import AveragesOracle, CoinOracle, ExactOracle
from hu_quantum.problems.sdp import Sdp
from hu_quantum.sdp_result import SdpResult
from hu_quantum.updates.loop import RunContext
from hu_quantum.updates.multipliers import (
    PATIENCE,
    Accuracy,
    MultiplierRule,
    QuasiNewtonRule,
    SdpLoop,
)

_CLASSICAL_GAP = 1e-3
_MOST_SHOTS = 10**12


class SdpDriver(BaseDriver):
    """This kind of driver runs the loop of an SDP.

    Attributes:
        patience: After so many states with no rise of β, the rule gives up with ``advice``.
        cold: From this β on, a higher one would not make the circuits' state colder.
    """

    problem: Sdp
    patience, advice, cold = PATIENCE, "", math.inf

    def __init__(self, name: str, sdp: Sdp, settings: Settings) -> None:
        super().__init__(name, sdp, settings)
        if settings.shots and settings.shots < (least := math.ceil(4 / self.eps**2)):
            raise InputError(
                f"so few shots could meet the constraints by chance: give {Option('shots', least)} "
                f"or more, or raise {Option('eps')}"
            )

    @property
    def eps(self) -> float:
        """The accuracy that circuits are made for. A bound is seldom far below the norm."""
        return self.settings.eps or (self.settings.gap or 0) / 3 or DEFAULT_EPS

    @property
    def shots(self) -> int:
        """The accepted shots of each readout, whose noise is then at most ε/4 of a norm."""
        return self.settings.shots or min(math.ceil(16 / self.eps**2), _MOST_SHOTS)

    @abstractmethod
    def oracle(self, seed: np.random.SeedSequence, context: RunContext) -> AveragesOracle:
        """Return what measures each state."""

    def rule(self, accuracy: Accuracy, context: RunContext) -> MultiplierRule:
        """Return the rule, which on circuits sees nothing but their shots."""
        return MultiplierRule(self.problem, self.eps, self.patience, self.advice, self.cold)

    def run(self, seed: int, context: RunContext) -> SdpResult:
        """Run the loop to its end."""
        sdp, oracle = self.problem, self.oracle(np.random.SeedSequence(seed), context)
        with one_blas_thread(sdp.n):
            certificate = SdpCertificate(sdp)
            accuracy = Accuracy(certificate, sdp.trace * sdp.norms[0], self.eps, self.settings.gap)
            loop = SdpLoop(sdp, oracle, rule := self.rule(accuracy, context), accuracy)
            status, message, _ = loop.run(context)
        found, last = certificate.state, loop.state
        weights = (rule.hamiltonian if last.weights is None else last.weights) * sdp.scales + 0.0
        missed = np.zeros(0) if last.means is None else sdp.shortfalls(last.means) / sdp.scales[1:]
        return SdpResult(
            sense=sdp.sense,
            n=sdp.n,
            trace=sdp.trace,
            trace_is_bound=sdp.trace_is_bound,
            fingerprint=sdp.fingerprint,
            backend=self.name,
            seed=seed,
            status=status if found.witness is None else "infeasible",
            message=message,
            value=last.history[-1].value if last.history else None,
            bound=found.bound,
            multipliers=found.multipliers if found.witness is None else found.witness,
            violations=sdp.trace * missed,
            hamiltonian=weights,
            iterations=len(last.history),
            history=tuple(last.history),
            resources=oracle.resources(),
            _build_state=partial(_gibbs_gate, sdp, weights, self.eps, self.settings),
        )


def _gibbs_gate(sdp: Sdp, weights: np.ndarray, eps: float, settings: Settings) -> Any:
    from hu_quantum.circuits.public.gibbs import GibbsPreparation  # This loads Qiskit.

    names = {*DESIGN_OPTIONS, *CIRCUIT_OPTIONS}.intersection(settings.given()) - {"shots"}
    options = {name: getattr(settings, name) for name in names}
    return GibbsPreparation(sdp.weighted_sum(weights), eps=eps, **options)


class ClassicalSdpDriver(SdpDriver):
    """This driver diagonalises each H. By default it asks for a relative gap."""

    options = frozenset()

    def __init__(self, sdp: Sdp, settings: Settings) -> None:
        if settings.eps is None:
            settings = replace(settings, gap=settings.gap or _CLASSICAL_GAP)
        super().__init__("classical", sdp, settings)

    def oracle(self, seed: np.random.SeedSequence, context: RunContext) -> AveragesOracle:
        """Return the oracle of exact states."""
        return ExactOracle(self.problem)

    def rule(self, accuracy: Accuracy, context: RunContext) -> MultiplierRule:
        """Return L-BFGS."""
        return QuasiNewtonRule(self.problem, accuracy.tolerance, context.deadline)


class UniformSdpDriver(SdpDriver):
    """This is the control. It accepts the options of circuits, so that the same call gives it."""

    options = frozenset({"level", *DESIGN_OPTIONS, *CIRCUIT_OPTIONS})
    advice = FAILED

    def __init__(self, sdp: Sdp, settings: Settings, patience: int = PATIENCE) -> None:
        super().__init__("uniform", sdp, settings)
        self.patience = patience

    def oracle(self, seed: np.random.SeedSequence, context: RunContext) -> AveragesOracle:
        """Return the coins."""
        return CoinOracle(self.shots, seed)
