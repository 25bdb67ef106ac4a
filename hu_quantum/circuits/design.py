"""The error budget: from ε to bits, steps, degrees and phase qubits.

The accepted state is within ε/8 of e^(−H)/Z in trace norm. A change of H by δ in operator norm
moves its Gibbs state by at most δ, so the shares below add up to that.
"""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from hu_quantum.circuits.evolution.trotter import ProductFormula
from hu_quantum.circuits.evolution.trotter_error import estimated_formula
from hu_quantum.circuits.evolution.walk import WalkStep
from hu_quantum.circuits.gibbs.phase_estimation import (
    CosineGrid,
    LinearGrid,
    SineWindow,
    Window,
    WindowedEstimation,
)
from hu_quantum.circuits.gibbs.polynomial import AmplitudePolynomial, GibbsPolynomial
from hu_quantum.circuits.gibbs.preparation import EstimationFilter, GibbsFilter, PolynomialFilter
from hu_quantum.circuits.terms.hamiltonian import HamiltonianTerms
from hu_quantum.errors import InputError
from hu_quantum.options import DEFAULT_EPS, CircuitOptions, Settings

TROTTER_SHARE = 1 / 16
FILTER_SHARE = 1 / 32
ROUNDING_SHARE = 1 / 32
# The walk has no Trotter error, and Aer no synthesis error; a fault-tolerant run pays this on top.
SYNTHESIS_SHARE = 1 / 64
# Reading the objective is biased by at most this share of the errors above: ε/32 in all.
READOUT_FRACTION = 1 / 4
# The fast method's shots leave 7% of noise in each row, and its polynomial need be no finer.
FAST_TOLERANCE = 0.03

# A blurred exponential is still an exponential, so a bin may be a whole unit of energy wide.
_GIBBS_BIN = 1.0
_READOUT_BIN = 0.5
_LEAST_PHASE_BITS = 3
# The blur of a sine window: on Â, and on H, where it is about the state's own spread in energy.
_OBJECTIVE_BLUR, _ENERGY_BLUR = 1.0, 3.0
# Under tapered sampling the readings of H are few, and so each is made sharper.
_TAPERED_BLUR = 1.5
_POWER_STEPS = 8  # More of them barely lower alpha.


