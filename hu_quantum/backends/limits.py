"""Checks on the limits of a run, made before any work."""

from hu_quantum.errors import InputError, Option, TooLarge
from hu_quantum.machine import available_memory
from hu_quantum.operators.paulis import MOST_LISTED_QUBITS
from hu_quantum.problems.problem import Problem

# The linked spins above which a proof seldom ends, and above which one node takes many minutes.
_PROVABLE_SPINS, _MOST_SPINS = 300, 1000
_BYTES_PER_SPIN = 1200  # the peak of a classical run on Pauli strings, as measured


def check_room(problem: Problem) -> None:
    """Refuse an operator whose 2^k spins would not fit in memory, before anything is allocated."""
    if problem.couplings.is_stored:
        return
    qubits = problem.couplings.n.bit_length() - 1
    room = max(available_memory() // _BYTES_PER_SPIN, 1)
    most = min(room.bit_length() - 1, MOST_LISTED_QUBITS)
    if qubits > most:
        raise TooLarge(
            f"an operator on {qubits} qubits has 2^{qubits} variables, too "
            f"many to hold: give at most {most} qubits, or use 'hu-quantum estimate' for the cost"
        )


def check_proof_size(problem: Problem, accepted: bool) -> None:
    """Refuse a proof that is unlikely to end, unless the user has ``accepted`` that."""
    largest = problem.most_linked
    exact = Option("exact", True)
    if largest > _MOST_SPINS:
        raise InputError(
            f"{exact} takes up to {_MOST_SPINS:,} linked variables, and here {largest:,} are "
            "linked: drop it, for a solution with a bound"
        )
    if largest > _PROVABLE_SPINS and not accepted:
        raise InputError(
            f"{exact} seldom ends above {_PROVABLE_SPINS} linked variables, and here {largest} "
            f"are linked: add {Option('time_limit')} to get a tighter bound in any case, or "
            f"{Option('force', True)}"
        )
