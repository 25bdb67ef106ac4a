"""Windowed phase estimation of a Trotter evolution or a walk."""

import math
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from qiskit.synthesis import synth_qft_full
from scipy.special import i0e, logsumexp

from hu_quantum.arrays import Floats, Integers
from hu_quantum.circuits.block import Block, Wires
from hu_quantum.circuits.data_loading.rotations import AmplitudePreparation
from hu_quantum.circuits.elementary import Ops
from hu_quantum.circuits.evolution.trotter import ProductFormula
from hu_quantum.circuits.evolution.walk import WalkStep
from hu_quantum.circuits.patterns import Imported

_DECONVOLUTIONS = 4

Unitary = ProductFormula | WalkStep


@dataclass(frozen=True)
class Window:
    """A Kaiser window with parameter π·``shape``. A larger shape leaks less and blurs more."""

    shape: float

    @classmethod
    def leaking(cls, leak: float, log_rarity: float = 0.0) -> "Window":
        """Return a window whose side lobes add less than leak/e^log_rarity to a filter's weights.

        They fall like e^(−2π·shape). The constants leave room for the filter's margin.
        """
        return cls(max(1.5, 0.4 + (log_rarity - math.log(leak)) / 5.4))

    @property
    def guard(self) -> float:
        """The half-width of the main lobe, in bins."""
        return math.hypot(1, self.shape)

    @property
    def blur(self) -> float:
        """The standard deviation of an outcome, in bins."""
        return math.sqrt(self.shape / (2 * math.pi))

    def amplitudes(self, size: int) -> Floats:
        """Return the register's start state."""
        x = math.pi * self.shape * np.sqrt(1 - ((2 * np.arange(size) + 1) / size - 1) ** 2)
        window = i0e(x) * np.exp(x - x.max())
        return window / np.linalg.norm(window)

    def probabilities(self, size: int) -> Floats:
        """Return the squares of :meth:`amplitudes`."""
        return self.amplitudes(size) ** 2

    def response(self, size: int, positions: Floats) -> Floats:
        """Return the probability of each outcome (columns) for phases 2π·position/size (rows)."""
        kicked = np.exp(2j * np.pi * np.outer(positions, np.arange(size)) / size)
        return np.abs(np.fft.fft(kicked * self.amplitudes(size))) ** 2 / size


@dataclass(frozen=True)
class SineWindow(Window):
    """The window of least variance, for a walk whose mean reading is all that matters.

    Its first amplitude is 0, so the mean of a cosine has no bias on any number of qubits.
    """

    shape: float = 0.0

    @property
    def blur(self) -> float:
        """Half a bin."""
        return 0.5

    def amplitudes(self, size: int) -> Floats:
        """Return the register's start state."""
        return np.sin(np.pi * np.arange(size) / size) * math.sqrt(2 / size)


@dataclass(frozen=True)
class EnergyGrid:
    """What the outcomes of phase estimation mean. Outcome k stands for bin k modulo ``size``."""

    bits: int
    window: Window

    @property
    def size(self) -> int:
        """The number of outcomes."""
        return int(2**self.bits)

    @property
    def first(self) -> int:
        """The first of the ``size`` bins in use."""
        raise NotImplementedError

    def energy(self, bins: Integers) -> Floats:
        """Return the energy at the centre of each bin."""
        raise NotImplementedError

    def spacing(self, energy: float) -> float:
        """Return the width of a bin at this energy."""
        raise NotImplementedError

    def readings(self) -> Floats:
        """Return, for each outcome, a value whose mean over shots is the energy."""
        return np.roll(self.energy(self.first + np.arange(self.size)), self.first)

    def reading_variance(self, energy: float) -> float:
        """Return what the window's blur adds to the variance of a reading."""
        return (self.window.blur * self.spacing(energy)) ** 2

    def flag_probabilities(self, cutoff: float) -> Floats:
        """Return, for each outcome, the flag probability that accepts energy E with e^(cutoff − E).

        The window's blur multiplies an exponential by a factor that varies with the bin width, so
        it is divided out. Probabilities are capped at 1, which affects bins below ``cutoff``.
        """
        reach = math.ceil(self.window.guard)
        taps = np.arange(-reach, reach + 1)
        sampled = min(self.size, 256)  # the lobe's shape settles long before this
        lobe = self.window.response(sampled, np.zeros(1))[0, taps % sampled]
        extra = reach * _DECONVOLUTIONS
        wanted = cutoff - self.energy(self.first + np.arange(-extra, self.size + extra))
        logs = wanted
        for _ in range(_DECONVOLUTIONS):
            blurred = logsumexp(np.lib.stride_tricks.sliding_window_view(logs, len(taps)), 1, lobe)
            wanted = wanted[reach:-reach]
            logs = logs[reach:-reach] + wanted - blurred
        return np.roll(np.exp(np.minimum(logs, 0.0)), self.first)


