"""The base of every gate here: named registers, and one list of children that yields the rest.

A block states its direct children once, in ``_ops``. Its Qiskit definition, its inverse, its
cost and its depth all follow from that list, so counting never unrolls anything.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction, Gate
from qiskit.circuit.library import CCXGate, CXGate, HGate, XGate

from hu_quantum.circuits.cost import MEMORIES, Cost, Memory

Qubits = Sequence[int]
X, H, CX, CCX = XGate(), HGate(), CXGate(), CCXGate()


class Op(NamedTuple):
    """A gate on some qubits, ``times`` times in a row."""

    gate: Gate
    qubits: Qubits
    times: int = 1

    def repeated(self, times: int) -> "Op":
        """The same operation, ``times`` times."""
        return Op(self.gate, self.qubits, times)


Ops = Iterator[Op]


class Block(Gate):
    """A gate made of elementary gates and other blocks.

    Qubits are those of ``registers`` in order, each least significant first. A register named
    ``work`` must start in |0⟩ and is returned to |0⟩.

    Attributes:
        stage: The heading under which a cost breakdown lists this block, if any.
    """

    stage: str | None = None

    def __init__(self, name: str, **registers: int) -> None:
        super().__init__(name, sum(registers.values()), [])
        self.registers = registers

    def _ops(self, wires: "Wires") -> Ops:
        raise NotImplementedError

    @property
    def work(self) -> int:
        """The number of clean ancillas."""
        return self.registers.get("work", 0)

    @cached_property
    def wires(self) -> "Wires":
        """The qubit indices of each register."""
        ends = accumulate(self.registers.values())
        sizes = self.registers.items()
        return Wires(
            (name, [*range(e - size, e)]) for (name, size), e in zip(sizes, ends, strict=True)
        )

    @cached_property
    def ops(self) -> list[Op]:
        """The direct children, in order."""
        return list(self._ops(self.wires))

    @cached_property
    def cost(self) -> Cost:
        """The sum of the children's costs."""
        total = Cost()
        for gate, _, times in self.ops:
            if isinstance(gate, Block):
                total += gate.cost * times
            else:
                total.logic[gate.name] += times
        return total

    @cached_property
    def depths(self) -> dict[Memory, int]:
        """An upper bound on the depth: each child is scheduled as early as it can be, whole."""
        return {memory: self._depth(memory) for memory in MEMORIES}

    def _depth(self, memory: Memory) -> int:
        busy_until = [0] * self.num_qubits
        for gate, qubits, times in self.ops:
            end = max((busy_until[qubit] for qubit in qubits), default=0)
            end += times * (gate.depths[memory] if isinstance(gate, Block) else 1)
            for qubit in qubits:
                busy_until[qubit] = end
        return max(busy_until, default=0)

    @cached_property
    def stages(self) -> dict[str, Cost]:
        """The cost split by the ``stage`` of the outermost blocks that have one.

        The only bare gate above the stages is the Z that reflects about the flag.
        """
        if self.stage:
            return {self.stage: self.cost}
        split: dict[str, Cost] = {}
        for gate, _, times in self.ops:
            leaf = not isinstance(gate, Block)
            parts = {"reflections": Cost(Counter([gate.name]))} if leaf else gate.stages
            for stage, cost in parts.items():
                split[stage] = split.get(stage, Cost()) + cost * times
        return split

    def on(self, work: Qubits = (), **wires: Qubits) -> Op:
        """Place the block on a parent's qubits, taking as many of each register as it needs."""
        wires["work"] = work
        qubits = [wires[name][k] for name, size in self.registers.items() for k in range(size)]
        return Op(self, qubits)

    def inverse(self, annotated: bool = False) -> "Block":
        """The children's inverses in reverse order, which cancels a product formula exactly."""
        return Inverse(self)

    def unrolled(self) -> QuantumCircuit:
        """A circuit of elementary gates only, on the named registers."""
        return self._circuit(self._leaves)

    def parts(self) -> dict[str, "Block"]:
        """This block and, by name, the first block of each kind inside it."""
        found: dict[str, Block] = {self.name: self}
        for gate, _, _ in self.ops:
            if isinstance(gate, Block) and not isinstance(gate, Inverse) and gate.name not in found:
                found = gate.parts() | found
        return found

    def outline(self, levels: int = 1) -> QuantumCircuit:
        """A circuit to draw: opened ``levels`` deep or down to the stages, one box for a repeat."""
        return self._circuit(self._outline(levels))

    def _outline(self, levels: int) -> Ops:
        for gate, qubits, times in self.ops:
            if not isinstance(gate, Block):
                yield Op(gate, qubits, times)
            elif levels > 1 and times == 1 and not gate.stage:
                yield from (
                    Op(g, [qubits[q] for q in on]) for g, on, _ in gate._outline(levels - 1)
                )
            else:
                label = gate.name.replace("_dg", "†").replace("_", "\n")
                label += f"\n× {times}" * (times > 1)
                yield Op(Gate(gate.name, gate.num_qubits, [], label), qubits)

    def _define(self) -> None:
        self.definition = self._circuit(self.ops)

    @cached_property
    def _leaves(self) -> list[Op]:
        leaves: list[Op] = []
        for gate, qubits, times in self.ops:
            if isinstance(gate, Block):
                leaves += [
                    Op(g, [qubits[q] for q in inner]) for g, inner, _ in gate._leaves
                ] * times
            else:
                leaves += [Op(gate, qubits)] * times
        return leaves

    def _circuit(self, ops: Iterable[Op]) -> QuantumCircuit:
        registers = [QuantumRegister(size, name) for name, size in self.registers.items() if size]
        return fill(QuantumCircuit(*registers, name=self.name), ops)


