"""What a run on a device will take, known before its first job."""

from dataclasses import dataclass

from hu_quantum.summary import control_meaning


@dataclass(frozen=True)
class Forecast:
    """A forecast counts the gates of a typical state's circuits, and models jobs and seconds.

    Attributes:
        billed: Whether the jobs may cost the user. Only a known simulator is free.
        two_qubit_gates: In the ``diagonal`` and the ``objective`` circuit, or an SDP's readouts.
        fidelity: Of the first circuit, from the calibration; None if there is none.
        synthesis: ``product`` or ``eigenvectors``, which ``synthesis_meaning`` explains.
        control: The status of the same run on coin flips. If that is ``converged``, the instance
            cannot show that a device works.
        notes: Who pays, and where the budget cannot be hard.
    """

    backend: str
    billed: bool
    qubits: int
    two_qubit_gates: dict[str, int]
    fidelity: float | None
    jobs: int
    qpu_seconds: float
    synthesis: str
    synthesis_meaning: str
    control: str
    notes: tuple[str, ...]

    def __str__(self) -> str:
        (first, most), *others = self.two_qubit_gates.items()
        gates = f"{most} two-qubit gates for the {first}"
        gates += "".join(f" and {count} for the {name}" for name, count in others)
        fidelity = "unknown" if self.fidelity is None else f"{self.fidelity:.2f}"
        lines = [
            f"{self.backend}: {self.qubits} qubits, {gates}, estimated fidelity {fidelity}; "
            f"expect about {self.jobs:,} jobs and {self.qpu_seconds:,.0f} QPU seconds"
            f"{'' if self.billed else ' (simulated here, at no cost)'}",
            f"synthesis {self.synthesis}: {self.synthesis_meaning}",
            f"control: {control_meaning(self.control)}",
            *self.notes,
        ]
        return "\n".join(lines)
