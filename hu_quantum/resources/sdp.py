"""The cost of a run on an SDP: the real loop on classical Gibbs states, with circuits counted."""

import math

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.backends.sdp import SdpDriver
from hu_quantum.backends.simulators.oracle import PILOT_SHOTS
from hu_quantum.circuits.averages import AverageCircuits, blurs, readouts_of
from hu_quantum.circuits.builder import fitted
from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter, amplified_rate
from hu_quantum.circuits.public.encoding import sized_terms
from hu_quantum.options import CIRCUIT_OPTIONS, DESIGN_OPTIONS, Settings
from hu_quantum.oracles.averages import Averages, AveragesOracle, exact_state
from hu_quantum.problems.sdp import Sdp
from hu_quantum.resources.counting import Counted
from hu_quantum.resources.totals import EstimatedCost
from hu_quantum.updates.loop import RunContext


class _Emulator(SdpDriver):
    """This driver adds Gaussian shot noise to exact averages, and counts the expected shots."""

    options = frozenset({*DESIGN_OPTIONS, *CIRCUIT_OPTIONS})

    def oracle(self, seed: np.random.SeedSequence, context: RunContext) -> AveragesOracle:
        self.emulated = _EmulatedOracle(self, np.random.default_rng(seed))
        return self.emulated


class _EmulatedOracle(AveragesOracle):
    def __init__(self, driver: SdpDriver, rng: np.random.Generator) -> None:
        self._sdp, self._shots, self._rng = (sdp := driver.problem), driver.shots, rng
        design = CircuitDesign.of(driver.settings)
        self.design = fitted(design, driver.settings, sdp.weighted_sum(sdp.scales))
        self._readouts = readouts_of(sdp.measured, driver.eps)
        self._squares = [(matrix := op.to_sparse()) @ matrix for op in sdp.operators]
        self.totals = EstimatedCost(eps=driver.eps)

    def measure(self, hamiltonian: Floats) -> Averages:
        sdp, (state, log_partition) = self._sdp, exact_state(self._sdp, hamiltonian)
        terms = sized_terms(sdp.weighted_sum(hamiltonian * sdp.scales), 1.0, None)
        gibbs = self.design.gibbs_filter(terms)
        rate = min(gibbs.ceiling * math.exp(gibbs.cutoff + log_partition) / sdp.n, 1.0)
        circuits = AverageCircuits(AmplifiedFilter(gibbs, 0), rate, self._readouts)
        taken = math.ceil(self._shots / amplified_rate(rate, circuits.preparation.rounds))
        shots = {"pilot": math.ceil(PILOT_SHOTS / rate), **dict.fromkeys(circuits.measured, taken)}
        self.totals.record(circuits, shots)
        means = sdp.averages(state)
        squares = np.array([square.multiply(state.T).sum().real for square in self._squares])
        variances = np.maximum(sdp.scales**2 * squares - means**2, 0.0)
        blurred = variances + sdp.scales**2 * blurs(self._readouts, len(means))
        noise = self._rng.normal(0, np.sqrt(blurred / self._shots))
        return Averages(means + noise, variances, self._shots)


def emulated_sdp(sdp: Sdp, settings: Settings, seed: int) -> dict[CircuitDesign, Counted]:
    """Count a run under the design that the settings give."""
    driver = _Emulator("emulator", sdp, settings)
    result = driver.run(seed, RunContext())
    if result.status == "interrupted":
        raise KeyboardInterrupt
    ended = result.status != "limit"
    message = "" if ended else f"the emulated run fell short of eps: {result.message}"
    counted = Counted(driver.emulated.totals, "emulated", result.iterations, message, None, ended)
    return {driver.emulated.design: counted}
