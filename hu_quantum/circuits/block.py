"""The base of every gate here: named registers, and one list of children that yields the rest.

A block states its direct children once, in ``_ops``. Its Qiskit definition, its inverse, its
cost and its depth all follow from that list, so counting never unrolls anything.
"""

import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property
from itertools import accumulate

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction, Gate, Parameter

from hu_quantum.circuits.cost import MEMORIES, Cost, Memory
from hu_quantum.circuits.elementary import (
    Op,
    Ops,
    Qubits,
    X,
    controlled_counts,
    with_controls,
)
from hu_quantum.circuits.outline import box, bundle, limited, repeated
from hu_quantum.errors import check_count


class Block(Gate):
    """A gate made of elementary gates and other blocks.

    Qubits are those of ``registers`` in order, each least significant first. A register named
    ``work`` must start in |0⟩ and is returned to |0⟩.

    Attributes:
        stage: The heading under which a cost breakdown lists this block, if any.
        details: What a drawing says of this block beside its name, such as a colour or a time.
        symbols: The parameters in its angles. ``params`` holds them too, or their bound values.
    """

    stage: str | None = None
    details: Mapping[str, object] = {}
    symbols: tuple[Parameter, ...] = ()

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
        """Return the children's inverses in reverse order, which cancel a formula exactly."""
        return Inverse(self)

    def reverse_ops(self) -> "Block":
        """Return the elementary gates in reverse order, none of them inverted."""
        return Reversed(self)

    def power(self, exponent: float, annotated: bool = False) -> Gate:
        """A whole power repeats the block. Qiskit would form its matrix."""
        if exponent != round(exponent):
            return super().power(exponent, annotated)
        return Repeated(self if exponent >= 0 else self.inverse(), abs(round(exponent)))

    def repeat(self, n: int) -> "Block":
        """Return the block ``n`` times in a row."""
        check_count("n", n)
        return Repeated(self, int(n))

    def control(
        self,
        num_ctrl_qubits: int = 1,
        label: str | None = None,
        ctrl_state: int | str | None = None,
        annotated: bool | None = None,
    ) -> "Block":
        """Return the controlled block, controls first, in a cheap form if it has one."""
        check_count("num_ctrl_qubits", num_ctrl_qubits, least=0)
        if not num_ctrl_qubits:
            return self.copy()
        # Qiskit checks the state, and reads it from a string or a number.
        state = X.control(num_ctrl_qubits, ctrl_state=ctrl_state, annotated=False).ctrl_state
        cheap = self._controlled() if (num_ctrl_qubits, state) == (1, 1) else None
        gate = self._rebound(cheap) if cheap else Controlled(self, num_ctrl_qubits, state)
        gate.label = label
        return gate

    def _controlled(self) -> "Block | None":
        """Return a cheap controlled form, with a first register ``control``, if there is one."""
        return None

    def _rebound(self, block: "Block") -> "Block":
        """Return a block that has the same symbols, with the values that are bound to this one."""
        if self.symbols:
            block = copy(block)
            block.symbols, block.params, block.definition = self.symbols, list(self.params), None
        return block

    def unrolled(self) -> QuantumCircuit:
        """Return a circuit of elementary gates only, on the named registers."""
        circuit = self.circuit(self.leaves)
        values = {s: x for s, x in zip(self.symbols, self.params, strict=True) if s != x}
        return circuit.assign_parameters(values, strict=False) if values else circuit

    def parts(self) -> dict[str, "Block"]:
        """This block and, by name, the first block of each kind inside it."""
        found: dict[str, Block] = {self.name: self}
        for gate, _, _ in self.ops:
            if isinstance(gate, Block) and not isinstance(gate, Inverse) and gate.name not in found:
                found = gate.parts() | found
        return found

    def outline(self, levels: int | None = 1, *, bundled: bool = False) -> QuantumCircuit:
        """Return a circuit to draw, in which the blocks ``levels`` deep are labelled boxes.

        None opens the blocks above the stages. With ``bundled``, the work qubits that only boxes
        touch share one wire.
        """
        if levels is not None:
            check_count("levels", levels)
        circuit = self.circuit(limited(self._outline(levels)))
        return bundle(circuit) if bundled else circuit

    def _outline(self, levels: int | None) -> Ops:
        for gate, qubits, times in self.stream():
            if not isinstance(gate, Block):
                yield Op(gate, qubits, times)
            elif levels == 1 or (levels is None and gate.stage):
                yield Op(box(gate.name, gate.num_qubits, gate.details, times), qubits)
            else:
                inner = gate._outline(levels and levels - 1)
                ops = (Op(g, [qubits[q] for q in on], k) for g, on, k in inner)
                yield from repeated(ops, qubits, times)

    def _define(self) -> None:
        # Qiskit binds only the parameters that each gate declares, and inner blocks declare none.
        self.definition = self.unrolled() if self.symbols else self.circuit(self.ops)

    def _qasm_decomposition(self) -> Gate:
        """Give OpenQASM a unique name, as Qiskit's exporters confuse gates that share one."""
        name = f"{self.name}_{_hashed(self._digest, self.params)}"
        plain = Gate(name, self.num_qubits, list(self.definition.parameters))
        plain.definition = self.definition
        return plain

    @cached_property
    def _digest(self) -> str:
        children = [
            (gate.name, gate._digest if isinstance(gate, Block) else gate.params, [*qubits], times)
            for gate, qubits, times in self.ops
        ]
        return _hashed(self.registers, children)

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
        """Return ``ops`` on this block's named registers."""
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


