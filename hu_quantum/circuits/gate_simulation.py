"""The matrix of a block, from its own elementary gates, simulated once on all inputs.

Most gates only permute basis states. So the states in play, called *branches*, are kept as one row
of bits for each qubit, and X, CNOT and Toffoli are XORs of whole rows. Only H and RY split a
branch. A query's gates run once on all addresses, and the answers then serve each of its calls.
"""

import weakref
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Complexes, Integers
from hu_quantum.circuits.block import Block
from hu_quantum.circuits.data_loading.lookup import Query
from hu_quantum.circuits.elementary import PHASE_ANGLES, Op, Qubits
from hu_quantum.errors import BackendError, Option, TooLarge
from hu_quantum.machine import available_memory

_T = TypeVar("_T")
_DUST, _TOLERANCE = 1e-15, 1e-9
_FEW, _BYTES_PER_BRANCH = 2**20, 500
_HADAMARD = np.array([[1.0, 1.0], [1.0, -1.0]]) / np.sqrt(2)


class Branches:
    """Branches are basis states, each with an amplitude and the input that it came from.

    Attributes:
        rows: For each qubit, a number whose bit k is that qubit's value in branch k.
        signs: A further row, which marks the branches whose amplitude is yet to be negated.
    """

    def __init__(self, width: int, inputs: Qubits, dust: float = _DUST) -> None:
        """Start from every value of ``inputs``. An amplitude below ``dust`` will be dropped."""
        self._dust = dust
        self.origins = np.arange(2 ** len(inputs))
        self.amplitudes: np.ndarray = np.ones(len(self.origins))
        self.rows, self.signs = [0] * width, 0
        self.add(inputs, self.origins)

    def read(self, qubits: Qubits) -> Integers:
        """Return the number that these qubits hold in each branch."""
        values = np.zeros(len(self.origins), np.int64)
        for place, qubit in enumerate(qubits):
            if self.rows[qubit]:
                values |= self._bits(self.rows[qubit]).astype(np.int64) << place
        return values

    def are_zero(self, qubits: Qubits) -> bool:
        """Return whether these qubits are 0 in every branch."""
        return not any(self.rows[qubit] for qubit in qubits)

    def add(self, qubits: Qubits, values: Integers) -> None:
        """XOR a number into these qubits in each branch."""
        octets = np.ascontiguousarray(values.astype("<i8").view(np.uint8).reshape(-1, 8).T)
        for place, qubit in enumerate(qubits):
            self.rows[qubit] ^= _row(octets[place // 8] & 1 << place % 8)

    def phase(self, qubits: Qubits, factor: complex) -> None:
        """Multiply the branches in which one or two qubits are 1 by ``factor``."""
        where = self._bits(self.rows[qubits[0]] & self.rows[qubits[-1]])
        self.amplitudes = self.amplitudes * np.array([1, factor])[where]

    def split(self, target: int, matrices: np.ndarray) -> None:
        """Apply a real 2 × 2 matrix to ``target``: one for all branches, or one for each."""
        if len(self.origins) > _FEW and len(self.origins) * _BYTES_PER_BRANCH > available_memory():
            raise TooLarge(
                f"too large for this machine's memory, as one block has {len(self.origins):,} "
                f"branches to simulate: use {Option('evolution', 'trotter')}"
            )
        amplitudes, bits = self.signed(), self._bits(self.rows[target])
        matrices = np.broadcast_to(matrices, (len(bits), 2, 2))
        images = matrices[np.arange(len(bits)), :, bits] * amplitudes[:, None]
        was_set, self.rows[target] = self.rows[target], 0
        kept: Integers = np.arange(len(bits))
        if was_set:  # Two branches may differ in the target alone, and then they interfere.
            kept, images = self._merged(images)
        sources, values = np.nonzero(np.abs(images) > self._dust)
        self.amplitudes, kept = images[sources, values], kept[sources]
        self.rows = [row and _row(self._bits(row)[kept]) for row in self.rows]
        self.origins, self.signs = self.origins[kept], 0
        self.rows[target] = _row(values)

    def _merged(self, images: np.ndarray) -> tuple[Integers, np.ndarray]:
        used = [qubit for qubit, row in enumerate(self.rows) if row]
        keys = np.array([self.origins, *(self.read(used[k : k + 62]) for k in _starts(used))])
        order = np.lexsort(keys)
        firsts = np.flatnonzero(np.diff(keys[:, order], prepend=-1).any(axis=0))
        return order[firsts], np.add.reduceat(images[order], firsts)

    def signed(self) -> np.ndarray:
        """Return the amplitudes with their signs."""
        return np.where(self._bits(self.signs), -self.amplitudes, self.amplitudes)

    def _bits(self, row: int) -> np.ndarray:
        count = len(self.origins)
        octets = np.frombuffer(row.to_bytes((count + 7) // 8, "little"), np.uint8)
        return np.unpackbits(octets, count=count, bitorder="little")


def _row(bits: np.ndarray) -> int:
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


def _starts(qubits: Qubits) -> range:
    return range(0, len(qubits), 62)


class GateSimulation:
    """A simulation remembers what it found of each block, for as long as that block lives.

    Attributes:
        gates: How many elementary gates it has applied, each to all inputs at once.
    """

    def __init__(self) -> None:
        self.gates = 0
        self._known: dict[int, tuple[weakref.ref[Block], Any]] = {}

    def once(self, block: Block, find: Callable[[Any], _T]) -> _T:
        """Return ``find(block)``, which runs only the first time."""
        known, key = self._known, id(block)
        if key not in known:
            known[key] = weakref.ref(block, lambda _: known.pop(key, None)), find(block)
        return known[key][1]

    def matrix(self, block: Block, ops: Sequence[Op] | None = None) -> sparse.csr_array:
        """Return the matrix of a block, or of some of its gates, where any ``control`` is 1.

        It acts on all the other registers but ``work``.

        Raises:
            BackendError: If work qubits are left set, or if a control at 0 lets anything happen.
        """
        control = block.wires.get("control", [])
        inputs = [q for q in range(block.num_qubits - block.work) if q not in control]
        branches, size = Branches(block.num_qubits, [*inputs, *control]), 2 ** len(inputs)
        self.run(branches, block.ops if ops is None else ops)
        rows, columns, values = (
            branches.read([*inputs, *control]),
            branches.origins,
            branches.signed(),
        )
        check(block, branches.are_zero(block.wires.work), "leave work qubits set")
        on = columns >= size * len(control)
        idle = np.abs(values - (rows == columns))[~on].max(initial=0.0) < _TOLERANCE
        check(block, idle and (rows // size == columns // size).all(), "act with the control at 0")
        # Each H rounds its factor in the same direction, and a high power would add that up.
        values = values / np.sqrt(np.bincount(columns, np.abs(values) ** 2))[columns]
        return sparse.csr_array((values[on], (rows[on] % size, columns[on] % size)), (size, size))

    def product(self, block: Block) -> Complexes:
        """Return the product on ``system`` of the matrices of a block's children."""
        system = block.wires.system
        placed: dict[tuple[int, ...], sparse.csr_array] = {}
        total = np.eye(2 ** len(system), dtype=complex)
        for child, qubits, times in block.ops:
            if (key := (id(child), *qubits)) not in placed:
                support = [qubits[q] - system[0] for q in child.wires.system]
                placed[key] = _embedded(self.once(child, self.matrix), support, len(total))
            for _ in range(times):
                total = placed[key] @ total
        return total

    def run(self, branches: Branches, ops: Iterable[Op]) -> None:
        """Apply gates to the branches."""
        run = _Run(self, branches)
        run.apply(ops, range(len(branches.rows)))
        run.finish_rotation()

    def answers(self, query: Query) -> Integers:
        """Return what a query's gates write at each address, with any control as its lowest bit."""
        wires = query.wires
        address = [*wires.get("control", []), *wires.address]
        # The last input only doubles the branches: one half starts from random words.
        branches = Branches(query.num_qubits + 1, [*address, -1], dust=_TOLERANCE)
        size = 2 ** len(address)
        before = np.random.default_rng(0).integers(2 ** len(wires.word), size=2 * size)
        before[:size] = 0
        branches.add(wires.word, before)
        self.run(branches, query.ops)
        order = np.argsort(branches.origins)
        is_lookup = len(order) == 2 * size and np.abs(branches.signed() - 1).max() < _TOLERANCE
        check(query, is_lookup and (branches.read(address) == branches.origins % size).all())
        check(query, branches.are_zero(wires.work), "leave work qubits set")
        written = branches.read(wires.word)[order] ^ before
        check(query, (written[:size] == written[size:]).all())
        return written[:size]


class _Run:
    """A run applies gates in order, and gathers the RYs and CNOTs on one qubit into one split."""

    def __init__(self, simulation: GateSimulation, branches: Branches) -> None:
        self._simulation, self._branches = simulation, branches
        self._target: int | None = None
        self._angles: Any = 0.0

    def apply(self, ops: Iterable[Op], places: Qubits) -> None:
        for gate, inner, times in ops:
            qubits = [places[qubit] for qubit in inner]
            for _ in range(times):
                if not isinstance(gate, Block):
                    self._simulation.gates += 1
                    self._elementary(gate.name, gate, qubits)
                elif isinstance(gate, Query):
                    self._query(gate, qubits)
                else:
                    self.apply(gate.stream(), qubits)

    def _elementary(self, name: str, gate: Any, qubits: Qubits) -> None:
        branches, target = self._branches, qubits[-1]
        if self._target in qubits and not (name in ("ry", "cx") and target == self._target):
            self.finish_rotation()
        rows = branches.rows
        if name == "cx":
            rows[target] ^= rows[qubits[0]]
            if target == self._target:  # X·RY(θ) = RY(−θ)·X
                self._angles = self._angles * (1 - 2 * branches.read(qubits[:1]))
        elif name == "ccx":
            rows[target] ^= rows[qubits[0]] & rows[qubits[1]]
        elif name == "x":
            rows[target] ^= (1 << len(branches.origins)) - 1
        elif name in ("z", "cz"):
            branches.signs ^= rows[qubits[0]] & rows[target]
        elif name == "ry":
            if target != self._target:
                self.finish_rotation()
            self._target, self._angles = target, self._angles + float(gate.params[0])
        elif name == "h":
            self.finish_rotation()
            branches.split(target, _HADAMARD)
        else:
            branches.phase(qubits, np.exp(1j * (PHASE_ANGLES.get(name) or float(gate.params[0]))))

    def _query(self, query: Query, qubits: Qubits) -> None:
        if self._target in qubits:
            self.finish_rotation()
        branches, wires = self._branches, query.wires
        check(query, branches.are_zero([qubits[q] for q in wires.work]), "get set work qubits")
        address = branches.read([qubits[q] for q in (*wires.get("control", []), *wires.address)])
        answers = self._simulation.once(query, self._simulation.answers)
        branches.add([qubits[q] for q in wires.word], answers[address])

    def finish_rotation(self) -> None:
        if self._target is not None:
            cos, sin = np.cos(self._angles / 2), np.sin(self._angles / 2)
            matrices = np.moveaxis(np.array([[cos, -sin], [sin, cos]]), (0, 1), (-2, -1))
            self._branches.split(self._target, matrices)
            self._target, self._angles = None, 0.0


def _embedded(matrix: sparse.csr_array, support: Qubits, size: int) -> sparse.csr_array:
    """Return a matrix on the qubits ``support``, times the identity on the others."""
    if matrix.shape[0] == size:
        return matrix
    rows, local = np.arange(size), np.arange(matrix.shape[0])
    spread = np.sum([(local >> place & 1) << qubit for place, qubit in enumerate(support)], axis=0)
    own = np.sum([(rows >> qubit & 1) << place for place, qubit in enumerate(support)], axis=0)
    entries = matrix[own].tocoo()
    columns = entries.row ^ spread[own[entries.row] ^ entries.col]
    return sparse.csr_array((entries.data, (entries.row, columns)), (size, size))


def check(block: Block, holds: Any, fault: str = "are no lookup") -> None:
    """Refuse to go on with a block whose gates do not do what its place in the circuit needs."""
    if not holds:
        raise BackendError(
            f"the gates of {block.name} {fault}: mend them if they are from an oracle of your own, "
            "and report the fault otherwise"
        )
