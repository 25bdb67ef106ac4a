import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from hu_quantum.circuits.shallow import eigenvectors
from hu_quantum.circuits.shallow.synthesis import READOUT_SLOPE
from tests.references import exact_gibbs, trace_norm
from tests.simulation import accepted_amplitudes, accepted_state, hamiltonian


@pytest.mark.slow
@pytest.mark.parametrize("n", [2, 3, 4, 8])
@pytest.mark.parametrize(("bits", "error"), [(2, 0.1), (4, 0.005)])
def test_the_circuit_applies_the_fitted_filter_which_is_near_the_gibbs_weight(n, bits, error):
    h = hamiltonian(n)
    fitted = eigenvectors.fit_filter(*h.spectrum, bits)
    circuit = eigenvectors.shallow_gibbs(h, fitted)
    state, rate = accepted_state(accepted_amplitudes(Statevector(circuit).data, circuit), n)
    energies, levels = np.linalg.eigh(h.to_dense())
    assert np.allclose(rate * state, (levels * fitted.acceptance(energies)) @ levels.T / n)
    assert trace_norm(state - exact_gibbs(h.to_dense())) <= error


@pytest.mark.parametrize("n", [3, 4])
def test_the_one_qubit_readout_gives_the_objective(n):
    h = hamiltonian(n)
    objective = (
        eigenvectors.EigenvectorSynthesis(n, 4)
        .circuits(h)[1]
        .remove_final_measurements(inplace=False)
    )
    last = objective.num_qubits - 1
    zero, one = Statevector(objective).probabilities([last, last - 1])[2:]
    exact = np.trace(h.couplings @ exact_gibbs(h.to_dense())) / h.couplings.norm
    assert (zero - one) / (zero + one) / READOUT_SLOPE == pytest.approx(exact, abs=0.03)
