"""The Gibbs preparation on its own: as a gate, a file of elementary gates or a drawing."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import qasm3, qpy

from hu_quantum.circuits.block import Block
from hu_quantum.circuits.budget import Budget
from hu_quantum.circuits.gibbs import GibbsPreparation
from hu_quantum.circuits.workshop import Workshop
from hu_quantum.engines.base import DEFAULT_EPS, check_problem
from hu_quantum.errors import InputError, TooLarge, require
from hu_quantum.formats.atomic import PathLike, atomic_writer, write_text
from hu_quantum.hamiltonian import Hamiltonian
from hu_quantum.options import CircuitOptions, Settings
from hu_quantum.plots.figures import PICTURES, check_picture, save
from hu_quantum.problems.problem import Problem
from hu_quantum.text import count

_MOST_GATES = 5_000_000
_MOST_BETA = 1e9
_MOST_DRAWN = 400


def gibbs_preparation(
    problem: Problem,
    *,
    beta: float,
    diagonal: Any = None,
    eps: float = DEFAULT_EPS,
    evolution: str = "trotter",
    sparse_oracle: Any = None,
    **options: int | None,
) -> GibbsPreparation:
    """The gate that prepares exp(βA/‖A‖ − D)/Z on ``system`` where ``flag`` is 1, to eps/8.

    D is ``diagonal``, or 0. ``options`` are the circuit options of ``solve``; there is no
    amplification unless ``rounds`` asks for it. The gate has ``registers``, a ``cost``, a
    ``definition`` in blocks, and ``unrolled()`` for a circuit of elementary gates.
    """
    check_problem(problem)
    circuits = Settings(eps=eps, evolution=evolution, circuits=CircuitOptions(**options)).circuits
    if not math.isfinite(beta) or abs(beta) > _MOST_BETA:
        raise InputError(f"beta is {beta:g}: give a number of size at most {_MOST_BETA:g}")
    couplings = problem.couplings
    d = np.zeros(couplings.n) if diagonal is None else np.asarray(diagonal, dtype=float)
    if d.shape != (couplings.n,) or not np.isfinite(d).all():
        raise InputError(f"diagonal has shape {d.shape}: give {couplings.n} finite numbers")
    workshop = Workshop.of(couplings, Budget(eps, evolution, circuits), sparse_oracle)
    gibbs = workshop.gibbs_filter(Hamiltonian(couplings, -beta, d))
    return GibbsPreparation(gibbs, circuits.rounds or 0)


def check_circuit_path(path: PathLike) -> None:
    """Refuse a suffix that names no format, or a format whose extra is missing."""
    suffix = Path(path).suffix.lower()
    if suffix in PICTURES:
        check_picture(path)
        require("pylatexenc", "plot", "a drawing")
    elif suffix not in (".qpy", ".qasm"):
        raise InputError(f"{path} names no circuit format: end it in .qpy, .qasm or .png")


def write_circuit(block: Block, path: PathLike, levels: int = 3) -> None:
    """Write every elementary gate, or draw the blocks ``levels`` deep."""
    suffix = Path(path).suffix.lower()
    if suffix in PICTURES:
        _draw(block, path, levels)
        return
    if (gates := block.cost.elementary().total()) > _MOST_GATES:
        raise TooLarge(
            f"the circuit has {count(gates)} gates, above the limit of {count(_MOST_GATES)} for a "
            "file: lower --beta, raise --eps, try --evolution walk, or use 'hu-quantum estimate'"
        )
    if suffix == ".qasm":
        # Plain numbers: angles are not snapped to fractions of π, which some readers refuse.
        write_text(path, qasm3.dumps(block.unrolled(), disable_constants=True))
    else:
        with atomic_writer(path) as stream:
            qpy.dump(block.unrolled(), stream)


def _draw(block: Block, path: PathLike, levels: int) -> None:
    circuit = block.outline(levels)
    if len(circuit) > _MOST_DRAWN:
        raise TooLarge(f"{len(circuit):,} blocks are too many to draw: write a .qpy file instead")
    figure = circuit.draw("mpl", fold=40, scale=0.55)
    save(figure, path)
    require("matplotlib.pyplot", "plot", "a drawing").close(figure)