class Wires(dict[str, list[int]]):
    """Qubit indices by register, as attributes. A register that a block lacks has none."""

    def __getattr__(self, name: str) -> list[int]:
        if name.startswith("_"):
            raise AttributeError(name)
        return self.get(name, [])


class Inverse(Block):
    """The inverse of ``block``."""

    def __init__(self, block: Block) -> None:
        super().__init__(f"{block.name}_dg", **block.registers)
        self.block, self.stage = block, block.stage

    def _ops(self, wires: Wires) -> Ops:
        return undo(self.block.ops)

    @cached_property
    def cost(self) -> Cost:
        """That of the block, with S and T exchanged for their inverses."""
        cost = self.block.cost
        names = {"s": "sdg", "sdg": "s", "t": "tdg", "tdg": "t"}
        logic = Counter({names.get(name, name): n for name, n in cost.logic.items()})
        return Cost(logic, cost.tables, cost.queries)

    @cached_property
    def depths(self) -> dict[Memory, int]:
        """Those of the block."""
        return self.block.depths

    @cached_property
    def stages(self) -> dict[str, Cost]:
        """Those of the block."""
        return self.block.stages

    def inverse(self, annotated: bool = False) -> Block:
        """The block itself."""
        return self.block


def undo(ops: Sequence[Op]) -> Ops:
    """The operations that reverse ``ops``."""
    return (Op(gate.inverse(), qubits, times) for gate, qubits, times in reversed(ops))


def each(gate: Gate, *registers: Qubits) -> Ops:
    """``gate`` across equally long registers, position by position."""
    return (Op(gate, qubits) for qubits in zip(*registers, strict=True))


def controlled_swap(control: int, left: Qubits, right: Qubits) -> Ops:
    """Exchange two registers if ``control`` is 1."""
    for a, b in zip(left, right, strict=True):
        yield from (Op(CX, (b, a)), Op(CCX, (control, a, b)), Op(CX, (b, a)))


def fill(circuit: QuantumCircuit, ops: Iterable[Op]) -> QuantumCircuit:
    """Append ``ops`` to ``circuit``, and return it."""
    wires = circuit.qubits
    for gate, qubits, times in ops:
        instruction = CircuitInstruction(gate, [wires[qubit] for qubit in qubits])
        for _ in range(times):
            circuit._append(instruction)  # Qiskit's documented fast path, with no checks
    return circuit


def bits_for(size: int) -> int:
    """The qubits that hold ``size`` values; at least one."""
    return max(1, (size - 1).bit_length())
