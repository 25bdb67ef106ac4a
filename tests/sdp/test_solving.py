"""``solve_sdp`` on circuits and classically, against CVXPY.

For a long run: python -m tests.sdp.test_solving CASES
"""

import json
import shutil
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from qiskit.quantum_info import Pauli, SparsePauliOp
from qiskit_aer import AerSimulator
from scipy.linalg import expm

from hu_quantum import (
    InputError,
    Interrupted,
    Sdp,
    SdpResult,
    estimate,
    forecast,
    solve_sdp,
    verify,
)
from hu_quantum.backends.simulators.aer import FusedSimulator
from hu_quantum.oracles import averages
from tests.references import but_for_simulated_gates, trace_norm
from tests.sdp.problems import DIMER, PAIR, lovasz, magnetised_chain, optimum, random_sdp

SAMPLES = Path(__file__).parents[1] / "samples"
HARD = {
    "chain of 4": magnetised_chain(4),
    "chain of 6": magnetised_chain(6),
    "pentagon": lovasz(nx.cycle_graph(5)),
    "Petersen": lovasz(nx.petersen_graph()),
}
RUNS = {
    "aer": {"backend": "aer", "eps": 0.05},
    "classical": {"backend": "classical"},
    "device": {"backend": AerSimulator(), "eps": 0.15},
}


def assert_solved(sdp, result, eps):
    assert (result.status, verify(sdp, result).ok) == ("converged", True)
    room = sdp.sign * (optimum(sdp) - result.bound) / (sdp.norms[0] * sdp.trace)
    assert -1e-7 <= room <= 2 * eps
    assert (result.violations <= eps * sdp.norms[1:] * sdp.trace).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", HARD)
def test_circuits_solve_what_coin_flips_do_not(name, monkeypatch):
    monkeypatch.delattr(averages, "exact_state")
    result = solve_sdp(HARD[name], eps=0.05, seed=1)
    assert_solved(HARD[name], result, 0.05)
    assert (result.backend, result.iterations <= 25) == ("aer", True)
    assert solve_sdp(HARD[name], eps=0.05, seed=1, backend="uniform").status == "limit"


@pytest.mark.parametrize(
    "options",
    [
        {"evolution": "walk"},
        {"filter": "polynomial", "backend": "sparse"},
        {"gap": 0.1, "eps": None},
    ],
)
def test_other_circuits(options):
    assert_solved(PAIR, solve_sdp(PAIR, **{"eps": 0.1, "seed": 1, **options}), 0.1)


def test_strings_beside_a_complex_matrix_with_a_trace():
    turn = np.array([[0, -1j], [1j, 0]])
    sdp = Sdp("X", [(turn, ">=", 1.5), ("Z", "<=", 2)], "max", trace=3)
    result = solve_sdp(sdp, eps=0.05, seed=1)
    assert_solved(sdp, result, 0.05)
    assert result.multipliers[0] < 0 == result.multipliers[1]


def test_the_state_is_the_gibbs_state_that_was_measured():
    result = solve_sdp(PAIR, eps=0.05, seed=1)
    matrices = [operator.to_sparse().toarray() for operator in PAIR.operators]
    gibbs = expm(-np.tensordot(result.hamiltonian, matrices, 1))
    prepared = FusedSimulator().prepared(result.state)
    assert trace_norm(prepared / prepared.trace() - gibbs / gibbs.trace()) <= 0.05 / 8
    assert result.value == pytest.approx(np.trace(matrices[0] @ gibbs) / gibbs.trace(), abs=0.06)


def test_a_hamiltonian_is_learned_from_its_averages():
    h = SparsePauliOp(["ZZ", "XI", "IY"], [0.8, -0.5, 0.3])
    gibbs = expm(-h.to_matrix())
    sides = [np.trace(p.to_matrix() @ gibbs).real / gibbs.trace().real for p in h.paulis]
    constraints = [(p, "==", b) for p, b in zip(h.paulis, sides, strict=True)]
    for options, error in (({"eps": 0.02, "seed": 1}, 0.08), ({"backend": "classical"}, 0.005)):
        result = solve_sdp(None, constraints, **options)
        assert (result.status, result.bound) == ("converged", 0)
        assert result.hamiltonian[1:] == pytest.approx(h.coeffs.real, abs=error)


