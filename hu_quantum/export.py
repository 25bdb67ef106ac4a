"""Gates and circuits to take away: of a matrix, of a problem, and of a finished run."""

import math
from numbers import Integral
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression

from hu_quantum.backends.driver import check_problem
from hu_quantum.backends.limits import check_room
from hu_quantum.circuits.builder import (
    CircuitBuilder,
    fitted,
    measured_circuit,
)
from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter
from hu_quantum.circuits.public.encoding import Encoding, Spectrum
from hu_quantum.circuits.public.evolutions import TrotterEvolution
from hu_quantum.circuits.public.gibbs import GibbsPreparation
from hu_quantum.errors import InputError, warn_at_caller
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.options import DEFAULT_EPS, Settings
from hu_quantum.problems.problem import Problem
from hu_quantum.result import Result

_MOST_BETA = 1e9
_NO_DIAGONAL = (
    "the matrix's diagonal only adds a constant to the problem, and is not part of this state: for "
    "the Gibbs state of the whole matrix, use hu_quantum.gibbs_state"
)


def evolution(
    matrix: Any,
    /,
    time: float | ParameterExpression = 1.0,
    *,
    eps: float = DEFAULT_EPS,
    encoding: Encoding | None = None,
    max_time: float | None = None,
    order: int | None = None,
    steps: int | None = None,
    value_bits: int | None = None,
) -> TrotterEvolution:
    """Return the gate for exp(−i·time·H), global phase included.

    Args:
        matrix: H, Hermitian: a matrix, a sum of Pauli strings or an Ising model.
        time: A real number, or a Qiskit ``Parameter``.
        eps: The error allowed, in operator norm.
        encoding, max_time, order, steps, value_bits: As in ``circuits.TrotterEvolution``.

    Returns:
        A gate that acts on its first qubits, ``system``. Any others are ``work`` qubits, which
        start and end in ``|0⟩``. It reports its ``order``, ``steps``, ``error`` and ``error_kind``.

    Raises:
        InputError: If H is not Hermitian, or an argument is out of range.

    Example:
        >>> from qiskit.quantum_info import Statevector
        >>> gate = hq.evolution([[0, 1], [1, 0]], time=np.pi / 2)
        >>> Statevector(gate).probabilities(gate.wires.system).round(2)
        array([0., 1.])
    """
    sizes = {"order": order, "steps": steps, "value_bits": value_bits}
    return TrotterEvolution(matrix, time, eps=eps, encoding=encoding, max_time=max_time, **sizes)


def gibbs_state(
    matrix: Any,
    /,
    *,
    beta: float = 1.0,
    eps: float = DEFAULT_EPS,
    encoding: Encoding | None = None,
    spectrum: Spectrum | None = None,
    **options: Any,
) -> GibbsPreparation:
    """Return the gate that prepares e^(−βH)/Z.

    Args:
        matrix: H, Hermitian: a matrix, a sum of Pauli strings or an Ising model.
        beta: The inverse temperature β.
        eps: The state is within eps/8 in trace norm, as in ``solve``.
        encoding, spectrum: As in ``circuits.GibbsPreparation``.
        **options: ``filter``, ``rounds`` of amplification, and the rest of that class.

    Returns:
        A gate that, from ``|0⟩``, leaves the state on ``system`` in the shots whose ``flag`` is 1.
        An average over all shots is not a thermal one: see ``thermal_averages``.

    Raises:
        InputError: If H is not Hermitian, or an option is out of range.

    Example:
        >>> from qiskit.quantum_info import Statevector
        >>> gate = hq.gibbs_state([[0, 0], [0, 1]], eps=0.3)
        >>> kept = Statevector(gate).probabilities(gate.wires.system + gate.wires.flag)[2:]
        >>> print(f"{kept[1] / kept[0]:.1f}")  # 1/e
        0.4
    """
    return GibbsPreparation(
        matrix, beta=beta, eps=eps, encoding=encoding, spectrum=spectrum, **options
    )


