"""The circuits of a run on a device, built again from its result or its checkpoint."""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from hu_quantum.arrays import Floats
from hu_quantum.circuits.shallow.eigenvectors import PHASE_BITS, EigenvectorSynthesis
from hu_quantum.circuits.shallow.product import product_class
from hu_quantum.circuits.shallow.synthesis import PURPOSES, READOUT_SLOPE, Synthesis
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian


def recorded_circuits(
    hamiltonian: MaxQpHamiltonian, resources: dict[str, Any]
) -> dict[str, QuantumCircuit]:
    """Return the ``diagonal`` and ``objective`` circuits of a state, measured and not transpiled.

    Each has one classical register, ``outcome``. Its highest bit is the flag: keep the shots in
    which that is 1. The lower bits are an index into the circuit's ``metadata["readings"]``.

    For ``diagonal`` a reading is a row of the Gibbs state, or n for a basis state that stands for
    no row; for Pauli strings under ``product`` it is a row of the class that was drawn. For
    ``objective`` the readings have the mean tr(Âρ). Under ``product``, if n is not a
    power of two, some are None: drop those shots too.

    Args:
        hamiltonian: The H of the state, as ``resources["schedule"]`` gives it.
        resources: Those of the run's result.
    """
    synthesis = recorded_synthesis(resources, hamiltonian.couplings)
    circuits = dict(zip(PURPOSES, synthesis.circuits(hamiltonian), strict=True))
    for (purpose, circuit), read in zip(circuits.items(), (_row, _objective), strict=True):
        size = 2 ** (circuit.num_clbits - 1)
        one_shot_each = np.eye(2 * size)[size:].reshape(size, 2, size)
        readings = [read(synthesis, counts) for counts in one_shot_each]
        circuit.name, circuit.metadata = purpose, {"readings": readings, "flags": 1}
    return circuits


def _row(synthesis: Synthesis, counts: Floats) -> int:
    rows = synthesis.accepted(counts)
    return int(rows.argmax()) if rows.any() else len(rows)


def _objective(synthesis: Synthesis, counts: Floats) -> float | None:
    zeros, ones = synthesis.readout(counts)
    return float(zeros - ones) / READOUT_SLOPE if zeros + ones else None


def recorded_synthesis(record: dict[str, Any], couplings: Couplings) -> Synthesis:
    """Return the synthesis that a result or a checkpoint records."""
    if record.get("synthesis") == "product":
        return product_class(couplings).of(couplings, **record["product"])
    return EigenvectorSynthesis(couplings.n, record.get("phase_bits") or PHASE_BITS)
