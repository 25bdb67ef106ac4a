"""Write the gallery: python circuits/generate.py [FOLDER]."""

import sys
from pathlib import Path

from hu_quantum import Problem, gibbs_preparation
from hu_quantum.plots.circuit_files import write_circuit

# Each block's name, and how many levels its drawing opens. None is down to the stages.
TROTTER = {
    "qrom": 1,
    "position_oracle": 2,
    "entry_oracle": 2,
    "diagonal_oracle": 2,
    "colour_evolution": 1,
    "diagonal_evolution": 1,
    "trotter_step": 1,
    "window": 2,
    "entangle": 1,
    "phase_estimation": 1,
    "flag_rotation": 2,
    "zero_reflection": 2,
    "gibbs_preparation": None,
}
WALK = {"walk_step": 1}


def main(folder: Path) -> None:
    """Write each block as OpenQASM 3 and as a drawing."""
    problem = Problem.maxcut([(0, 1, 1), (1, 2, -1)])
    for evolution, blocks in (("trotter", TROTTER), ("walk", WALK)):
        gate = gibbs_preparation(
            problem, beta=1, diagonal=[0, 0.5, 1], eps=0.5, evolution=evolution, rounds=1
        )
        parts = gate.parts()
        for name, levels in blocks.items():
            write_circuit(parts[name], folder / f"{name}.qasm")
            write_circuit(parts[name], folder / f"{name}.png", levels)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
