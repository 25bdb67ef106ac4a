"""The emulator's two ways to hold a Gibbs state, each with the certificate that goes with it.

Only estimates use it. No result of ``solve`` on a circuit backend comes from here.
"""

import math
import time
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from hu_quantum.arrays import Floats
from hu_quantum.backends.simulators.base import Simulator
from hu_quantum.certificate.bounds import Bounds
from hu_quantum.certificate.dense import DenseCertificate, StatesOnlyCertificate
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter, amplified_rate
from hu_quantum.circuits.gibbs.readout import FlattenedState, ObjectiveEstimation, Preparation
from hu_quantum.classical.dense import DenseOracle
from hu_quantum.io.state import Resumable
from hu_quantum.operators.components import cubic_work
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import Measurement
from hu_quantum.oracles.shots import Distribution
from hu_quantum.resources.totals import probes_for
from hu_quantum.updates.loop import Certificate, Target

_MOST_EMULATED_SPINS = 50_000
_MOST_DENSE_SPINS, _QUICK_DENSE_SPINS = 5000, 1024
_LEAST_PROBES = 256
_MOST_CELLS = 2**26  # in the probes, and in the oracles' tables
_NEGLIGIBLE_WEIGHT = 1e-17


@dataclass(frozen=True, eq=False)
class HeldState:
    """This holds ρ = root·rootᵀ, and the logarithm of tr e^(−H).

    Attributes:
        hamiltonian, measurement: What the certificate takes, so that it need not compute ρ again.
        levels, share: All the energies or only the least, and the share of all levels at each.
    """

    root: Floats
    log_partition: float
    hamiltonian: MaxQpHamiltonian
    measurement: Measurement
    levels: Floats
    share: float


class Emulator(Simulator):
    """An emulator gives a classical Gibbs state the flag rate and the readings of the circuits.

    Attributes:
        seconds: The time that the last state took.
    """

    _last: tuple[MaxQpHamiltonian, HeldState] | None = None
    seconds = 0.0

    @abstractmethod
    def _computed(self, hamiltonian: MaxQpHamiltonian) -> HeldState: ...

    def state(self, hamiltonian: MaxQpHamiltonian) -> HeldState:
        """Return the Gibbs state of H, which is computed once."""
        if self._last is None or self._last[0] is not hamiltonian:
            started, self._last = time.perf_counter(), None
            self._last = hamiltonian, self._computed(hamiltonian)
            self.seconds = time.perf_counter() - started
        return self._last[1]

    def readings(self, hamiltonian: MaxQpHamiltonian, circuit: ObjectiveEstimation) -> Distribution:
        """Return two readings with the mean and the variance of the real ones."""
        root, couplings = self._accepted(hamiltonian, circuit.preparation), hamiltonian.couplings
        if circuit.readout.unitary is circuit.preparation.filter.unitary:
            image = hamiltonian @ root
        else:
            image = couplings @ root / (couplings.norm or 1.0)
        rate = float(np.vdot(root, root))
        mean = float(np.vdot(root, image)) / rate
        variance = (
            np.vdot(image, image) / rate - mean**2 + circuit.readout.grid.reading_variance(mean)
        )
        spread = math.sqrt(max(variance, 0.0))
        return Distribution(np.full(2, rate / 2), np.array([mean - spread, mean + spread]))

    def rows(self, hamiltonian: MaxQpHamiltonian, circuit: Preparation) -> Distribution:
        """Return the outcomes of measuring ``system``."""
        root = self._accepted(hamiltonian, circuit)
        return Distribution(np.einsum("ik,ik->i", root, root), np.arange(hamiltonian.n))

    def pairs(self, hamiltonian: MaxQpHamiltonian, circuit: AmplifiedFilter) -> Floats | None:
        """Return None: without the levels, the two registers count as independent."""
        return None

    def _accepted(self, hamiltonian: MaxQpHamiltonian, circuit: Preparation) -> Floats:
        """Return the root of the part of the state whose flags are 1."""
        if isinstance(circuit, FlattenedState):
            kept = np.sin(circuit.diagonal_filter.row_angles()[: hamiltonian.n] / 2)
            return kept[:, None] * self._accepted(hamiltonian, circuit.preparation)
        return math.sqrt(self._flag_rate(hamiltonian, circuit)) * self.state(hamiltonian).root

    def _flag_rate(self, hamiltonian: MaxQpHamiltonian, circuit: AmplifiedFilter) -> float:
        state = self.state(hamiltonian)
        rate = circuit.filter.flag_rate(state.log_partition, state.levels, state.share)
        return amplified_rate(min(1.0, rate), circuit.rounds)


