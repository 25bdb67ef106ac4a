"""Runs with no circuits."""

from typing import Any

import numpy as np

from hu_quantum.backends.driver import Driver, Report
from hu_quantum.classical.run import run_classical
from hu_quantum.errors import Option, TooLarge
from hu_quantum.options import Settings
from hu_quantum.oracles.reference import ReferenceOracle
from hu_quantum.problems.problem import Problem
from hu_quantum.updates.loop import RunContext

_MOST_REFERENCE_SPINS = 5000


class ClassicalDriver(Driver):
    """The tuned solver, or the reference oracle for the paper's method and the Taylor series."""

    options = frozenset({"oracle"})

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__("classical", problem, settings)
        self._reference = settings.method == "paper" or settings.oracle == "taylor"
        if self._reference and problem.couplings.n > _MOST_REFERENCE_SPINS:
            raise TooLarge(
                f"{Option('method', 'paper')} and {Option('oracle', 'taylor')} form n × n states, "
                f"and n = {problem.n:,} is above their limit of {_MOST_REFERENCE_SPINS:,}: use the "
                "defaults"
            )

    def identity(self) -> dict[str, Any]:
        """The tuned solver's default is a gap, and not the ε of the other drivers."""
        identity = super().identity()
        return identity if self._reference else {**identity, "eps": self.settings.eps}

    def run(self, seed: np.random.SeedSequence, context: RunContext) -> Report:
        """Run the loop to its end."""
        settings = self.settings
        if self._reference:
            taylor = settings.oracle == "taylor"
            oracle = ReferenceOracle(self.eps / 4 if taylor else None)
            return Report(self.loop(oracle, self.rule(), context), "taylor" if taylor else "dense")
        end, name = run_classical(
            self.problem,
            eps=settings.eps,
            gap=settings.gap,
            oracle=settings.oracle,
            seed=seed,
            context=context,
        )
        return Report(end, name)
