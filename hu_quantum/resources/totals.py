"""The classical work of a run on circuits, in floating-point operations. All of it is modelled."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from hu_quantum.certificate.bounds import FAILURE_PROBABILITY
from hu_quantum.circuits.block import Block
from hu_quantum.circuits.cost import MEMORIES, Memory
from hu_quantum.circuits.data_loading.row_tables import PERRON_STEPS
from hu_quantum.circuits.design import SYNTHESIS_SHARE, CircuitDesign
from hu_quantum.circuits.fault_tolerant.counts import FaultTolerantCounter, Shot
from hu_quantum.circuits.run_cost import Circuits, RunCost
from hu_quantum.oracles.taper import BATCHES

_LANCZOS_STEPS = 320  # the most that one run takes
# Step doubling: five rounds on two probes, of three steps with up to twelve passes in all.
_TROTTER_PASSES, _PASS_FLOPS = 5 * 2 * 3 * 12, 14
_ENTRY_FLOPS, _ROW_FLOPS = 50, 50  # to put an entry in its tables, and to update a row of D
_DENSE_FLOPS = 12  # per n³: a diagonalisation with vectors, a product, and a Cholesky
_LANCZOS_STARTS = 8


@dataclass
class FaultTolerantTotals:
    """Sums over all shots, under one memory model.

    Attributes:
        longest: The shot with the most Toffolis and T gates.
    """

    toffoli: int = 0
    t: int = 0
    t_equivalents: int = 0
    qubits: int = 0
    longest: Shot = Shot(0, 0, 0, 0)  # noqa: RUF009 (it is frozen)

    def add(self, shot: Shot, shots: int) -> None:
        """Add so many shots of one circuit."""
        self.toffoli += shots * shot.toffoli
        self.t += shots * shot.t
        self.t_equivalents += shots * shot.t_equivalents
        self.qubits = max(self.qubits, shot.qubits)
        self.longest = max(self.longest, shot, key=lambda each: each.t_equivalents)


@dataclass
class EstimatedCost(RunCost):
    """Totals for circuits that are built to accuracy ``eps``.

    Attributes:
        largest: The circuit with the most gates.
        spread: The widest spectrum of any H.
    """

    eps: float = field(kw_only=True)
    states: int = 0
    spread: float = 0.0
    largest: Block | None = None
    t_gates: Counter[str] = field(default_factory=Counter)
    fault_tolerant: dict[Memory, FaultTolerantTotals] = field(
        default_factory=lambda: {memory: FaultTolerantTotals() for memory in MEMORIES}
    )

    def record(self, circuits: Circuits, shots: dict[str, int]) -> None:
        """Add one Gibbs state."""
        super().record(circuits, shots)
        self.states += 1
        low, high = circuits.terms.spectrum
        self.spread = max(self.spread, high - low)
        blocks = circuits.by_purpose()
        largest = max(blocks.values(), key=_gates)
        self.largest = max(self.largest or largest, largest, key=_gates)
        for memory in MEMORIES:
            errors = self._rotation_error(largest), self.eps * SYNTHESIS_SHARE
            counter = FaultTolerantCounter(memory, *errors)
            for purpose, block in blocks.items():
                t_gates = block.cost.t_gates(memory, self._rotation_error(block))
                self.t_gates[memory] += shots[purpose] * t_gates
                self.fault_tolerant[memory].add(counter.shot(block), shots[purpose])

    def _rotation_error(self, circuit: Block) -> float:
        """Return the budget's share for synthesis, spread evenly over the circuit's rotations."""
        return self.eps * SYNTHESIS_SHARE / max(1, circuit.cost.gates()["rotation"])

    def summary(self) -> dict[str, Any]:
        """Return the run's totals and the extra ones, under the names of an estimate's fields."""
        built = self.fault_tolerant["qrom"]
        return {
            **super().summary(),
            "iterations": self.states,
            "t_gates": dict(self.t_gates),
            "depth": self.largest.depths if self.largest else dict.fromkeys(MEMORIES, 0),
            "fault_tolerant": {"toffoli": built.toffoli, "t": built.t, "qubits": built.qubits},
        }


def _gates(circuit: Block) -> int:
    return circuit.cost.elementary().total()


@dataclass(frozen=True)
class Shape:
    """A matrix of n rows, with at most s entries in each and ``entries`` in all."""

    n: int
    s: int
    entries: int

    @property
    def product(self) -> int:
        """The flops of H times a vector, with the sums that go with it."""
        return 2 * self.entries + 8 * self.n


def probes_for(eps: float) -> int:
    """Return the columns of a matrix-free lower bound, which loses about 1/(2·probes) of n‖A‖."""
    return 16 * math.ceil(max(2.0, 1 / (4 * eps)))


def classical_work(
    shape: Shape, design: CircuitDesign, totals: EstimatedCost, certificates: int, measured: bool
) -> dict[str, int]:
    """By part, and in all. ``certificates`` is how often the certificate runs."""
    n, states = shape.n, totals.states
    # The spectrum's ends size each circuit, and the measured stop adds each component's ground.
    sizing = (2 if measured else 1) * min(n, _LANCZOS_STEPS) * shape.product
    if design.ground_energy == "measured":
        sizing = 0
    if design.evolution == "trotter":
        sizing += _TROTTER_PASSES * _PASS_FLOPS * (shape.s + 2) * n
    tables = _ENTRY_FLOPS * shape.entries + states * _ROW_FLOPS * n
    if design.block_encoding == "strings":
        tables = 0
    row_tables = _ENTRY_FLOPS * 2 * (shape.s + 1) * n
    if design.choices()["block_encoding"] == "rows":
        tables += PERRON_STEPS * shape.product + row_tables
    if design.choices()["block_encoding"] == "merged":
        tables += states * (design.power_steps * shape.product + row_tables)
    # The tapered stop weighs each batch of shots by the entries, which for strings are few.
    passes = 0 if design.sampling == "even" or design.block_encoding == "strings" else BATCHES + 2
    certificate = _DENSE_FLOPS * n**3
    if measured:
        certificate = min(certificate, _matrix_free(shape, design.eps, totals.spread))
    parts = {
        "lanczos": states * sizing,
        "tables": tables,
        "shots": totals.shots + states * passes * shape.product,
        "certificate": certificates * certificate,
    }
    return {**parts, "flops": sum(parts.values())}


def _matrix_free(shape: Shape, eps: float, spread: float) -> int:
    """Count a Chebyshev series on the probes for one bound, and Lanczos to ε/8 for the other."""
    terms = math.sqrt(spread * math.log(1e3 * shape.n) / 2) + 2
    rarity = math.log(shape.n) / 2 - math.log(FAILURE_PROBABILITY) / _LANCZOS_STARTS
    steps = rarity * math.sqrt(4 / eps)
    return math.ceil(probes_for(eps) * (terms + 1) + _LANCZOS_STARTS * steps) * shape.product
