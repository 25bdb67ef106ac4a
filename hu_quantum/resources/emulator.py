"""The emulator's two ways to hold a Gibbs state, each with the certificate that goes with it.

Only estimates use it. No result of ``solve`` on a circuit backend comes from here.
"""

import math
import time
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp

from hu_quantum.arrays import Floats
from hu_quantum.backends.simulators.base import Simulator
from hu_quantum.certificate.bounds import Bounds
from hu_quantum.certificate.dense import DenseCertificate, StatesOnlyCertificate
from hu_quantum.circuits.gibbs.preparation import amplified_rate
from hu_quantum.circuits.gibbs.readout import FilteredState, ObjectiveEstimation, State
from hu_quantum.classical.dense import DenseOracle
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
    """ρ = root·rootᵀ, and the logarithm of tr e^(−H)."""

    root: Floats
    log_partition: float


class Emulator(Simulator):
    """A classical Gibbs state, with the flag rate and the spread of readings of the circuits."""

    @abstractmethod
    def state(self, hamiltonian: MaxQpHamiltonian) -> HeldState:
        """The Gibbs state of H."""

    def readings(self, hamiltonian: MaxQpHamiltonian, circuit: ObjectiveEstimation) -> Distribution:
        """Return two readings with the mean and the variance of the real ones."""
        root, couplings = self._accepted(hamiltonian, circuit.preparation), hamiltonian.couplings
        if isinstance(circuit.preparation, FilteredState):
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

    def rows(self, hamiltonian: MaxQpHamiltonian, circuit: State) -> Distribution:
        """Return the outcomes of measuring ``system``."""
        root = self._accepted(hamiltonian, circuit)
        return Distribution(np.einsum("ik,ik->i", root, root), np.arange(hamiltonian.n))

    def _accepted(self, hamiltonian: MaxQpHamiltonian, circuit: State) -> Floats:
        """The root of the part of the state whose flags are 1."""
        if isinstance(circuit, FilteredState):
            kept = np.sin(circuit.diagonal_filter.row_angles()[: hamiltonian.n] / 2)
            return kept[:, None] * self._accepted(hamiltonian, circuit.preparation)
        state, gibbs = self.state(hamiltonian), circuit.filter
        rate = gibbs.ceiling * math.exp(gibbs.cutoff + state.log_partition) / hamiltonian.n
        return math.sqrt(amplified_rate(min(1.0, rate), circuit.rounds)) * state.root


def can_emulate(n: int, s: int, eps: float) -> bool:
    """Whether the state and the tables of such a matrix fit in a few gigabytes."""
    return n <= _MOST_DENSE_SPINS or (
        n <= _MOST_EMULATED_SPINS and n * max(2 * (s + 1), _probes(eps)) <= _MOST_CELLS
    )


def emulator_for(
    couplings: Couplings, eps: float, target: Target, measured: bool, seed: np.random.SeedSequence
) -> "CertifyingEmulator":
    """Exact while that is quick, or while the certificate is to diagonalise every state."""
    quick = cubic_work(couplings) <= max(_QUICK_DENSE_SPINS, 2 * _probes(eps)) ** 3
    if couplings.n <= _MOST_DENSE_SPINS and (quick or not measured):
        certificate = DenseCertificate if measured else StatesOnlyCertificate
        return _Diagonalised(couplings, certificate(couplings))
    return _Probed(couplings, _probes(eps), target, seed)


def _probes(eps: float) -> int:
    return max(_LEAST_PROBES, probes_for(eps))


class CertifyingEmulator(Emulator):
    """Is the run's certificate as well, which spares computing a state twice.

    Attributes:
        certificates, seconds: How often the certificate ran, and the time for it and its states.
    """

    def __init__(self, certificate: Certificate) -> None:
        self._certificate, self.certificates, self.seconds = certificate, 0, 0.0
        self._last: (
            tuple[MaxQpHamiltonian, HeldState, MaxQpHamiltonian, Measurement, float] | None
        ) = None

    @abstractmethod
    def _computed(
        self, hamiltonian: MaxQpHamiltonian
    ) -> tuple[HeldState, MaxQpHamiltonian, Measurement]:
        """The state, and what the certificate takes."""

    def state(self, hamiltonian: MaxQpHamiltonian) -> HeldState:
        """The Gibbs state of H, made once."""
        if self._last is None or self._last[0] is not hamiltonian:
            started, self._last = time.perf_counter(), None
            self._last = hamiltonian, *self._computed(hamiltonian), time.perf_counter() - started
        return self._last[1]

    @property
    def bounds(self) -> Bounds:
        """The certificate's."""
        return self._certificate.bounds

    def update(self, hamiltonian: MaxQpHamiltonian, measurement: Measurement) -> None:
        """Tighten the bounds with one more Hamiltonian."""
        self.state(hamiltonian)
        assert self._last is not None
        *_, held, computed, seconds = self._last
        started = time.perf_counter()
        self._certificate.update(held, computed)
        self.certificates += 1
        self.seconds += seconds + time.perf_counter() - started

    def snapshot(self) -> dict[str, Any]:
        """The certificate's."""
        return self._certificate.snapshot()

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Continue from a snapshot."""
        self._certificate.restore(snapshot)


class _Diagonalised(CertifyingEmulator):
    def __init__(self, couplings: Couplings, certificate: Certificate) -> None:
        super().__init__(certificate)
        self._oracle = DenseOracle(couplings)

    def _computed(
        self, hamiltonian: MaxQpHamiltonian
    ) -> tuple[HeldState, MaxQpHamiltonian, Measurement]:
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
        return HeldState(root, log_partition), hamiltonian, exact


class _Probed(CertifyingEmulator):
    """e^(−H/2) on fixed random probes: a state of its own, within about √(2/probes) in each row."""

    def __init__(
        self, couplings: Couplings, probes: int, target: Target, seed: np.random.SeedSequence
    ) -> None:
        # These import numba, which a small estimate should not wait for.
        from hu_quantum.certificate.matrix_free import MatrixFreeCertificate
        from hu_quantum.classical.matrix_free import MatrixFreeOracle

        super().__init__(MatrixFreeCertificate(couplings, target.width, seed))
        self._oracle = MatrixFreeOracle(couplings, np.random.default_rng(seed), panels=probes // 16)

    def _computed(
        self, hamiltonian: MaxQpHamiltonian
    ) -> tuple[HeldState, MaxQpHamiltonian, Measurement]:
        # The certificate does best with a ground energy of 0, and the oracle with one of −ln n.
        ground = hamiltonian.spectrum[0]
        grounded = hamiltonian.shifted(-ground)
        sketch = self._oracle.measure(grounded.shifted(-math.log(grounded.n)))
        root = sketch.factor * np.sqrt(sketch.diagonal)[:, None]
        return HeldState(root, -sketch.free_energy - ground), grounded, sketch
