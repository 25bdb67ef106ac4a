"""The quantum walk of any block encoding (Low and Chuang, arXiv:1610.06546)."""

import numpy as np
from qiskit.circuit.library import ZGate
from scipy import sparse

from hu_quantum.circuits.block import Block, Wires, bits_for, undo
from hu_quantum.circuits.elementary import Op, Ops, X
from hu_quantum.circuits.gate_simulation import Branches, GateSimulation, check
from hu_quantum.circuits.patterns import ZeroReflection
from hu_quantum.circuits.terms.base import BlockEncoding
from hu_quantum.circuits.terms.hamiltonian import HamiltonianTerms


class WalkStep(Block):
    """This gate is W = (2|0⟩⟨0| − 1)·U under a control, with ⟨0|U|0⟩ = (H − centre)/alpha.

    The brackets are on ``ancilla``. As U² = 1, W has the eigenphases ±arccos((E − centre)/alpha).
    Registers: ``control``, ``system``, ``ancilla``, ``work``.

    Attributes:
        terms: H, at the widths to which the encoding rounded it.
        prepare, select, reflect: The gates of the step's three sections.
    """

    def __init__(self, terms: HamiltonianTerms, encoding: BlockEncoding) -> None:
        self.terms, self.encoding = terms.with_terms(encoding.terms), encoding
        self.alpha, reflection = encoding.alpha, ZeroReflection(encoding.ancilla + 1)
        super().__init__(
            "walk_step",
            control=1,
            system=bits_for(terms.n),
            ancilla=encoding.ancilla,
            work=max(encoding.prepare_work, encoding.select_work, reflection.work),
        )
        (control,), system, ancilla, work = self.wires.values()
        self.prepare = list(encoding.prepare(system, ancilla, work))
        self.select = list(encoding.select(control, system, ancilla, work))
        # Under the control, 2|0⟩⟨0| − 1 is −1, and −1 again where the ancilla is 0.
        flip, about_zero = Op(X, (control,)), reflection.on(work, state=[*ancilla, control])
        self.reflect = [Op(ZGate(), (control,)), flip, about_zero, flip]

    def _ops(self, wires: Wires) -> Ops:
        yield from (*self.prepare, *self.select, *undo(self.prepare), *self.reflect)

    def matrix_by(self, simulation: GateSimulation) -> np.ndarray:
        """Return ⟨0|U|0⟩, as the overlap of what PREPARE's gates make with SELECT's image of it.

        It checks all else that makes the block of Wᵏ the k-th Chebyshev polynomial of that matrix.
        """
        wires, size = self.wires, 2 ** self.registers["system"]
        branches, stages = Branches(self.num_qubits, [*wires.system, *wires.control]), []
        for section in (self.prepare, self.select, self.select):
            simulation.run(branches, section)
            check(self, branches.are_zero(wires.work), "leave work qubits set")
            stages.append((branches.read(range(self.num_qubits - self.work)), branches.signed()))
        (start, before), (moved, after), (back, again) = stages
        check(self, np.array_equal(back, start) and np.allclose(again, before), "are no reflection")
        on = branches.origins >= size
        idle = np.array_equal(moved[~on], start[~on]) and np.allclose(after[~on], before[~on])
        check(self, idle and (moved % 2 == on).all(), "act with the control at 0")
        self._check_reflection(simulation)
        states, places = np.unique([start[on], moved[on]], return_inverse=True)
        prepared, selected = (
            sparse.csr_array((values[on], (rows, branches.origins[on] - size)), (len(states), size))
            for values, rows in zip((before, after), places.reshape(2, -1), strict=True)
        )
        return np.real_if_close((prepared.conj().T @ selected).toarray())

    def _check_reflection(self, simulation: GateSimulation) -> None:
        inputs = [*self.wires.control, *self.wires.ancilla]
        branches = Branches(self.num_qubits, inputs)
        simulation.run(branches, self.reflect)
        values = branches.origins
        in_place = np.array_equal(branches.read(inputs), values)
        signs = np.allclose(branches.signed(), np.where((values > 1) & (values % 2 == 1), -1, 1))
        check(self, in_place and signs and branches.are_zero(self.wires.work), "are no reflection")