class _Variant(Block):
    """A variant is made from another ``block``, whose parameters and stage it shares."""

    def __init__(self, block: Block, suffix: str, registers: dict[str, int] | None = None) -> None:
        super().__init__(f"{block.name}_{suffix}", **(registers or block.registers))
        self.block, self.stage, self.details = block, block.stage, block.details
        self.symbols, self.params = block.symbols, list(block.params)


class Inverse(_Variant):
    """This gate is the inverse of ``block``."""

    def __init__(self, block: Block) -> None:
        super().__init__(block, "dg")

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
        """Return the block itself."""
        return self._rebound(self.block)

    def _controlled(self) -> Block | None:
        cheap = self.block._controlled()
        return cheap and cheap.inverse()


class Reversed(_Variant):
    """This gate is ``block`` with its elementary gates in reverse order."""

    def __init__(self, block: Block) -> None:
        super().__init__(block, "reverse")

    def _ops(self, wires: Wires) -> Ops:
        for gate, qubits, times in reversed(self.block.ops):
            yield Op(gate.reverse_ops() if isinstance(gate, Block) else gate, qubits, times)

    @cached_property
    def cost(self) -> Cost:
        """That of the block."""
        return self.block.cost

    def reverse_ops(self) -> Block:
        """Return the block itself."""
        return self._rebound(self.block)


class Repeated(_Variant):
    """This gate is ``block``, ``times`` times in a row."""

    def __init__(self, block: Block, times: int) -> None:
        super().__init__(block, "repeated")
        self.times = times

    def _ops(self, wires: Wires) -> Ops:
        yield Op(self.block, range(self.num_qubits), self.times)

    def _controlled(self) -> Block | None:
        cheap = self.block._controlled()
        return cheap and Repeated(cheap, self.times)


class Controlled(_Variant):
    """This gate is ``base_gate`` where its first ``num_ctrl_qubits`` qubits hold ``ctrl_state``.

    The last of them goes to the block's cheap controlled form, if it has one. The others control
    every elementary gate, and take no further qubit.
    """

    def __init__(self, block: Block, controls: int, state: int, cheaply: bool = True) -> None:
        sizes = {"control": 0, **block.registers}
        sizes["control"] += controls
        super().__init__(block, "controlled", sizes)
        self.base_gate, self.num_ctrl_qubits, self.ctrl_state = block, controls, state
        self._inner = (cheaply and block._controlled()) or block
        self._added = self.num_qubits - self._inner.num_qubits

    def _ops(self, wires: Wires) -> Ops:
        added, flips = self._added, self._flips()
        controlled: dict[int, Block] = {}
        yield from flips
        for gate, qubits, times in self._inner.ops:
            places = [added + qubit for qubit in qubits]
            if not added:
                yield Op(gate, places, times)
            elif isinstance(gate, Block) and gate.num_qubits > 3:
                if id(gate) not in controlled:
                    controlled[id(gate)] = Controlled(gate, added, 2**added - 1, cheaply=False)
                yield Op(controlled[id(gate)], [*range(added), *places], times)
            else:  # A narrow block is opened, so that its gates can borrow a qubit outside it.
                leaves = gate.leaves if isinstance(gate, Block) else [Op(gate, range(len(places)))]
                for leaf, on, _ in leaves * times:
                    targets = [places[qubit] for qubit in on]
                    idle = (q for q in range(added, self.num_qubits) if q not in targets)
                    yield from with_controls(leaf, range(added), targets, next(idle, None))
        yield from flips

    def _flips(self) -> list[Op]:
        return [Op(X, (q,)) for q in range(self.num_ctrl_qubits) if not self.ctrl_state >> q & 1]

    @cached_property
    def cost(self) -> Cost:
        """The cost follows from that of the block, without a look at its gates."""
        cost, shape = self._inner.cost, (self._added, self._inner.num_qubits)
        logic = controlled_counts(cost.logic, *shape) + Counter(x=2 * len(self._flips()))
        return Cost(logic, controlled_counts(cost.tables, *shape), cost.queries)


def undo(ops: Sequence[Op]) -> Ops:
    """Return the operations that reverse ``ops``."""
    return (Op(gate.inverse(), qubits, times) for gate, qubits, times in reversed(ops))


def fill(circuit: QuantumCircuit, ops: Iterable[Op]) -> QuantumCircuit:
    """Append ``ops`` to ``circuit``, and return it."""
    wires = circuit.qubits
    for gate, qubits, times in ops:
        instruction = CircuitInstruction(gate, [wires[qubit] for qubit in qubits])
        for _ in range(times):
            circuit._append(instruction)  # Qiskit's documented fast path, with no checks
    return circuit


def _hashed(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def bits_for(size: int) -> int:
    """Return the qubits that hold ``size`` values; at least one."""
    return max(1, (size - 1).bit_length())