@dataclass(frozen=True)
class CircuitDesign:
    """Builds the circuits for accuracy ``eps``, except where ``options`` fixes a size.

    Attributes:
        block_encoding: The walk's; the product formula works by colours. Both take Pauli
            strings as they are, which is named ``strings``.
        tolerance: The polynomial filter's error in trace norm, if that is above ε/8.
        sampling: Under ``tapered`` the polynomial leaves the state on both registers.
        ground_energy: Under ``measured`` no power step goes into the tables.
    """

    eps: float
    evolution: str = "trotter"
    options: CircuitOptions = CircuitOptions()  # noqa: RUF009 (it is frozen)
    filter: str = "phase-estimation"
    block_encoding: str = "colours"
    tolerance: float = 0.0
    sampling: str = "even"
    ground_energy: str = "lanczos"

    @classmethod
    def of(cls, settings: Settings, eps: float | None = None) -> "CircuitDesign":
        """Return the design that these settings ask for; ``eps`` stands in for a relative gap."""
        return cls(
            eps or settings.eps or DEFAULT_EPS,
            settings.evolution or ("walk" if settings.needs_walk else "trotter"),
            settings.circuits,
            settings.filter or ("polynomial" if settings.measures_ground else "phase-estimation"),
            settings.block_encoding or "colours",
        )

    @classmethod
    def recorded(cls, recipe: dict[str, Any]) -> "CircuitDesign":
        """Undo :meth:`recipe` and :meth:`run_choices`."""
        return cls(
            recipe["eps"],
            recipe["evolution"],
            CircuitOptions(**recipe["options"]),
            recipe["filter"],
            recipe["block_encoding"] or "colours",
            recipe["tolerance"],
            recipe["sampling"],
            recipe["ground_energy"],
        )

    def recipe(self) -> dict[str, Any]:
        """Return what a result must hold for its circuits to be built again."""
        return {
            "eps": self.eps,
            **self.choices(),
            "options": asdict(self.options),
            "tolerance": self.tolerance,
        }

    def choices(self) -> dict[str, Any]:
        """Return the choice of circuits, as results and estimates name it."""
        encoding = self.block_encoding if self.evolution == "walk" else None
        return {"evolution": self.evolution, "filter": self.filter, "block_encoding": encoding}

    def run_choices(self) -> dict[str, Any]:
        """Return the further choices that a MaxQP run has."""
        return {"sampling": self.sampling, "ground_energy": self.ground_energy}

    @property
    def state_error(self) -> float:
        """How far the accepted state may be from e^(−H)/Z, in trace norm."""
        return max(self.eps / 8, self.tolerance if self.filter == "polynomial" else 0.0)

    @property
    def power_steps(self) -> int:
        """The classical products with |H| that lower the alpha of merged rows."""
        return 0 if self.ground_energy == "measured" else _POWER_STEPS

    @property
    def diagonal_filter_bits(self) -> int:
        """The width of the diagonal filter's angles. An error δ in them adds δ² to the gap."""
        return math.ceil(math.log2(32 / math.sqrt(self.eps)))

    def gibbs_filter(self, terms: HamiltonianTerms) -> GibbsFilter:
        """Return the filter for e^(−H)/Z."""
        if self.filter == "polynomial":
            return self.polynomial_filter(self.filter_walk(terms), terms.spectrum[0])
        error = self.eps * FILTER_SHARE
        # All n levels leak into the accepted bins, which may hold the weight of just one. For a
        # small n, the ripple that the side lobes put on the filter matters more.
        window = Window.leaking(error, max(terms.log_rarity, math.log(20)))
        estimation = self._estimation(terms, window, _GIBBS_BIN, self.options.phase_bits)
        # Flag probabilities are capped below the cutoff, which cuts the ground level's blur short.
        margin = window.blur * (math.sqrt(2 * math.log(max(0.1 / error, 2))) + window.blur / 2)
        ground = terms.spectrum[0]
        return EstimationFilter(estimation, ground - margin * estimation.grid.spacing(ground))

    def readout(self, terms: HamiltonianTerms, bits: int | None = None) -> WindowedEstimation:
        """Phase estimation of Â, given as ``terms``, whose mean reading is tr(Âρ)."""
        finer = replace(self, eps=self.eps * READOUT_FRACTION)
        if self.filter == "polynomial":
            return _mean_reading(finer.walk(terms, finer.eps * ROUNDING_SHARE), _OBJECTIVE_BLUR)
        return finer._estimation(terms, Window.leaking(finer.eps / 8), _READOUT_BIN, bits)

    def walk(self, terms: HamiltonianTerms, error: float, alpha: float | None = None) -> WalkStep:
        """Return a step with H rounded to ``error``, and with the least α or else ``alpha``."""
        terms, bits = self._arranged(terms), self.options.value_bits
        return WalkStep(terms, terms.encoding(self.block_encoding, error, bits, alpha))

    def filter_walk(self, terms: HamiltonianTerms) -> WalkStep:
        """Return the step of a polynomial filter. Its rounding takes a quarter of the error."""
        return self.walk(terms.transposed(), self.state_error / 4)

    def polynomial_filter(
        self, walk: WalkStep, shift: float, slack: float = 0.0
    ) -> PolynomialFilter:
        """Return the filter for a ground energy that is from ``shift`` to ``slack`` above it.

        The polynomial's step takes half of the error, and its floor a quarter.
        """
        error, terms = self.state_error, walk.terms
        # Weight on high levels raises the mean energy, and with it the gap: keep that below ε/8.
        floor = min(error / 8, self.eps / 16)
        make = AmplitudePolynomial.of if self.sampling == "tapered" else GibbsPolynomial
        polynomial = make(walk.alpha, shift - terms.centre, error, floor, terms.log_rarity + slack)
        return PolynomialFilter(walk, polynomial, shift)

    def energy_readout(self, gibbs: GibbsFilter) -> WindowedEstimation:
        """Return phase estimation of H itself, by the filter's own evolution."""
        if isinstance(gibbs.unitary, WalkStep):
            blur = _TAPERED_BLUR if self.sampling == "tapered" else _ENERGY_BLUR
            return _mean_reading(gibbs.unitary, blur)
        assert isinstance(gibbs, EstimationFilter)
        return gibbs.estimation

    def _arranged(self, terms: HamiltonianTerms) -> HamiltonianTerms:
        return terms.merged(self.power_steps) if self.block_encoding == "merged" else terms

    def _estimation(
        self, terms: HamiltonianTerms, window: Window, width: float, bits: int | None
    ) -> WindowedEstimation:
        if (bits or _LEAST_PHASE_BITS) < _LEAST_PHASE_BITS:
            raise InputError(
                f"phase_bits is {bits}, too few for the window's main lobe: give at least "
                f"{_LEAST_PHASE_BITS}"
            )
        build = self._of_walk if self.evolution == "walk" else self._of_product_formula
        return build(terms, window, width, bits)

    def _of_product_formula(
        self, terms: HamiltonianTerms, window: Window, width: float, bits: int | None
    ) -> WindowedEstimation:
        low, high = terms.spectrum
        guards = 2 * window.guard
        needed = math.ceil(math.log2((high - low) / width + guards))
        if bits is not None:
            room = max(2**bits - guards, 2**bits / 2)
            width = max(width * 2.0 ** (needed - bits), (high - low) / room)
        grid = LinearGrid(bits or needed, window, width, (low + high) / 2)
        terms = terms.rounded(self.eps * ROUNDING_SHARE, self.options.value_bits)
        formula = estimated_formula(terms, grid.time, self.eps * TROTTER_SHARE, self.options)
        return WindowedEstimation(ProductFormula(terms, grid.time, formula), grid)

    def _of_walk(
        self, terms: HamiltonianTerms, window: Window, width: float, bits: int | None
    ) -> WindowedEstimation:
        terms = self._arranged(terms)
        natural = terms.normalisation(self.block_encoding)

        def alpha_at(bits: int) -> float:
            # Phases ±θ must stay a main lobe clear of 0 and π, where they would interfere.
            clear = math.cos(min(2 * math.pi * window.guard / 2**bits, 1.2))
            return max(natural, terms.reach / clear) or 1.0

        if bits is None:
            bits = math.ceil(math.log2(6 * window.guard))
            while 2 * math.pi * alpha_at(bits) > width * 2**bits:
                bits += 1
        alpha = alpha_at(bits)
        step = self.walk(terms, self.eps * ROUNDING_SHARE, alpha)
        return WindowedEstimation(step, CosineGrid(bits, window, alpha, terms.centre))


def _mean_reading(walk: WalkStep, blur: float) -> WindowedEstimation:
    """On N outcomes, a sine window adds at most π·α/N to the standard deviation of a reading."""
    bits = max(2, math.ceil(math.log2(math.pi * walk.alpha / blur)))
    grid = CosineGrid(bits, SineWindow(), walk.alpha, walk.terms.centre)
    return WindowedEstimation(walk, grid)
