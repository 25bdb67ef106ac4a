"""Thermal averages and ln Z from shots, against SciPy's expm."""

import numpy as np
import pytest
from qiskit.quantum_info import Operator, SparsePauliOp, random_hermitian
from scipy.linalg import expm

from hu_quantum import InputError, thermal_averages
from tests.gates import COMPLEX
from tests.references import heisenberg_chain

CHAIN = heisenberg_chain(3) + SparsePauliOp("IIY", 0.7)


def deviations(h, observables, beta=1.0, **options):
    """How many standard errors each average, and then ln Z, lies from the truth."""
    found = thermal_averages(h, observables, beta=beta, **options)
    weights = expm(-beta * Operator(h).data)
    z = np.trace(weights).real
    truths = [np.trace(Operator(o).data @ weights).real / z for o in observables] + [np.log(z)]
    errors = np.append(found.errors, found.log_partition_error)
    assert (errors < 0.3).all()
    return (np.append(found.values, found.log_partition) - truths) / errors


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"evolution": "walk"}, {"filter": "polynomial"}, {"encoding": "tables"}]
)
def test_strings_matrices_and_diagonals(options):
    observables = [CHAIN, SparsePauliOp("IIY"), random_hermitian(8, seed=0), np.diag(range(8))]
    assert np.abs(deviations(CHAIN, observables, seed=1, **options)).max() < 4


def test_a_matrix_whose_size_is_no_power_of_two():
    h = random_hermitian(5, seed=1).data
    assert np.abs(deviations(h, [h, np.diag(range(5))], beta=-0.5, seed=1)).max() < 4


def test_every_string_of_three_qubits_is_read_in_its_set():
    strings = SparsePauliOp.from_operator(random_hermitian(8, seed=3)).paulis[1:]
    found = deviations(random_hermitian(8, seed=4), strings, encoding="paulis", seed=0)
    assert np.abs(found).max() < 4


@pytest.mark.slow
def test_the_errors_cover_the_truth_as_often_as_they_should():
    h, observables = heisenberg_chain(3), [heisenberg_chain(3), SparsePauliOp("IZZ")]
    found = np.abs([deviations(h, observables, eps=0.03, seed=seed) for seed in range(100)])
    assert (np.abs((found < 1).sum(axis=0) - 68) <= 12).all()
    assert ((found < 2).sum(axis=0) >= 90).all()


@pytest.mark.parametrize("simulator", [{"backend": "sparse"}, {"level": "gates"}])
def test_every_gate_gives_what_the_default_level_gives(simulator):
    options = {"eps": 0.1, "seed": 0, "encoding": "paulis", "filter": "polynomial"}
    fused = thermal_averages(COMPLEX, ["X", "Y"], **options)
    found = thermal_averages(COMPLEX, ["X", "Y"], **options, **simulator)
    assert found.values == pytest.approx(fused.values)
    assert found.resources["gates"] == fused.resources["gates"]
    assert "one at a time" in str(found)


def test_commuting_strings_share_shots():
    def shots(observables):
        return thermal_averages(heisenberg_chain(2), observables, seed=0).resources["shots"]

    assert shots(["XX", "YY", "ZZ", heisenberg_chain(2)]) < 1.1 * shots("ZZ") < 1.2 * shots([])
    assert shots(["XI", "ZZ"]) > 1.9 * shots("ZZ")


def test_constants_have_no_error():
    found = thermal_averages(CHAIN, [SparsePauliOp("III", 2), np.zeros((8, 8)), 0 * CHAIN], seed=0)
    assert (found.values.tolist(), found.errors.tolist()) == ([2, 0, 0], [0, 0, 0])


@pytest.mark.parametrize(
    ("h", "observables", "options", "cause"),
    [
        (CHAIN, ["ZZ"], {}, "observable 0 has 4 rows, and H has 8"),
        (CHAIN, [{("b", "c"): 1, ("a", "b"): 0}], {}, "does not say which qubit"),
        (COMPLEX, [[0, 1], [1, 0]], {}, "a list of them, even for one"),
        (COMPLEX, [("X", 1.0)], {}, "a list of them, even for one"),
        (COMPLEX, [np.array([[0, 1], [0, 0]])], {}, "observable 0 is not symmetric"),
        (COMPLEX, ["X"], {"backend": "fake_fez"}, "choose one of aer, sparse"),
        (heisenberg_chain(30), [], {}, "30 qubits is too large"),
        (heisenberg_chain(4), [], {"beta": 1e6}, "4 qubits is too large"),
    ],
)
def test_bad_input(h, observables, options, cause):
    with pytest.raises(InputError, match=cause):
        thermal_averages(h, observables, **options)
