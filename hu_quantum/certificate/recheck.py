"""Checking again, with no trust in the run, that a dual vector is feasible."""

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.certificate.bounds import FAILURE_PROBABILITY
from hu_quantum.certificate.proof import doubtful_spins, is_proved
from hu_quantum.operators.components import CHEAP_PROOF_SPINS, DENSE_LIMIT, split
from hu_quantum.operators.couplings import Couplings


class Mismatch(Exception):
    """A claim of a result that does not hold."""


def insist(holds: object, otherwise: str) -> None:
    """Raise ``Mismatch`` unless the claim holds."""
    if not holds:
        raise Mismatch(otherwise)


def check_dual(couplings: Couplings, dual: Floats, risk: float, rng: np.random.Generator) -> bool:
    """Insist that diag(z) − A ⪰ 0, at the result's ``risk``. Return whether that was proved."""
    doubtful = doubtful_spins(couplings, dual)
    large = doubtful & (couplings.component_sizes > CHEAP_PROOF_SPINS)
    if len(spins := np.flatnonzero(doubtful & ~large)):
        part = couplings.restricted(spins)
        insist(is_proved(part, split(part), dual[spins]), "the dual is not feasible")
    if not len(spins := np.flatnonzero(large)):
        return True
    if risk:
        risk = min(risk, FAILURE_PROBABILITY)
        _confirm_by_lanczos(couplings.restricted(spins), dual[spins], risk, rng)
    else:
        _confirm_by_proof(couplings.restricted(spins), dual[spins])
    return not risk


def _confirm_by_proof(couplings: Couplings, dual: Floats) -> None:
    from hu_quantum.certificate.prover import Prover

    prover = Prover.for_claim(couplings, DENSE_LIMIT)
    insist(
        prover.can_prove(),
        "the bound claims a proof, and a factorisation would fill in too far for one",
    )
    insist(prover.proves(dual), "the dual is not feasible")


def _confirm_by_lanczos(
    couplings: Couplings, dual: Floats, risk: float, rng: np.random.Generator
) -> None:
    from hu_quantum.certificate.lanczos_bound import shift_brackets

    for low, high in shift_brackets(couplings, dual, risk, rng):
        if high <= 0:
            return
        insist(low <= 0, "the dual is not feasible")
    raise Mismatch("the dual is too close to infeasible for Lanczos to confirm it")
