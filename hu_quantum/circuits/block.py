"""The base of every gate here: named registers, and one list of children that yields the rest.

A block states its direct children once, in ``_ops``. Its Qiskit definition, its inverse, its
cost and its depth all follow from that list, so counting never unrolls anything.
"""

import hashlib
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
# A Toffoli that returns its target to |0⟩. A fault-tolerant machine measures that qubit instead.
UNDO_AND = CCX.to_mutable()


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
        wires = Wires(
            (name, [*range(e - size, e)]) for (name, size), e in zip(sizes, ends, strict=True)
        )
        wires.setdefault("work", [])
        return wires

    @cached_property
    def ops(self) -> list[Op]:
        """The direct children, in order."""
        return list(self._ops(self.wires))

    def stream(self) -> Iterable[Op]:
        """Return the direct children without keeping them, which for a table are millions."""
        return vars(self).get("ops") or self._ops(self.wires)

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
        wires = {**wires, "work": work}
        qubits = [wires[name][k] for name, size in self.registers.items() for k in range(size)]
        return Op(self, qubits)

    def inverse(self, annotated: bool = False) -> "Block":
        """The children's inverses in reverse order, which cancels a product formula exactly."""
        return Inverse(self)

    def reverse_ops(self) -> "Block":
        """The elementary gates in reverse order, none of them inverted."""
        return Reversed(self)

    def power(self, exponent: float, annotated: bool = False) -> Gate:
        """A whole power repeats the block. Qiskit would form its matrix."""
        if exponent != round(exponent):
            return super().power(exponent, annotated)
        return Repeated(self if exponent >= 0 else self.inverse(), abs(round(exponent)))

    def control(
        self,
        num_ctrl_qubits: int = 1,
        label: str | None = None,
        ctrl_state: int | str | None = None,
        annotated: bool | None = None,
    ) -> Gate:
        """The controlled gate, controls first. A block with a cheap controlled form gives that."""
        cheap = self._controlled() if num_ctrl_qubits >= 1 else None
        if cheap is None:
            return super().control(num_ctrl_qubits, label, ctrl_state, bool(annotated))
        # Qiskit checks the state, and reads it from a string or a number.
        state = X.control(num_ctrl_qubits, ctrl_state=ctrl_state, annotated=False).ctrl_state
        last, others = divmod(state, 2 ** (num_ctrl_qubits - 1))
        cheap = cheap if last else _OpenControl(cheap)
        if num_ctrl_qubits > 1:
            return cheap.control(num_ctrl_qubits - 1, label, others, annotated)
        cheap.label = label
        return cheap

    def _controlled(self) -> "Block | None":
        """A new block, with a first register ``control``, that beats controlling every gate."""
        return None

    def unrolled(self) -> QuantumCircuit:
        """A circuit of elementary gates only, on the named registers."""
        return self.circuit(self.leaves)

    def parts(self) -> dict[str, "Block"]:
        """This block and, by name, the first block of each kind inside it."""
        found: dict[str, Block] = {self.name: self}
        for gate, _, _ in self.ops:
            if isinstance(gate, Block) and not isinstance(gate, Inverse) and gate.name not in found:
                found = gate.parts() | found
        return found

    def outline(self, levels: int = 1) -> QuantumCircuit:
        """A circuit to draw: opened ``levels`` deep or down to the stages, one box for a repeat."""
        return self.circuit(self._outline(levels))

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
                if times > 1:
                    label += f"\n× {times}"
                yield Op(Gate(gate.name, gate.num_qubits, [], label), qubits)

    def _define(self) -> None:
        self.definition = self.circuit(self.ops)

    def _qasm_decomposition(self) -> Gate:
        """Qiskit's hook for OpenQASM 2, whose exporter confuses different gates of one name."""
        plain = Gate(f"{self.name}_{self._digest}", self.num_qubits, [])
        plain.definition = self.definition
        return plain

    @cached_property
    def _digest(self) -> str:
        children = [
            (gate.name, gate._digest if isinstance(gate, Block) else gate.params, [*qubits], times)
            for gate, qubits, times in self.ops
        ]
        return hashlib.sha256(repr((self.registers, children)).encode()).hexdigest()[:12]

    @cached_property
    def leaves(self) -> list[Op]:
        """Every elementary gate, in order."""
        leaves: list[Op] = []
        for gate, qubits, times in self.ops:
            if isinstance(gate, Block):
                leaves += [Op(g, [qubits[q] for q in inner]) for g, inner, _ in gate.leaves] * times
            else:
                leaves += [Op(gate, qubits)] * times
        return leaves

    def circuit(self, ops: Iterable[Op]) -> QuantumCircuit:
        """``ops`` on this block's named registers."""
        registers = [QuantumRegister(size, name) for name, size in self.registers.items() if size]
        return fill(QuantumCircuit(*registers, name=self.name), ops)


class Wires(dict[str, list[int]]):
    """Qubit indices by register, also as attributes."""

    @property
    def copy(self) -> list[int]:  # type: ignore[override]
        """The register of that name, which the dictionary's own method would hide."""
        return self.__getattr__("copy")

    def __getattr__(self, name: str) -> list[int]:
        if name not in self:
            raise AttributeError(f"there is no register {name!r}: choose one of {', '.join(self)}")
        return self[name]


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

    def _controlled(self) -> Block | None:
        cheap = self.block._controlled()
        return cheap and cheap.inverse()


class Reversed(Block):
    """``block`` with its elementary gates in reverse order."""

    def __init__(self, block: Block) -> None:
        super().__init__(f"{block.name}_reverse", **block.registers)
        self.block, self.stage = block, block.stage

    def _ops(self, wires: Wires) -> Ops:
        for gate, qubits, times in reversed(self.block.ops):
            yield Op(gate.reverse_ops() if isinstance(gate, Block) else gate, qubits, times)

    @cached_property
    def cost(self) -> Cost:
        """That of the block."""
        return self.block.cost

    def reverse_ops(self) -> Block:
        """The block itself."""
        return self.block


class Repeated(Block):
    """``block``, ``times`` times in a row."""

    def __init__(self, block: Block, times: int) -> None:
        super().__init__(f"{block.name}_repeated", **block.registers)
        self.block, self.times = block, times

    def _ops(self, wires: Wires) -> Ops:
        yield Op(self.block, range(self.num_qubits), self.times)

    def _controlled(self) -> Block | None:
        cheap = self.block._controlled()
        return cheap and Repeated(cheap, self.times)


class _OpenControl(Block):
    """``block``, acting where its ``control`` is 0."""

    def __init__(self, block: Block) -> None:
        super().__init__(f"{block.name}_open", **block.registers)
        self.block = block

    def _ops(self, wires: Wires) -> Ops:
        flip = Op(X, wires.control)
        yield from (flip, Op(self.block, range(self.num_qubits)), flip)


def undo(ops: Sequence[Op]) -> Ops:
    """The operations that reverse ``ops``."""
    return (Op(gate.inverse(), qubits, times) for gate, qubits, times in reversed(ops))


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
