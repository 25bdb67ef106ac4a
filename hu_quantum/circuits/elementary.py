"""The elementary gates, their placement on qubits, and their forms under further controls."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import Gate
from qiskit.circuit.library import (
    CCXGate,
    CPhaseGate,
    CXGate,
    HGate,
    PhaseGate,
    RYGate,
    XGate,
    get_standard_gate_name_mapping,
)

Qubits = Sequence[int]
X, H, CX, CCX = XGate(), HGate(), CXGate(), CCXGate()
# A Toffoli that returns its target to |0⟩. A fault-tolerant machine measures that qubit instead.
UNDO_AND = CCX.to_mutable()
PHASE_ANGLES = {"s": math.pi / 2, "sdg": -math.pi / 2, "t": math.pi / 4, "tdg": -math.pi / 4}


class Op(NamedTuple):
    """An operation is a gate on some qubits, ``times`` times in a row."""

    gate: Gate
    qubits: Qubits
    times: int = 1

    def repeated(self, times: int) -> "Op":
        """Return the same operation, ``times`` times."""
        return Op(self.gate, self.qubits, times)


Ops = Iterator[Op]


def with_controls(gate: Gate, controls: Qubits, qubits: Qubits, idle: int | None) -> list[Op]:
    """Return an elementary gate under more controls. It may borrow ``idle``, in any state."""
    *controls, target = *controls, *qubits
    flip = _flip(controls, target, idle)
    if gate.name in ("x", "cx", "ccx"):
        return flip
    if gate.name in ("z", "cz"):
        return [Op(H, (target,)), *flip, Op(H, (target,))]
    if gate.name == "h":
        return [Op(RYGate(math.pi / 4), (target,)), *flip, Op(RYGate(-math.pi / 4), (target,))]
    if gate.name == "ry":
        forth, back = (Op(RYGate(gate.params[0] * half), (target,)) for half in (0.5, -0.5))
        return [forth, *flip, back, *flip]
    return _phase([*controls, target], PHASE_ANGLES.get(gate.name) or gate.params[0])


def controlled_counts(counts: Counter[str], controls: int, width: int) -> Counter[str]:
    """Return what these gates of a block on ``width`` qubits become under more controls."""
    if not controls:
        return counts
    total: Counter[str] = Counter()
    for name, count in counts.items():
        gate = get_standard_gate_name_mapping()[name]
        end = controls + gate.num_qubits
        idle = end if width > gate.num_qubits else None
        for part, _, _ in with_controls(gate, range(controls), range(controls, end), idle):
            total[part.name] += count
    return total


def _flip(controls: Qubits, target: int, idle: int | None) -> list[Op]:
    """Return X under any controls (Barenco et al., arXiv:quant-ph/9503016)."""
    if len(controls) <= 2:
        return [Op((X, CX, CCX)[len(controls)], (*controls, target))]
    if idle is None:
        return [Op(H, (target,)), *_phase([*controls, target], math.pi), Op(H, (target,))]
    half = (len(controls) + 1) // 2
    first = _flip(controls[:half], idle, target)
    return 2 * [*first, *_flip([*controls[half:], idle], target, controls[0])]


def _phase(qubits: Qubits, angle: Any) -> list[Op]:
    """Return a phase on the state in which all these qubits are 1."""
    if len(qubits) <= 2:
        return [Op((PhaseGate, CPhaseGate)[len(qubits) - 1](angle), qubits)]
    *others, second, last = qubits
    flip = _flip(others, second, last)
    forth, back = (Op(CPhaseGate(angle * half), (second, last)) for half in (0.5, -0.5))
    return [forth, *flip, back, *flip, *_phase([*others, last], angle / 2)]
