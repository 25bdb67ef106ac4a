"""The time of a fault-tolerant run beside that of the classical solver, and where they cross."""

import math
import time
from dataclasses import replace
from functools import cache
from typing import Any, cast

from hu_quantum.circuits.cost import MEMORIES
from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.operators.pauli_couplings import PauliCouplings
from hu_quantum.options import CircuitOptions
from hu_quantum.problems import families
from hu_quantum.problems.families import pauli_chain
from hu_quantum.problems.pauli_form import MOST_QUBITS
from hu_quantum.problems.problem import Problem
from hu_quantum.resources.model import Model, SignedRegularShape, signed_regular_norm
from hu_quantum.resources.pauli_model import ModelledOperator, StringModel
from hu_quantum.resources.physical import surface_code
from hu_quantum.resources.report import duration
from hu_quantum.resources.totals import EstimatedCost
from hu_quantum.solver import solve

LARGEST_N = 2**40
_TIMED_ENTRIES = 200_000
_TIMED_DEGREE = 32

_TIMED_QUBITS = 16
_CAVEAT = (
    "that buys D and an estimate of the SDP's value, with no spins and no "
    "certificate; and on a chain, classical methods that use its structure beat both"
)


def compare(
    totals: EstimatedCost, design: CircuitDesign, n: int, s: int, problem: Problem | None
) -> dict[str, Any]:
    """Surface-code figures for both memory models, the classical time, and whether they cross."""
    hardware = {memory: surface_code(totals, memory) for memory in MEMORIES}
    per_entry = _classical_seconds_per_entry(s, design.eps)
    classical = per_entry * n * s if problem is None else timed(problem, design.eps)
    ratios = _modelled_ratios(max(s, 1), replace(design, evolution="walk"), per_entry)
    closest = min(ratios, key=lambda size: ratios[size])
    crosses = ratios[closest] < 1
    verdict = (
        f"the two cross: at s = {s}, the quantum run is faster by n = {closest:,}"
        if crosses
        else f"they do not cross: at s = {s} and any n up to 2^40, the modelled quantum run with a "
        f"free QRAM takes at least {ratios[closest]:.0e} times as long as the classical one"
    )
    return {
        **{memory: vars(figures) for memory, figures in hardware.items()},
        "classical_seconds": classical,
        "classical_basis": "modelled" if problem is None else "measured",
        "crosses": crosses,
        "verdict": verdict,
    }


def timed(problem: Problem, eps: float, oracle: Any = "auto") -> float:
    """Time the second of two runs, since the first may load compiled code."""
    for _ in range(2):
        started = time.perf_counter()
        solve(problem, backend="classical", oracle=oracle, eps=eps, seed=0, local_search=False)
    return time.perf_counter() - started


def _classical_seconds_per_entry(s: int, eps: float) -> float:
    """Measured on a signed regular graph. The matrix-free solver's time is linear in n·s."""
    degree = min(max(s, 3), _TIMED_DEGREE)
    n = 2 * (_TIMED_ENTRIES // degree // 2)
    problem = Problem.maxcut(families.regular(n, degree, weights="signed", seed=0))
    return timed(problem, max(eps, 0.01), "matrix-free") / (n * degree) * max(1, 0.01 / eps)


def _modelled_ratios(s: int, design: CircuitDesign, per_entry: float) -> dict[int, float]:
    """Quantum over classical time under ``qram``, at sizes up to 2^40."""
    least = min(math.ceil(math.log2(max(1024, s + 1))), 40)
    ratios = {}
    for n in {2**bits for bits in (*range(least, 40, 10), 40)}:
        totals = Model(
            SignedRegularShape(n, s), signed_regular_norm(s), s, design, "fast", True
        ).fast()
        ratios[n] = surface_code(totals, "qram").seconds / (per_entry * n * s)
    return ratios


def compare_strings(
    totals: EstimatedCost, design: CircuitDesign, problem: Problem
) -> dict[str, Any]:
    """Surface-code figures and the classical time for ``problem``, and where chains cross."""
    hardware = surface_code(totals, "qrom")  # there is no table, so both memory models agree
    per_product = seconds_per_multiply_add(design.eps)
    small = problem.n <= 2**_TIMED_QUBITS
    classical = (
        timed(problem, design.eps) if small else per_product * problem.couplings.matvec_flops
    )
    crossing = chain_crossing(design, per_product)
    here = "less" if hardware.seconds < classical else "more"
    verdict = (
        f"these circuits take {here} time than our solver on a vector of 2^k; on the chain family, "
        "with the ground energy measured by circuits, "
    )
    if crossing is None:
        verdict += f"the two do not cross up to k = {MOST_QUBITS} (modelled)"
    else:
        qubits, seconds = crossing
        verdict += f"the two cross at k = {qubits}, at {duration(seconds)} (modelled); {_CAVEAT}"
    return {
        **{memory: vars(hardware).copy() for memory in MEMORIES},
        "classical_seconds": classical,
        "classical_basis": "measured" if small else "modelled",
        "crosses": crossing is not None,
        "verdict": verdict,
    }


def chain(qubits: int) -> Problem:
    """Return the member of the family that comparisons use."""
    return Problem.pauli(pauli_chain(qubits, seed=1))


def seconds_per_multiply_add(eps: float) -> float:
    """Measure a whole classical run on a chain, in units of one product with a vector."""
    problem = chain(_TIMED_QUBITS)
    seconds = timed(problem, max(eps, 0.01), "matrix-free") * max(1, 0.01 / eps)
    return seconds / problem.couplings.matvec_flops


def chain_crossing(design: CircuitDesign, per_product: float) -> tuple[int, float] | None:
    """Bisect for the shortest chain on which the quantum run is the faster, and give its time.

    The ground energy is measured, since Lanczos alone would outlast the classical run.
    """
    # These have the fewest T gates by far, even where a product formula has fewer CNOTs.
    design = replace(design, evolution="walk", filter="polynomial", options=CircuitOptions())
    design = replace(design, sampling="tapered", ground_energy="measured")

    @cache
    def seconds(qubits: int) -> tuple[float, float]:
        couplings = cast(PauliCouplings, chain(qubits).couplings)
        totals = StringModel(ModelledOperator(couplings), design, "fast", True).fast()
        return surface_code(totals, "qrom").seconds, per_product * couplings.matvec_flops

    def lead(qubits: int) -> float:
        quantum, classical = seconds(qubits)
        return math.log(classical / quantum)

    low, high = _TIMED_QUBITS, MOST_QUBITS
    if lead(high) <= 0:
        return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if lead(middle) > 0 else (middle, high)
    return high, seconds(high)[0]
