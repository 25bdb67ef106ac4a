"""The model for operators that are too large to emulate."""

import numpy as np
import pytest

from hu_quantum import Problem, estimate
from hu_quantum.resources import crossover as string_crossover
from hu_quantum.resources import estimator
from hu_quantum.resources.pauli_model import ClusterExpansion
from tests.pauli.operators import chain, expanded, random_terms


def test_one_cluster_is_exact():
    terms = random_terms(6, 8, 0)
    expansion = ClusterExpansion(Problem.pauli(terms).couplings.terms)
    levels = np.linalg.eigvalsh(expanded(terms))
    weights = np.exp(2 * (levels - levels[-1]))
    assert expansion.ends == pytest.approx(levels[[0, -1]])
    assert expansion.at(2).occupied == pytest.approx(weights.mean())
    assert expansion.at(2).depth == pytest.approx(levels[-1] - np.average(levels, weights=weights))


@pytest.mark.parametrize("beta", [0.3, 1.0, 2.0])
def test_sixty_qubits_against_free_fermions(beta):
    """Each link anticommutes with its neighbours alone, so the levels are sums of ±modes."""
    terms = chain(60, defects=0).couplings.terms
    hops = np.diag(list(terms.values()), 1)
    modes = np.linalg.eigvalsh(hops + hops.T)[-30:]
    expansion = ClusterExpansion(terms)
    assert expansion.ends[1] == pytest.approx(modes.sum(), rel=2e-3)
    logarithm = np.log((1 + np.exp(-2 * beta * modes)) / 2).sum()
    assert np.log(expansion.at(beta).occupied) == pytest.approx(logarithm, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("problem", [chain(8), Problem.pauli(random_terms(8, 11, 0))])
def test_the_model_is_near_the_emulation(problem, monkeypatch):
    emulated = estimate(problem, eps=0.05)
    monkeypatch.setattr(estimator, "MOST_EMULATED_QUBITS", 0)
    modelled = estimate(problem, eps=0.05)
    assert (emulated.basis, modelled.basis) == ("emulated", "model")
    for name, counts in emulated.evolutions.items():
        ratio = (
            modelled.evolutions[name]["gates"]["qram"]["two_qubit"]
            / counts["gates"]["qram"]["two_qubit"]
        )
        assert 1 / 3 < ratio < 3


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fast", "paper"])
def test_sixty_qubits_are_modelled(method):
    cost = estimate(chain(60), method=method, filter="polynomial")
    assert (cost.n, cost.basis, cost.block_encoding) == (2**60, "model", "strings")
    assert cost.gates["qrom"] == cost.gates["qram"]
    assert (cost.store_writes, *set(cost.queries.values())) == (0, 0)
    assert "extrapolated" in cost.message


@pytest.mark.slow
@pytest.mark.parametrize(("seconds", "crosses"), [(1e-7, True), (1e-25, False)])
def test_the_crossing_follows_the_classical_time(seconds, crosses, monkeypatch):
    monkeypatch.setattr(string_crossover, "seconds_per_multiply_add", lambda eps: seconds)
    physical = estimate(chain(60), filter="polynomial", physical=True).physical
    assert (physical["crosses"], physical["classical_basis"]) == (crosses, "modelled")
    assert physical["classical_seconds"] == pytest.approx(seconds * 62 * 2**60)
    assert (physical["qrom"]["seconds"] < physical["classical_seconds"]) == crosses
    assert ("no certificate" in physical["verdict"]) == crosses