def check_case(seed, **options):
    sdp = random_sdp(seed)
    result = solve_sdp(sdp, seed=seed, **options)
    assert verify(sdp, result).ok
    best = optimum(sdp)
    if result.status == "infeasible":
        assert best is None
    elif best is not None:
        assert sdp.sign * (best - result.bound) >= -1e-6 * (1 + sdp.norms[0] * sdp.trace)
    elif result.status == "converged":
        assert optimum(sdp, slack=0.11 if "eps" in options else 2e-3) is not None
    return result.status


@pytest.mark.slow
def test_no_bound_and_no_witness_contradicts_cvxpy():
    statuses = Counter(check_case(seed, backend="classical") for seed in range(60))
    assert statuses.keys() == {"converged", "infeasible"}
    statuses = Counter(check_case(seed, backend="aer", eps=0.1) for seed in range(10))
    assert statuses.keys() == {"converged", "infeasible"}


@pytest.mark.parametrize("backend", ["aer", "classical"])
def test_a_witness_shows_that_no_state_is_feasible(backend):
    sdp = Sdp("Y", [("X", ">=", 0.8), ("Z", "==", -0.8)])
    result = solve_sdp(sdp, backend=backend, seed=1)
    x, z = result.multipliers
    assert (result.status, "no X meets" in str(result)) == ("infeasible", True)
    assert x > 0 and 0.8 * (x - z) > np.hypot(x, z)
    assert verify(sdp, result).ok
    assert not verify(sdp, replace(result, multipliers=np.array([x, 0.0])))


@pytest.mark.parametrize("backend", ["aer", "classical"])
def test_zero_is_not_near_anything_else(backend):
    sdp = Sdp("X", [(np.zeros((2, 2)), "<=", 1), (np.zeros((2, 2)), ">=", 1e-6)])
    result = solve_sdp(sdp, backend=backend)
    assert (result.status, verify(sdp, result).ok) == ("infeasible", True)


@pytest.mark.parametrize("side", [0.999, 0.9999])
def test_large_multipliers_do_not_stall_the_classical_run(side):
    result = solve_sdp("X", [("Z", ">=", side)], backend="classical")
    assert result.status == "converged"
    assert result.bound == pytest.approx(-np.sqrt(1 - side**2), rel=2e-3)


def test_a_forged_result_fails():
    sdp = Sdp("X", [("Z", ">=", -0.6)])
    result = solve_sdp(sdp, backend="classical")
    assert verify(sdp, result).ok and not verify(PAIR, result).ok
    for change in (
        {"bound": result.bound + 1e-9},
        {"bound": float("nan")},
        {"bound": -0.8, "multipliers": np.array([-0.75])},  # This would do for an equality.
        {"multipliers": np.array([np.inf])},
        {"multipliers": np.zeros(2)},
        {"status": "infeasible"},
    ):
        assert not verify(sdp, replace(result, **change)), change


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_a_run_resumes_and_its_result_is_saved(name, tmp_path):
    options = {**RUNS[name], "checkpoint": tmp_path / "run.json"}
    begun = solve_sdp(PAIR, max_iterations=1, **options)
    resumed, whole = solve_sdp(PAIR, **options), solve_sdp(PAIR, seed=begun.seed, **RUNS[name])
    assert (begun.status, whole.status) == ("limit", "converged")
    assert but_for_simulated_gates(resumed.to_json()) == but_for_simulated_gates(whole.to_json())
    resumed.save(tmp_path / "result.json")
    loaded = SdpResult.load(tmp_path / "result.json")
    assert (loaded.to_json(), str(loaded), loaded.state) == (resumed.to_json(), str(resumed), None)
    with pytest.raises(InputError, match="another problem"):
        solve_sdp(Sdp("ZZ"), **options)


