"""The fused level: the same blocks, with each costly one handed to Aer as a single instruction.

Lookups and their work qubits drop out. Controlled powers of a product formula become multiplexers
of the step's own matrix. Where a block is *folded*, its whole filter becomes one matrix, and the
phase register and the walk's ancilla drop out too.

Both apply powers of one step U, a product formula or a walk. All that can be seen of them on the
system is a series in the system's block of those powers. It is multiplied out here from the step's
own rounded tables, so it has the errors of the gates. H is never diagonalised.

For a walk the powers are Chebyshev polynomials of H, so the series is in effect a classical
evaluation of the filter's approximation to e^(−H). No angle of the polynomial filter takes part:
the tests compare it with the elementary gates, where they do.
"""

import weakref
from collections.abc import Iterator, Sequence
from functools import singledispatch

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction

from hu_quantum.arrays import Complexes, Floats
from hu_quantum.backends.simulators.base import root
from hu_quantum.circuits.block import Block, Inverse, Op, Ops, X, fill, undo
from hu_quantum.circuits.data_loading.rotations import MultiplexedRotation
from hu_quantum.circuits.evolution.trotter import ProductFormula
from hu_quantum.circuits.evolution.walk import WalkStep
from hu_quantum.circuits.gibbs.phase_estimation import ControlledPowers, Unitary, WindowedEstimation
from hu_quantum.circuits.gibbs.preparation import (
    EstimationFilter,
    GibbsFilter,
    PolynomialFilter,
    entangler,
)
from hu_quantum.circuits.gibbs.readout import DiagonalFilter
from hu_quantum.circuits.patterns import ZeroTest

_DENSE_ROWS = 64  # up to here, a sparse product is mostly overhead

# Matrix entries in one multiplexer. More controls save passes over the state, until the matrices
# fall out of the cache.
_MULTIPLEXER_ENTRIES = 2**20
_MOST_UNFOLDED_QUBITS = 16
_FOLDED: dict[int, "_Multiplexer"] = {}

# Where a block's qubits lie in the fused circuit; None for one that is known to stay |0⟩.
Places = Sequence[int | None]


def filter_matrix(gibbs: GibbsFilter) -> Complexes:
    """A unitary on ``copy`` and ``flag`` that leaves ``system`` and ``flag`` as the filter does.

    Amplification reflects about the filter's output from |0⟩, so the rest of its matrix is free.
    """
    series = _acceptance_series(gibbs)
    half = np.zeros((2 ** gibbs.registers["system"],) * 2, complex)
    for coefficient, power in zip(series, _powers(gibbs.unitary), strict=False):
        half += coefficient * power
    accepting = (half + half.conj().T).T / 2
    first = np.vstack([root(np.eye(len(half)) - accepting), root(accepting)])
    unitary, triangle = np.linalg.qr(first, mode="complete")
    unitary[:, : len(half)] *= np.sign(np.diagonal(triangle))  # QR may negate a column
    return unitary


def outcome_probabilities(state: Complexes, estimation: WindowedEstimation) -> Floats:
    """The distribution of phase estimation on ``state``, from the moments tr(Uᵐ·state)."""
    correlations, transposed = _autocorrelation(estimation), np.ascontiguousarray(state.T)
    powers = zip(correlations, _powers(estimation.unitary), strict=False)
    moments = np.array([weight * np.sum(power * transposed) for weight, power in powers])
    if isinstance(estimation.unitary, WalkStep):
        moments = moments.real
    return (2 * np.fft.fft(moments).real - moments[0].real) / len(moments)


def _powers(step: Unitary) -> Iterator[np.ndarray]:
    """The blocks of U⁰, U¹, … on the system. For a walk they are Chebyshev polynomials."""
    current: np.ndarray = np.eye(2 ** step.registers["system"])
    if isinstance(step, WalkStep):
        previous = step.encoded.toarray()
        doubled = 2 * (previous if len(current) <= _DENSE_ROWS else step.encoded)
        while True:
            yield current
            previous, current = current, doubled @ current - previous
    while True:
        yield current
        current = step.fused_matrix @ current


def _acceptance_series(gibbs: GibbsFilter) -> np.ndarray:
    """c such that the Hermitian part of Σ cₘ·Uᵐ is the chance of setting the flag."""
    if isinstance(gibbs, PolynomialFilter):
        return gibbs.processing.polynomial.series
    assert isinstance(gibbs, EstimationFilter)
    grid = gibbs.estimation.grid
    flags = np.fft.fft(grid.flag_probabilities(gibbs.cutoff)) / grid.size
    both_signs = np.append(1.0, np.full(grid.size - 1, 2.0))
    series = both_signs * _autocorrelation(gibbs.estimation) * flags
    if not isinstance(gibbs.unitary, WalkStep):
        return series
    # The walk's zero test leaves Tⱼ·Tₗ = (Tⱼ₋ₗ + Tⱼ₊ₗ)/2 where the product formula has Uʲ⁻ˡ.
    window, total = grid.window.amplitudes(grid.size), np.pad(series.real, (0, grid.size - 1))
    for shift, weight in enumerate(both_signs * flags.real):
        total[shift : len(total) - shift : 2] += (
            weight * window[shift:] * window[: grid.size - shift]
        )
    return total / 2