def can_emulate(n: int, s: int, eps: float) -> bool:
    """Return whether the state and the tables of such a matrix fit in a few gigabytes."""
    return n <= _MOST_DENSE_SPINS or (
        n <= _MOST_EMULATED_SPINS and n * max(2 * (s + 1), _probes(eps)) <= _MOST_CELLS
    )


class EmulatedCertificate(Resumable):
    """This certificate takes its states from the emulator, and times itself.

    Attributes:
        runs, seconds: How often it ran, and the time for that and for its states.
    """

    def __init__(self, emulator: Emulator, certificate: Certificate) -> None:
        self.emulator, self._certificate = emulator, certificate
        self.runs, self.seconds = 0, 0.0

    @property
    def bounds(self) -> Bounds:
        """The best bounds so far."""
        return self._certificate.bounds

    def update(self, hamiltonian: MaxQpHamiltonian, measurement: Measurement) -> None:
        """Tighten the bounds with one more Hamiltonian."""
        held, started = self.emulator.state(hamiltonian), time.perf_counter()
        self._certificate.update(held.hamiltonian, held.measurement)
        self.runs += 1
        self.seconds += self.emulator.seconds + time.perf_counter() - started


def emulated_certificate(
    couplings: Couplings, eps: float, target: Target, measured: bool, seed: np.random.SeedSequence
) -> EmulatedCertificate:
    """Choose exact states while they are quick, or while each is to be diagonalised anyway."""
    quick = cubic_work(couplings) <= max(_QUICK_DENSE_SPINS, 2 * _probes(eps)) ** 3
    if couplings.n <= _MOST_DENSE_SPINS and (quick or not measured):
        certificate = DenseCertificate if measured else StatesOnlyCertificate
        return EmulatedCertificate(_Diagonalised(couplings), certificate(couplings))
    from hu_quantum.certificate.matrix_free import MatrixFreeCertificate  # This loads numba.

    probed = _Probed(couplings, _probes(eps), seed)
    return EmulatedCertificate(probed, MatrixFreeCertificate(couplings, target.width, seed))


def _probes(eps: float) -> int:
    return max(_LEAST_PROBES, probes_for(eps))


class _Diagonalised(Emulator):
    def __init__(self, couplings: Couplings) -> None:
        self._oracle = DenseOracle(couplings)

    def _computed(self, hamiltonian: MaxQpHamiltonian) -> HeldState:
        exact = self._oracle.measure(hamiltonian)
        log_partition = float(logsumexp([logsumexp(-part.energies) for part in exact.spectra]))
        roots = []
        for part in exact.spectra:
            weights = np.exp(-part.energies - log_partition)
            occupied = np.count_nonzero(weights.max(axis=0) > _NEGLIGIBLE_WEIGHT)
            roots.append(part.root_of(weights[:, :occupied]))
        # Components share columns: H does not link them.
        root = np.zeros((hamiltonian.n, max(block.shape[2] for block in roots)))
        for part, block in zip(exact.spectra, roots, strict=True):
            root[part.blocks.spins, : block.shape[2]] = block
        levels = np.concatenate([part.energies.ravel() for part in exact.spectra])
        return HeldState(root, log_partition, hamiltonian, exact, levels, 1 / hamiltonian.n)

    def pairs(self, hamiltonian: MaxQpHamiltonian, circuit: AmplifiedFilter) -> Floats:
        """Return the squares of the entries of √ρ, as the thermofield double has them."""
        state, joint = self.state(hamiltonian), np.zeros((hamiltonian.n, hamiltonian.n))
        for part in state.measurement.spectra:
            half, spins = (
                part.root_of(np.exp((-part.energies - state.log_partition) / 2)),
                part.blocks.spins,
            )
            joint[spins[:, :, None], spins[:, None]] = (half @ half.transpose(0, 2, 1)) ** 2
        return joint


class _Probed(Emulator):
    """This applies e^(−H/2) to fixed random probes. Each row is within about √(2/probes)."""

    def __init__(self, couplings: Couplings, probes: int, seed: np.random.SeedSequence) -> None:
        from hu_quantum.classical.matrix_free import MatrixFreeOracle  # This loads numba.

        self._oracle = MatrixFreeOracle(couplings, np.random.default_rng(seed), panels=probes // 16)

    def _computed(self, hamiltonian: MaxQpHamiltonian) -> HeldState:
        # The certificate does best with a ground energy of 0, and the oracle with one of −ln n.
        ground = hamiltonian.spectrum[0]
        grounded = hamiltonian.shifted(-ground)
        sketch = self._oracle.measure(grounded.shifted(-math.log(grounded.n)))
        root = sketch.factor * np.sqrt(sketch.diagonal)[:, None]
        lowest = np.array([ground]), hamiltonian.couplings.least_share
        return HeldState(root, -sketch.free_energy - ground, grounded, sketch, *lowest)
