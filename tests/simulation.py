"""Running blocks gate by gate, and small Hamiltonians to run them on."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from hu_quantum import Problem
from hu_quantum.circuits.evolution.trotter import Formula, ProductFormula
from hu_quantum.circuits.evolution.walk import WalkStep
from hu_quantum.circuits.terms.hamiltonian import HamiltonianTerms
from hu_quantum.circuits.terms.matrix import MatrixTerm
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from tests.references import signed_matrix


def hamiltonian(n, beta=2.0, seed=0):
    """A signed, weighted H with D ≠ 0."""
    couplings = Problem.maxqp(signed_matrix(n, seed + n)).couplings
    return MaxQpHamiltonian(
        couplings, -beta, 1 + 0.2 * beta * np.random.default_rng(seed).normal(size=n)
    )


def rounded_terms(h, bits, oracle=None):
    known = oracle and {h.couplings.operator: [MatrixTerm(oracle)]}
    return HamiltonianTerms.of(h, known).rounded(0.0, bits)


def rounded_matrix(terms):
    """The padded H that the rounded terms add up to."""
    parts = [part.to_sparse() for (factor,) in terms.layers() for part in factor.matchings()]
    return sum(parts).toarray() + terms.centre * np.eye(parts[0].shape[0])


def formula(terms, time, order, steps, controlled=True):
    return ProductFormula(terms, time, Formula(terms.layers(), order, steps), controlled)


def walk(terms, encoding="colours", bits=2, error=0.0, alpha=None):
    return WalkStep(terms, terms.encoding(encoding, error, bits, alpha))


def run_bits(block, **values):
    """Run a block of X, CNOT and Toffoli gates on basis states, given as arrays by register."""
    size = len(next(iter(values.values())))
    bits = np.zeros((block.num_qubits, size), dtype=np.int64)
    for name, numbers in values.items():
        for place, qubit in enumerate(block.wires[name]):
            bits[qubit] = numbers >> place & 1
    circuit = block.unrolled()
    for instruction in circuit.data:
        assert instruction.name in ("x", "cx", "ccx")
        *controls, target = (circuit.find_bit(qubit).index for qubit in instruction.qubits)
        bits[target] ^= bits[controls].prod(axis=0)
    return {name: (1 << np.arange(len(q))) @ bits[q] for name, q in block.wires.items()}


def run_state(circuit, start=(1.0,)):
    """The final statevector, from ``start`` on the lowest qubits and |0⟩ on the rest."""
    whole = QuantumCircuit(circuit.num_qubits)
    whole.set_statevector(
        np.pad(np.asarray(start, complex), (0, 2**circuit.num_qubits - len(start)))
    )
    whole.compose(circuit, inplace=True)
    whole.save_statevector()
    aer = AerSimulator(method="statevector", fusion_enable=False, enable_truncation=False)
    return np.asarray(aer.run(whole).result().get_statevector())


def controlled_matrix(block):
    """The matrix of a block with its control on, after checking the control and the work qubits."""
    size = 2 ** (block.num_qubits - block.work - 1)
    circuit, columns = block.unrolled(), []
    for column in np.eye(size):
        final = run_state(circuit, np.kron(column, [0.6, 0.8]))
        assert np.allclose(final[2 * size :], 0)
        assert np.allclose(final[: 2 * size : 2], 0.6 * column)
        columns.append(final[1 : 2 * size : 2] / 0.8)
    return np.array(columns).T


def accepted_state(amplitudes, n):
    """(ρ on the first n rows, flag rate) from amplitudes at [other qubits, system]."""
    unnormalised = amplitudes.T @ amplitudes.conj()
    rate = np.trace(unnormalised).real
    return unnormalised[:n, :n] / rate, rate


def accepted_amplitudes(final, circuit):
    """The part of a final state with flag = 1, for a circuit whose first register is system."""
    registers = {register.name: register for register in circuit.qregs}
    flag = circuit.find_bit(registers["flag"][0]).index
    return final.reshape(-1, 2, 2**flag)[:, 1].reshape(-1, 2 ** len(registers["system"]))