def _autocorrelation(estimation: WindowedEstimation) -> Floats:
    size = estimation.grid.size
    spectrum = np.fft.rfft(estimation.grid.window.amplitudes(size), 2 * size)
    return np.fft.irfft(np.abs(spectrum) ** 2)[:size]


class _Multiplexer(Instruction):
    """Aer's native instruction: ``matrices[k]`` on the first qubits when the rest hold k."""

    def __init__(self, matrices: np.ndarray) -> None:
        qubits = (len(matrices) * len(matrices[0])).bit_length() - 1
        name = "multiplexer" if len(matrices) > 1 else "unitary"
        super().__init__(name, qubits, 0, list(np.ascontiguousarray(matrices, complex)))
        self._matrices = matrices

    def inverse(self, annotated: bool = False) -> "_Multiplexer":
        return _Multiplexer(self._matrices.conj().transpose(0, 2, 1))


def is_folded(block: Block) -> bool:
    """Whether ``block`` holds a walk, or is too wide for Aer to keep its phase register."""
    sizes = block.registers
    # The copy of the system, or the qubits that purify it, and the flag.
    width = 2 * sizes["system"] + sizes.get("phase", 0) + 1
    return bool(sizes.get("ancilla")) or width > _MOST_UNFOLDED_QUBITS


def fused_layout(block: Block) -> dict[str, list[int]]:
    """The qubits that each register keeps at the fused level."""
    dropped = ("work", "phase", "ancilla") if is_folded(block) else ("work",)
    layout: dict[str, list[int]] = {}
    used = 0
    for name, size in block.registers.items():
        layout[name] = [] if name in dropped else [*range(used, used + size)]
        used += len(layout[name])
    return layout


def fused_width(block: Block) -> int:
    """How many qubits ``block`` takes at the fused level."""
    return sum(map(len, fused_layout(block).values()))


def fused_circuit(block: Block) -> QuantumCircuit:
    """``block`` in Aer's native instructions, on the qubits of :func:`fused_layout`."""
    places: list[int | None] = []
    for name, kept in fused_layout(block).items():
        places += kept or [None] * block.registers[name]
    return fill(QuantumCircuit(fused_width(block)), _fuse(block, places))


@singledispatch
def _fuse(block: Block, places: Places) -> Ops:
    for gate, qubits, times in block.ops:
        inner = [places[qubit] for qubit in qubits]
        ops = list(_fuse(gate, inner)) if isinstance(gate, Block) else [Op(gate, _kept(inner))]
        yield from ops * times


@_fuse.register
def _(block: Inverse, places: Places) -> Ops:
    return undo(list(_fuse(block.block, places)))


@_fuse.register
def _(block: ControlledPowers, places: Places) -> Ops:
    wires = block.wires
    targets = _kept([places[qubit] for qubit in wires.system])
    controls = _kept([places[qubit] for qubit in wires.phase])
    assert isinstance(block.unitary, ProductFormula)
    power = block.unitary.fused_matrix
    group = max(1, (_MULTIPLEXER_ENTRIES // power.size).bit_length() - 1)
    for first in range(0, len(controls), group):
        select = controls[first : first + group]
        matrices = np.eye(len(power))[None]
        for _ in select:
            matrices = np.concatenate([matrices, matrices @ power])
            power = power @ power
        yield Op(_Multiplexer(matrices), [*targets, *select])


@_fuse.register
def _(block: MultiplexedRotation, places: Places) -> Ops:
    cos, sin = np.cos(block.angles / 2), np.sin(block.angles / 2)
    yield Op(_Multiplexer(np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1)), _kept(places))


@_fuse.register
def _(block: ZeroTest, places: Places) -> Ops:
    tested = _kept([places[qubit] for qubit in block.wires.tested])
    target = _kept([places[qubit] for qubit in block.wires.target])
    flips = [Op(X, (qubit,)) for qubit in tested]
    yield from (*flips, Op(X.control(len(tested), annotated=False), [*tested, *target]), *flips)


@_fuse.register
def _(block: GibbsFilter, places: Places) -> Ops:
    if not is_folded(block):
        return _fuse.dispatch(Block)(block, places)
    system, copy, flag = (
        _kept([places[qubit] for qubit in block.wires[name]]) for name in ("system", "copy", "flag")
    )
    entangle = _fuse(entangler(block.terms.n), [*system, *copy])
    return iter([*entangle, Op(_folded(block), [*copy, *flag])])


def _folded(block: GibbsFilter) -> _Multiplexer:
    """Kept for as long as the filter lives, since the pilot and every round use the same one."""
    if id(block) not in _FOLDED:
        _FOLDED[id(block)] = _Multiplexer(filter_matrix(block)[None])
        weakref.finalize(block, _FOLDED.pop, id(block))
    return _FOLDED[id(block)]


@_fuse.register
def _(block: DiagonalFilter, places: Places) -> Ops:
    *system, kept = _kept(places)
    return _fuse(MultiplexedRotation(len(system), block.row_angles()), [kept, *system])


def _kept(places: Places) -> list[int]:
    return [place for place in places if place is not None]
