"""The control experiment: the loop of a run on circuits, fed with coin flips."""

from typing import Any

import numpy as np

from hu_quantum.backends.driver import Driver, Report
from hu_quantum.certificate.dense import ControlCertificate
from hu_quantum.errors import TooLarge
from hu_quantum.machine import one_blas_thread
from hu_quantum.operators.components import DENSE_LIMIT
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.options import CIRCUIT_OPTIONS, DESIGN_OPTIONS, Settings
from hu_quantum.oracles.measurement import GibbsOracle, Measurement, TaperedMeasurement
from hu_quantum.oracles.shots import Coins
from hu_quantum.oracles.taper import PairCounts, Taper
from hu_quantum.problems.problem import Problem
from hu_quantum.result import Status
from hu_quantum.updates.loop import RunContext
from hu_quantum.updates.scaling import PATIENCE, TaperedRule

FAILED = "coin flips do not solve this instance, so if circuits do, their shots mattered"


class UniformOracle(Coins, GibbsOracle):
    """This oracle answers MaxQP's loop with coin flips."""

    def measure(self, hamiltonian: MaxQpHamiltonian) -> Measurement:
        """Draw a uniformly random row for each shot of the diagonal, and ±1 for the objective."""
        rng = self._next_generator()
        couplings = hamiltonian.couplings
        chances = np.full(couplings.class_count, 1 / couplings.class_count)
        diagonal = couplings.split_over_rows(rng.multinomial(self._shots, chances) / self._shots)
        objective = 2 * rng.binomial(self._shots, 0.5) / self._shots - 1
        return Measurement(diagonal, float(objective), self._shots)


class TaperedCoins(Coins, GibbsOracle):
    """This oracle answers the tapered rule with coin flips, two for each shot."""

    def __init__(self, taper: Taper, seed: np.random.SeedSequence) -> None:
        super().__init__(0, seed)
        self._taper, self.parts = taper, {"taper": taper}

    def measure(self, hamiltonian: MaxQpHamiltonian) -> Measurement:
        """Draw two uniformly random rows for each shot."""
        couplings, shots = hamiltonian.couplings, self._taper.shots(-hamiltonian.a)
        rows = PairCounts(np.ones(couplings.class_count), None, self._next_generator()).extend(
            shots
        )
        diagonal = couplings.split_over_rows(rows.frequencies)
        return TaperedMeasurement(
            diagonal, 0.0, shots, noise=rows.noise, unevenness=rows.unevenness
        )


class UniformDriver(Driver):
    """The certificate stops the run, since coins would never stop it themselves."""

    # Coins need only the shots. The rest is accepted, so that the same command gives the control.
    options = frozenset(
        {"level", "sparse_oracle", "sampling", "ground_energy", *DESIGN_OPTIONS, *CIRCUIT_OPTIONS}
    )
    stops_by_certificate = True

    def __init__(self, problem: Problem, settings: Settings, patience: int = PATIENCE) -> None:
        super().__init__("uniform", problem, settings)
        self._patience = patience
        self._sampling = "tapered" if settings.measures_ground else settings.sampling
        if (largest := problem.couplings.component_sizes.max()) > DENSE_LIMIT:
            raise TooLarge(
                f"the control diagonalises H, and {largest:,} connected variables are above its "
                f"limit of {DENSE_LIMIT:,}: use a smaller instance of the same family"
            )

    def identity(self) -> dict[str, Any]:
        """Return the settings that a checkpoint must share."""
        return {
            **super().identity(),
            "sampling": "tapered" if self._sampling == "tapered" else None,
        }

    def certificate(self) -> ControlCertificate:
        """Return a new certificate, which spares most of its diagonalisations."""
        return ControlCertificate(self.problem.couplings)

    def run(self, seed: np.random.SeedSequence, context: RunContext) -> Report:
        """Run the loop to its end."""
        settings, couplings = self.settings, self.problem.couplings
        oracle: GibbsOracle = UniformOracle(self.shot_plan().diagonal, seed)
        rule = self.rule(patience=self._patience, stall_advice=FAILED)
        if self._sampling == "tapered":
            oracle = TaperedCoins(Taper(couplings.class_count, self.eps, settings.shots), seed)
            rule = TaperedRule(couplings, self.eps, self._patience, FAILED)
        with one_blas_thread(couplings.component_sizes.max()):
            return Report(self.loop(oracle, rule, context), "coins")


def control_status(problem: Problem, settings: Settings, patience: int = PATIENCE) -> Status:
    """Return how a run with these settings ends on coin flips. The seed is fixed."""
    same = Settings(
        **{name: getattr(settings, name) for name in ("method", "eps", "gap", "shots", "sampling")}
    )
    driver = UniformDriver(problem, same, patience)
    return driver.run(np.random.SeedSequence(0), RunContext()).end.status