def gibbs_preparation(
    problem: Problem,
    *,
    beta: float,
    diagonal: Any = None,
    eps: float = DEFAULT_EPS,
    sparse_oracle: Any = None,
    **options: Any,
) -> AmplifiedFilter:
    """Return the gate that prepares exp(βA/‖A‖ − D)/Z on ``system`` where ``flag`` is 1.

    A is the problem's standard form, which has no diagonal. For the Gibbs state of a matrix as it
    is, use ``gibbs_state``.

    Args:
        problem: Gives A.
        beta: The inverse temperature β.
        diagonal: The entries of D; by default 0.
        eps: The state is within eps/8 in trace norm.
        sparse_oracle: An oracle for A to use in place of its tables.
        **options: The circuit options of ``solve``. There is no amplification without ``rounds``.

    Returns:
        A gate with the registers of ``circuits.GibbsPreparation``.

    Raises:
        InputError: If an argument is out of range.

    Example:
        >>> hq.gibbs_preparation(hq.example("paw"), beta=2).registers["system"]
        2
    """
    check_problem(problem)
    check_room(problem)
    settings = Settings.for_gate(eps, options)
    design = fitted(CircuitDesign.of(settings), settings, problem.couplings)
    if not math.isfinite(beta) or abs(beta) > _MOST_BETA:
        raise InputError(f"beta is {beta:g}: give a number of size at most {_MOST_BETA:g}")
    couplings = problem.couplings
    d = np.zeros(couplings.n) if diagonal is None else np.asarray(diagonal, dtype=float)
    if d.shape != (couplings.n,) or not np.isfinite(d).all():
        raise InputError(f"diagonal has shape {d.shape}: give {couplings.n} finite numbers")
    if np.abs(d - couplings.class_mean(d)).max() > 1e-12 * np.abs(d).max():
        raise InputError(
            "diagonal is no sum of the diagonal group's Z-strings: give one that is, or use "
            "gibbs_state on the whole matrix"
        )
    if problem.objective.had_diagonal:
        warn_at_caller(_NO_DIAGONAL)
    builder = CircuitBuilder.of(couplings, design, sparse_oracle)
    gibbs = builder.gibbs_filter(MaxQpHamiltonian(couplings, -beta, d))
    return AmplifiedFilter(gibbs, design.options.rounds or 0)


def circuits_of(
    problem: Problem, result: Result, *, step: int = -1, sparse_oracle: Any = None
) -> dict[str, QuantumCircuit]:
    """Return the circuits that a run measured for one Gibbs state, ready for a Sampler.

    Args:
        problem: The problem that was solved.
        result: Of a run on a simulator or on a device.
        step: The state, as an index into ``result.history``; by default the last.
        sparse_oracle: The oracle that the run was given, if any.

    Returns:
        The circuits by purpose, such as ``diagonal`` and ``objective``. Each measures into the
        register ``outcome``, whose highest bit, or two for a filtered circuit, are 1 in
        the shots to keep. ``metadata["readings"]`` gives the row or the energy that the lower bits
        stand for. Under tapered sampling, ``diagonal`` also measures ``second_row``.

    Raises:
        InputError: If the result is of another problem, or does not hold that state's circuits.

    Example:
        >>> problem = hq.example("paw")
        >>> circuits = hq.circuits_of(problem, hq.solve(problem, seed=1), step=0)
        >>> circuits["diagonal"].num_clbits  # two for the row, and the flag
        3
    """
    check_problem(problem)
    if not isinstance(result, Result) or result.fingerprint != problem.fingerprint:
        raise InputError(
            "the result is not of this problem: pass the Result that solve gave for it"
        )
    if result.resources is None:
        raise InputError(
            f"backend {result.backend} runs no circuits: solve again on aer or on a device"
        )
    state = _recorded_state(result, step)
    if result.on_device:
        from hu_quantum.circuits.shallow.recorded import recorded_circuits

        hamiltonian = MaxQpHamiltonian(problem.couplings, state["a"], np.array(state["d"], float))
        return recorded_circuits(hamiltonian, dict(result.resources))
    if sparse_oracle is None and (name := result.resources.get("sparse_oracle")):
        raise InputError(f"the run read A through a {name}: pass it as sparse_oracle=, in Python")
    builder = CircuitBuilder.of(
        problem.couplings, CircuitDesign.recorded(dict(result.resources)), sparse_oracle
    )
    blocks = builder.recorded(state).by_purpose()
    both = builder.design.sampling == "tapered"
    return {
        purpose: measured_circuit(block, purpose, both and purpose == "diagonal")
        for purpose, block in blocks.items()
        if state["shots"].get(purpose)
    }


def _recorded_state(result: Result, step: int) -> dict[str, Any]:
    states = len(result.history)
    if not states:
        raise InputError("the run ended before its first Gibbs state: solve with a longer limit")
    if isinstance(step, bool) or not (isinstance(step, Integral) and -states <= step < states):
        raise InputError(
            f"step is {step!r}: give an index into the history, from 0 to {states - 1}, or −1"
        )
    schedule = result.resources.get("schedule") if result.resources else None
    if schedule and (state := schedule[step % states]) is not None:
        return dict(state)
    raise InputError(f"this result does not record the Hamiltonian of step {step}: solve again")
