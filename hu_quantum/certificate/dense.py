"""Certificates that diagonalise H: for the dense oracle, for circuits and for coin flips."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.certificate.bounds import Bounds
from hu_quantum.certificate.proof import is_proved, padded, shift_to_feasible
from hu_quantum.io.state import Resumable
from hu_quantum.operators.components import ComponentStack, Spectra, diagonalise, split
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import Measurement

_NEGLIGIBLE_ENTRY = 1e-6
_MOST_DOUBLES = 2**17


class DenseCertificate(Resumable):
    """Keeps the best bounds that any H seen so far gives. It takes nothing measured on trust.

    The lower bound is the Gibbs state scaled to a unit diagonal. The upper bound is the diagonal
    of H, shifted on each component until it is feasible, and proved so by a factorisation.
    """

    state: Bounds

    def __init__(self, couplings: Couplings, start: Bounds | None = None) -> None:
        self._couplings = couplings
        self.state = self._start = start or Bounds.initial(couplings)

    @property
    def bounds(self) -> Bounds:
        """The best bounds so far."""
        return self.state

    @cached_property
    def _components(self) -> list[ComponentStack]:
        return split(self._couplings)

    def update(self, hamiltonian: MaxQpHamiltonian, measurement: Measurement) -> None:
        """Tighten the bounds with the Gibbs state of H and the dual vector in its diagonal."""
        self.state = self._tightened(self.state, hamiltonian, measurement)

    def _tightened(
        self, bounds: Bounds, hamiltonian: MaxQpHamiltonian, measurement: Measurement
    ) -> Bounds:
        spectra = measurement.spectra or diagonalise(hamiltonian, self._components)
        factor = _factor(spectra, hamiltonian.n)
        value = sum(_value(part.blocks, factor) for part in spectra)
        bounds = bounds.with_factor(self._couplings, factor, value)
        if hamiltonian.strength >= 0:
            return bounds
        # A d far beyond |a| may overflow here. It bounds nothing, and fails the test below.
        with np.errstate(over="ignore", invalid="ignore"):
            dual = hamiltonian.d.astype(float)
            for part in spectra:
                shift_to_feasible(dual, part.blocks, part.energies)
            dual = padded(self._couplings, dual / -hamiltonian.strength)
            better = dual.sum() < bounds.upper
        if better and is_proved(self._couplings, [part.blocks for part in spectra], dual):
            return bounds.with_dual(dual)
        return bounds


def _factor(spectra: list[Spectra], n: int) -> Floats:
    """Return V with unit rows and no unoccupied column. Components share their columns."""
    roots = []
    for part in spectra:
        root = part.root_of(part.occupations) / np.sqrt(part.diagonal)[..., None]
        roots.append(root[..., np.abs(root).max(axis=(0, 1)) > _NEGLIGIBLE_ENTRY])
    width = max(root.shape[2] for root in roots)
    factor = np.zeros((n, width), float if n * width <= _MOST_DOUBLES else np.float32)
    for part, root in zip(spectra, roots, strict=True):
        factor[part.blocks.spins, : root.shape[2]] = _normalised(root)
    return factor


def _value(blocks: ComponentStack, factor: Floats) -> float:
    rows = _normalised(factor[blocks.spins, : blocks.spins.shape[1]].astype(float))
    return float(np.einsum("mik,mik->mi", rows, blocks.matrices @ rows).sum())


def _normalised(rows: Floats) -> Floats:
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


class StatesOnlyCertificate(DenseCertificate):
    """Drops the bounds that hold before any state is seen, once the first state replaces them.

    Those are exact for a ferromagnet or a bipartite graph. Keeping them would end such a run with
    an H that solves nothing, and with a cost that says nothing about the algorithm.
    """

    def update(self, hamiltonian: MaxQpHamiltonian, measurement: Measurement) -> None:
        """Tighten the bounds with one more Hamiltonian."""
        if self.state is not self._start:
            super().update(hamiltonian, measurement)
            return
        unbounded = replace(self.state, lower=-math.inf, upper=math.inf)
        bounds = self._tightened(unbounded, hamiltonian, measurement)
        # An H with a = 0 gives no upper bound, and leaves the first dual in place.
        self.state = bounds if bounds.upper < math.inf else replace(bounds, upper=self.state.upper)


class ControlCertificate(StatesOnlyCertificate):
    """For coin flips, which seldom change D from 0: one diagonalisation then serves every β."""

    _last_a: float | None = None

    @cached_property
    def _unit_spectra(self) -> list[Spectra]:
        unit = MaxQpHamiltonian(self._couplings, -1.0, np.zeros(self._couplings.n))
        return diagonalise(unit, split(self._couplings))

    def update(self, hamiltonian: MaxQpHamiltonian, measurement: Measurement) -> None:
        """Tighten the bounds with one more Hamiltonian."""
        if hamiltonian.d.any() or hamiltonian.a >= 0:
            super().update(hamiltonian, measurement)
        elif hamiltonian.a != self._last_a:
            spectra = [replace(s, energies=-hamiltonian.a * s.energies) for s in self._unit_spectra]
            super().update(hamiltonian, replace(measurement, spectra=spectra))
            self._last_a = hamiltonian.a
