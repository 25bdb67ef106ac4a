import numpy as np
import pytest

from hu_quantum import example, solve
from hu_quantum.oracles.reference import ReferenceOracle, taylor_state
from tests.references import exact_gibbs, trace_norm
from tests.simulation import hamiltonian


def test_measurements_are_those_of_expm():
    h = hamiltonian(7, beta=5)
    state, measured = exact_gibbs(h.to_dense()), ReferenceOracle().measure(h)
    assert np.allclose(measured.diagonal, np.diag(state))
    assert measured.objective == pytest.approx(np.trace(h.couplings @ state) / h.couplings.norm)


@pytest.mark.parametrize("beta", [0, 0.5, 20, 300])
@pytest.mark.parametrize("error", [0.3, 0.01, 1e-8])
def test_the_taylor_series_keeps_its_promise_at_any_norm(beta, error):
    h = hamiltonian(6, beta)
    shifted = h.to_dense() - h.spectrum[0] * np.eye(6)
    assert trace_norm(taylor_state(h, error) - exact_gibbs(shifted)) <= error


def test_the_fast_method_on_the_taylor_series():
    result = solve(example("florentine"), oracle="taylor", eps=0.02)
    assert (result.backend, result.oracle, result.status) == ("classical", "taylor", "converged")
    assert result.sdp_lower <= 17.58132 <= result.sdp_upper
