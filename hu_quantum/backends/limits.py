"""Checks on the limits of a run, made before any work."""

import math

from hu_quantum.errors import InputError, TooLarge, check_count, check_positive
from hu_quantum.machine import available_memory
from hu_quantum.operators.pauli_couplings import PauliCouplings
from hu_quantum.operators.paulis import MOST_LISTED_QUBITS
from hu_quantum.problems.problem import Problem

# The linked spins above which a proof seldom ends, and above which one node takes many minutes.
_PROVABLE_SPINS, _MOST_SPINS = 200, 1000
_BYTES_PER_SPIN = 1200  # the peak of a classical run on Pauli strings, as measured


def check_room(problem: Problem) -> None:
    """Refuse an operator whose 2^k spins would not fit in memory, before anything is allocated."""
    if not isinstance(couplings := problem.couplings, PauliCouplings):
        return
    room = max(available_memory() // _BYTES_PER_SPIN, 1)
    most = min(room.bit_length() - 1, MOST_LISTED_QUBITS)
    if couplings.qubits > most:
        raise TooLarge(
            f"an operator on {couplings.qubits} qubits has 2^{couplings.qubits} variables, too "
            f"many to hold: give at most {most} qubits, or use 'hu-quantum estimate' for the cost"
        )


def check_limits(seed: int | None, time_limit: float | None, max_iterations: int | None) -> None:
    """Refuse a seed or a limit that is no number in its range."""
    if seed is not None:
        check_count("seed", seed, least=0)
    if time_limit is not None:
        check_positive("time_limit", time_limit)
    if max_iterations is not None:
        check_count("max_iterations", max_iterations)


def check_search_time(seconds: float | None, local_search: bool, time_limit: float | None) -> None:
    """Refuse a search time that the other options contradict."""
    if seconds is None:
        return
    check_positive("search_time", seconds)
    if not local_search:
        raise InputError("--search-time asks for the search that --no-local-search stops: drop one")
    if math.isinf(seconds):
        raise InputError("search_time is inf: give a finite number of seconds")
    if time_limit is not None and seconds > time_limit:
        raise InputError("--time-limit covers the search too: raise it, or lower --search-time")


def check_proof_size(problem: Problem, accepted: bool) -> None:
    """Refuse a proof that is unlikely to end, unless the user has ``accepted`` that."""
    largest = int(problem.couplings.for_proof.component_sizes.max())
    if largest > _MOST_SPINS:
        raise InputError(
            f"--exact takes up to {_MOST_SPINS:,} linked variables, and here {largest:,} are "
            "linked: drop it, for a solution with a bound"
        )
    if largest > _PROVABLE_SPINS and not accepted:
        raise InputError(
            f"--exact seldom ends above {_PROVABLE_SPINS} linked variables, and here {largest} are "
            "linked: add --time-limit to get a tighter bound in any case, or --force"
        )