@dataclass(frozen=True)
class LinearGrid(EnergyGrid):
    """Bins of one ``width``, centred on ``middle``, for the unitary exp(−i·time·H)."""

    width: float
    middle: float

    @property
    def time(self) -> float:
        """The evolution time that gives this width."""
        return 2 * math.pi / (self.size * self.width)

    @property
    def first(self) -> int:
        """The bin of the highest energy."""
        return round(-self.middle / self.width - (self.size - 1) / 2)

    def energy(self, bins: Integers) -> Floats:
        """Energy falls as the phase rises."""
        return -self.width * bins

    def spacing(self, energy: float) -> float:
        """Return the width, which is the same everywhere."""
        return self.width


@dataclass(frozen=True)
class CosineGrid(EnergyGrid):
    """Bins of a walk with eigenphases ±arccos((E − centre)/alpha)."""

    alpha: float
    centre: float

    @property
    def first(self) -> int:
        """The phase is periodic, so any start will do."""
        return 0

    def energy(self, bins: Integers) -> Floats:
        """Both signs of a phase have the same energy."""
        return self.centre + self.alpha * np.cos(2 * np.pi * bins / self.size)

    def spacing(self, energy: float) -> float:
        """Bins narrow towards both ends of the range."""
        return (
            2 * math.pi / self.size * math.sqrt(max(self.alpha**2 - (energy - self.centre) ** 2, 0))
        )

    def readings(self) -> Floats:
        """The blur shrinks a mean cosine by the window's autocorrelation, which is undone here."""
        window = self.window.amplitudes(self.size)
        return self.centre + (super().readings() - self.centre) / (window[1:] @ window[:-1])


class ControlledPowers(Block):
    """|k⟩|ψ⟩ → |k⟩·U^k|ψ⟩, by 2^j calls of U under bit j of ``phase``.

    Registers: ``phase``, ``system``, ``ancilla`` (a walk's), ``work``.
    """

    stage = "evolution"

    def __init__(self, unitary: Unitary, phase_bits: int) -> None:
        self.unitary = unitary
        targets = {name: size for name, size in unitary.registers.items() if name != "control"}
        super().__init__("controlled_powers", phase=phase_bits, **targets)

    def _ops(self, wires: Wires) -> Ops:
        for bit, control in enumerate(wires.phase):
            yield self.unitary.on(control=[control], **wires).repeated(2**bit)


class WindowedEstimation(Block):
    """Writes the energy of ``system`` into ``phase`` as a bin of ``grid``, from ``phase`` = 0.

    Registers: as for :class:`ControlledPowers`.
    """

    def __init__(self, unitary: Unitary, grid: EnergyGrid) -> None:
        self.unitary, self.grid = unitary, grid
        self._powers = ControlledPowers(unitary, grid.bits)
        super().__init__("phase_estimation", **self._powers.registers)

    def _ops(self, wires: Wires) -> Ops:
        yield _window(self.grid.window, self.grid.bits).on(state=wires.phase)
        yield self._powers.on(**wires)
        yield _inverse_fourier(self.grid.bits).on(state=wires.phase)


@cache
def _window(window: Window, bits: int) -> Block:
    block = AmplitudePreparation(bits, partial(window.probabilities, 2**bits))
    block.name, block.stage = "window", "window_and_fourier"
    return block


@cache
def _inverse_fourier(bits: int) -> Block:
    block = Imported("inverse_fourier", synth_qft_full(bits, inverse=True), state=bits)
    block.stage = "window_and_fourier"
    return block