@pytest.mark.parametrize("name", RUNS)
def test_the_sample_files_open(name, tmp_path):
    path = shutil.copy(SAMPLES / f"sdp-checkpoint-v3-{name}.json", tmp_path)
    steps = []
    assert solve_sdp(PAIR, checkpoint=path, callback=steps.append, **RUNS[name]).seed == 1
    assert steps[0].iteration == 2
    sample = SAMPLES / f"sdp-result-v1-{name}.json"
    assert SdpResult.load(sample).to_dict() == json.loads(sample.read_text())
    assert verify(PAIR, SdpResult.load(sample)).ok


def test_a_run_that_is_cut_short_keeps_a_true_bound():
    def interrupt(step):
        raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        solve_sdp(PAIR, callback=interrupt, on_interrupt="raise")
    for result in (caught.value.result, solve_sdp(PAIR, time_limit=1e-9)):
        assert verify(PAIR, result).ok and "no feasible X goes below" in str(result)
    assert (result.status, result.value, result.iterations) == ("limit", None, 0)


@pytest.mark.slow
def test_a_noisy_device_solves_what_coin_flips_do_not():
    told = forecast(DIMER, backend="fake_marrakesh", eps=0.15)
    result = solve_sdp(DIMER, backend="fake_marrakesh", eps=0.15, seed=0)
    assert_solved(DIMER, result, 0.15)
    assert told.control == result.resources["control"] == "limit"
    assert result.resources["transpiled_two_qubit_gates"].keys() == told.two_qubit_gates.keys()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["chain of 4", "pentagon"])
def test_an_estimate_is_near_the_count_of_a_run(name):
    ran = solve_sdp(HARD[name], eps=0.05, seed=1, filter="polynomial").resources
    counted = estimate(HARD[name], eps=0.05)
    assert counted.qubits == pytest.approx(ran["qubits"], abs=2)
    assert 1 / 3 < counted.gates["qrom"]["two_qubit"] / ran["gates"]["qrom"]["two_qubit"] < 3


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        (("X", [(np.triu(np.ones((2, 2))), "==", 0)]), {}, "constraint 0 is not symmetric"),
        ((Pauli("iX"),), {}, "Hermitian"),
        (("X", [("ZZ", "==", 0)]), {}, "constraint 0 has 4 rows, and the objective has 2"),
        (("X", [("Z", "<", 0)]), {}, "relation of constraint 0"),
        (("X", ("Z", "==", 0)), {}, "constraint 0 is no triple"),
        (("X", [("Z", "==", np.nan)]), {}, "give a real number"),
        ((None,), {}, "is empty"),
        (({(0, 1): 1}, [({(1, 2): 1}, "==", 1)]), {}, "constraint 0 does not say which qubit"),
        (("X", [([("Z", 1e-200)], "==", 0)]), {}, "rescale"),
        (("X", [("Z", "==", 10**400)]), {}, "give a real number"),
        ((PAIR,), {"shots": 1}, "by chance: give shots=400"),
        (("X" * 40,), {}, "at most 4,096 rows"),
        (("X",), {"trace": 0}, "trace is 0"),
        ((PAIR,), {"sense": "max"}, "leave those out"),
        ((PAIR,), {"backend": "classical", "shots": 5}, "no meaning"),
        ((PAIR,), {"value_bits": 4}, "is for tables"),
        ((lovasz(nx.complete_graph(21)),), {"backend": "aer"}, "too many constraints"),
        (("XXXX",), {"backend": "fake_fez"}, "up to 3 qubits"),
        ((np.eye(2),), {"backend": "fake_fez"}, "sums of Pauli strings"),
    ],
)
def test_bad_input(arguments, options, cause):
    with pytest.raises(InputError, match=cause):
        solve_sdp(*arguments, **options)


if __name__ == "__main__":
    for settings in ({"backend": "classical"}, {"backend": "aer", "eps": 0.1}):
        print(settings, Counter(check_case(seed, **settings) for seed in range(int(sys.argv[1]))))
