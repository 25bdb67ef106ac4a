"""The ground energy E₀ of H, which shifts the Gibbs filter and gives the upper bound to expect.

Lanczos finds it classically, or circuits do by bisection (Lin and Tong, arXiv:2002.12508).
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.circuits.builder import name_of_test, threshold_filter
from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter, GibbsFilter
from hu_quantum.circuits.terms.hamiltonian import HamiltonianTerms
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.operators.lanczos import spectrum_ends
from hu_quantum.oracles.shots import ShotStream

# The Gibbs filter's shift may be this far below E₀. That costs it up to e^(1/2) times the rounds.
SLACK = 1.0
# A test keeps this share of the interval: a threshold in the middle third may answer either way.
KEPT = 2 / 3
_PASSED = 0.85  # the least chance that a level below a threshold sets the flag


def expected_upper(hamiltonian: MaxQpHamiltonian, grounds: Floats) -> float:
    """Return the upper bound that H gives, if these are the ground energies of the rows."""
    return float(np.sum(hamiltonian.d - grounds)) * hamiltonian.couplings.norm / -hamiltonian.a


class ComponentGrounds:
    """This gives each row the ground energy of its component by Lanczos, as the certificate has."""

    def __init__(self, couplings: Couplings) -> None:
        self._last: tuple[MaxQpHamiltonian, Floats] | None = None
        order = np.argsort(couplings.components, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(couplings.components[order])) + 1)
        self._parts = [(spins, couplings.restricted(spins)) for spins in groups if len(spins) > 1]

    def __call__(self, hamiltonian: MaxQpHamiltonian) -> Floats:
        if self._last is None or self._last[0] is not hamiltonian:
            self._last = hamiltonian, self._lanczos(hamiltonian)
        return self._last[1]

    def _lanczos(self, hamiltonian: MaxQpHamiltonian) -> Floats:
        grounds = hamiltonian.d.astype(float)
        for spins, part in self._parts:
            if len(spins) == hamiltonian.n:
                return np.full(hamiltonian.n, hamiltonian.spectrum[0])
            apply = partial(_product, part, hamiltonian.strength, hamiltonian.d[spins])
            grounds[spins] = spectrum_ends(apply, len(spins), tolerance=1e-6)[0]
        return grounds


def _product(part: Couplings, strength: float, d: Floats, vector: Floats) -> Floats:
    return strength * (part @ vector) + d * vector


class Ground:
    """This is a Gibbs filter, with what is known of the ground energy that it was made for.

    Attributes:
        lowest: The least of ``energies``.
        width: How far ``energies`` may lie below the true ones.
        tests, shots, record: The circuits that found them, their shots, and the schedule's entries.
    """

    width = 0.0

    def __init__(self, gibbs: GibbsFilter, energies: Floats) -> None:
        self.gibbs, self._energies, self.lowest = gibbs, energies, float(energies.min())
        self.tests: dict[str, AmplifiedFilter] = {}
        self.shots: dict[str, int] = {}
        self.record: dict[str, Any] = {}

    @property
    def energies(self) -> Floats:
        """For each row, the ground energy of its component, or less."""
        return self._energies

    def narrow(self, width: float) -> None:
        """Bring ``width`` down to this."""


class MeasuredGround(Ground):
    """This ground energy comes from threshold filters alone. ``run`` starts a circuit's shots.

    The search starts from an ``interval`` that encloses E₀, and that the walk's alpha may narrow.
    It takes nothing from the state before, so a wrong answer is not carried on. No energy has less
    than ``share`` of the levels.
    """

    def __init__(
        self,
        design: CircuitDesign,
        terms: HamiltonianTerms,
        interval: tuple[float, float],
        share: float,
        run: Callable[[AmplifiedFilter], ShotStream],
    ) -> None:
        self._walk = walk = design.filter_walk(terms)
        self._run, self._share = run, share
        self.lowest = max(walk.terms.centre - walk.alpha, interval[0])
        self.width = max(interval[1] - self.lowest, 0.0)
        self.tests, self.shots, self.record = {}, {}, {"thresholds": []}
        self.narrow(SLACK)
        self.gibbs = design.polynomial_filter(walk, self.lowest, self.width)
        self.record["shift_and_slack"] = [self.lowest, self.width]

    def narrow(self, width: float) -> None:
        """Bring ``width`` down to this, by one test after another."""
        while self.width > width:
            third, shots = (1 - KEPT) * self.width, rung_shots(self.width / width)
            if not self._has_level(self.lowest + third, self.lowest + 2 * third, shots):
                self.lowest += third
            self.width *= KEPT

    @property
    def energies(self) -> Floats:
        """The low end of the interval, for each row. A model of 2^60 rows never asks for it."""
        return np.full(self._walk.terms.n, self.lowest)

    def _has_level(self, low: float, high: float, shots: int) -> bool:
        test, number = (
            threshold_filter(self._walk, low, high, self._share),
            len(self.record["thresholds"]),
        )
        self.record["thresholds"].append([low, high, tried := []])
        for rounds in ladder(self._share):
            name, circuit = name_of_test(number, rounds), AmplifiedFilter(test, rounds)
            stream = self._run(circuit)
            while stream.taken < shots and not stream.accepted:
                stream.run(1)
            self.tests[name], self.shots[name] = circuit, stream.taken
            tried.append(rounds)
            if stream.accepted:
                return True
        return False


def ladder(share: float) -> list[int]:
    """Return rounds, of which one lifts any rate from ``share`` up to about 3/4 or more."""
    calls = [math.pi / 3 / math.asin(math.sqrt(_PASSED * share))]
    while calls[-1] > 1:
        calls.append(calls[-1] / 2)
    return sorted({math.ceil((count - 1) / 2) for count in calls})


def rung_shots(coarseness: float) -> int:
    """Return the shots on each rung. A coarse test takes more: it is cheap, and its error grave."""
    return 3 + int(math.log2(coarseness))
