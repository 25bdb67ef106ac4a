import json
import sys

import networkx as nx
import numpy as np
import pytest
from qiskit_aer import AerSimulator

from hu_quantum import InputError, Problem, example, solve, verify
from hu_quantum.backends.simulators import aer
from hu_quantum.circuits.cost import ELEMENTARY
from hu_quantum.circuits.public.computed_oracle import CirculantOracle
from hu_quantum.oracles.shots import ShotStream
from hu_quantum.problems import families
from tests.references import brute_force, exact_gibbs, sdp_value, signed_matrix

DESIGNS = {
    "trotter": {},
    "walk": {"evolution": "walk", "block_encoding": "colours"},
    "polynomial, rows": {"filter": "polynomial", "block_encoding": "rows"},
}
GRAPHS = {
    "gaussian": families.regular(10, 3, weights="gaussian", seed=1),
    "isolated vertex": nx.disjoint_union(nx.cycle_graph(5), nx.empty_graph(1)),
    "two components": nx.disjoint_union(nx.complete_graph(4), nx.path_graph(3)),
    "star": nx.star_graph(8),
    "one vertex": nx.empty_graph(1),
    "two vertices": nx.path_graph(2),
    "no edges": nx.empty_graph(5),
}


def state_of(problem, a, d):
    normalised = problem.couplings.to_dense() / problem.couplings.norm
    state = exact_gibbs(a * normalised + np.diag(d))
    return np.diag(state), np.trace(normalised @ state)


def assert_solved(problem, result, eps):
    assert (result.status, result.backend) == ("converged", "aer")
    matrix = problem.couplings.to_dense()
    exact = problem.user_value(sdp_value(matrix))
    assert result.sdp_lower - 1e-6 <= exact <= result.sdp_upper + 1e-6
    assert result.sdp_upper - result.sdp_lower <= eps * len(matrix) * np.linalg.norm(matrix, 2)
    assert verify(problem, result).ok


@pytest.mark.slow
@pytest.mark.parametrize("evolution", ["trotter", "walk"])
def test_florentine(cli, evolution):
    options = ("--eps", 0.05, "--seed", 1, "--evolution", evolution, "--json")
    status, out, _ = cli("solve", "--example", "florentine", *options)
    result = json.loads(out)
    assert (status, result["backend"], result["value"]) == (0, "aer", 17)
    assert result["sdp_lower"] <= 17.58132 <= result["sdp_upper"]
    assert result["iterations"] == len(result["history"]) <= 10
    assert min(result["resources"]["queries"].values()) > 0
    assert result["resources"]["store_writes"] > 0


@pytest.mark.slow
def test_karate():
    assert_solved(example("karate"), solve(example("karate"), seed=0), 0.1)


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("name", GRAPHS)
def test_awkward_graphs(name, design):
    problem = Problem.maxcut(GRAPHS[name])
    result = solve(problem, seed=0, **DESIGNS[design])
    assert_solved(problem, result, 0.1)
    best = problem.user_value(brute_force(problem.couplings.to_dense()))
    assert result.value == pytest.approx(best, rel=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_bounds_enclose_cvxpy_and_each_objective_is_within_a_quarter_of_eps(seed):
    problem = Problem.maxqp(signed_matrix(2 + seed % 9, seed), sense=("max", "min")[seed % 2])
    result = solve(problem, eps=0.1, seed=seed, stop="certificate")
    assert_solved(problem, result, 0.1)
    for step, state in zip(result.history, result.resources["schedule"], strict=True):
        assert abs(step.objective - state_of(problem, state["a"], state["d"])[1]) <= 0.1 / 4


@pytest.mark.parametrize("stop", ["measured", "certificate"])
def test_a_ferromagnet_is_solved_by_its_states_and_not_by_a_guess(stop):
    problem = Problem.maxqp(nx.to_numpy_array(nx.cycle_graph(8)))
    result = solve(problem, eps=0.05, seed=0, stop=stop)
    assert_solved(problem, result, 0.05)
    assert result.iterations > 2


def test_a_relative_gap():
    result = solve(example("paw"), gap=0.01, seed=0)
    assert (result.backend, result.status) == ("aer", "converged")
    assert result.gap <= 0.01


def of_the_circuits(result):
    """The resources that do not depend on how the circuits were simulated."""
    return {**result.resources, "level": None, "simulated_gates": None, "folded_states": None}


@pytest.mark.slow
def test_the_gate_level_runs_nothing_but_elementary_gates(monkeypatch):
    seen, run = set(), AerSimulator.run

    def spy(self, circuit, **options):
        seen.update(circuit.count_ops())
        return run(self, circuit, **options)

    monkeypatch.setattr(AerSimulator, "run", spy)
    options = {"eps": 0.12, "seed": 2, "filter": "polynomial", "block_encoding": "colours"}
    result = solve(example("paw"), level="gates", **options)
    assert_solved(example("paw"), result, 0.12)
    assert seen <= {*ELEMENTARY, "save_probabilities", "save_density_matrix"}
    assert of_the_circuits(solve(example("paw"), **options)) == of_the_circuits(result)
    assert solve(example("paw"), backend="uniform", eps=0.12, seed=1).status == "limit"


@pytest.mark.slow
def test_the_sparse_simulator_gives_the_run_that_aer_gives(monkeypatch):
    fused = solve(example("paw"), seed=1)
    monkeypatch.delattr(aer, "_run")
    result = solve(example("paw"), backend="sparse", seed=1)
    assert (result.status, result.backend) == ("converged", "sparse")
    assert of_the_circuits(fused) == of_the_circuits(result)
    assert result.resources["simulated_gates"] > 10 * fused.resources["simulated_gates"] > 0


def test_what_the_sparse_simulator_refuses(monkeypatch):
    with pytest.raises(InputError, match="too large for the sparse simulator"):
        solve(Problem.maxcut(families.regular(256, 3, seed=0)), backend="sparse")
    with pytest.raises(InputError, match="runs every gate"):
        solve(example("paw"), backend="sparse", level="fused")
    monkeypatch.setitem(sys.modules, "qblaze", None)
    with pytest.raises(InputError, match=r"\.\[sparse\]"):
        solve(example("paw"), backend="sparse")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "eps"), [(example("paw"), 0.3), (Problem.maxcut(nx.star_graph(3)), 0.4)]
)
def test_the_papers_method_meets_both_constraints(problem, eps):
    result = solve(problem, method="paper", eps=eps, seed=0)
    assert (result.status, result.backend) == ("converged", "aer")
    threshold = float(result.message.split("λ = ")[1].split(";")[0])
    diagonal, objective = state_of(problem, result.hamiltonian.a, result.hamiltonian.d)
    assert np.abs(diagonal - 1 / 4).sum() <= eps
    assert objective >= threshold - eps
    assert threshold + eps >= sdp_value(problem.couplings.to_dense()) / 4 / problem.couplings.norm
    assert all(step.accepted_shots > 1000 for step in result.history)
    assert len({step.objective for step in result.history}) > result.iterations / 2


@pytest.mark.slow
def test_one_seed_one_result_and_a_stream_of_its_own_for_each_job(monkeypatch):
    streams, start = [], ShotStream.__init__

    def spy(self, outcomes, rng):
        streams.append(rng.bit_generator.state["state"]["state"])
        start(self, outcomes, rng)

    monkeypatch.setattr(ShotStream, "__init__", spy)
    first, other = (solve(example("paw"), eps=0.05, seed=seed) for seed in (1, 2))
    assert len(set(streams)) == len(streams) >= 2 * (first.iterations + other.iterations)
    assert solve(example("paw"), eps=0.05, seed=1).to_json() == first.to_json()
    assert first.history != other.history
    drawn = solve(example("paw"))
    assert solve(example("paw"), seed=drawn.seed).to_json() == drawn.to_json()


@pytest.mark.parametrize("evolution", ["trotter", "walk"])
def test_a_computed_oracle(evolution):
    oracle = CirculantOracle(3, {1: -1.0, 2: -0.6})
    problem = Problem.maxqp(oracle.to_sparse())
    result = solve(problem, sparse_oracle=oracle, evolution=evolution, seed=0)
    assert_solved(problem, result, 0.1)
    with pytest.raises(InputError, match="does not describe"):
        solve(Problem.maxcut(nx.cycle_graph(8)), sparse_oracle=oracle)


@pytest.mark.parametrize(
    ("n", "options"),
    [
        (100_000, {}),
        (800, {}),
        (16, {"eps": 1e-7}),
        (34, {"level": "gates"}),
        (4, {"phase_bits": 40}),
        (800, {"filter": "polynomial"}),
        (4, {"rounds": 10**5}),
        (4, {"level": "gates", "trotter_steps": 10**9}),
    ],
)
def test_too_large_is_refused_before_anything_runs(monkeypatch, n, options):
    monkeypatch.delattr(aer, "_run")
    with pytest.raises(InputError, match=r"\d+ qubits.* GB of memory.*backend=.classical"):
        solve(Problem.maxcut(families.regular(n, 3, seed=0)), backend="aer", **options)


def test_a_run_that_outgrows_aer_ends_at_a_limit(monkeypatch):
    def shrink(_):
        monkeypatch.setattr(aer, "_MOST_QUBITS", 4)

    result = solve(example("paw"), seed=0, callback=shrink)
    assert (result.status, result.iterations) == ("limit", 1)
    assert "too large for Aer" in result.message


@pytest.mark.slow
def test_gka1b_says_that_its_bounds_are_loose_and_the_cure_works(instances, cli):
    command = ("solve", instances / "biqmac/gka1b.sparse", "--seed", 1, "--json")
    status, out, err = cli(*command)
    assert (status, json.loads(out)["backend"], json.loads(out)["value"]) == (0, "aer", -133)
    assert all(words in err for words in ("loose", "n·‖A‖", "--gap"))
    status, out, err = cli(*command, "--gap", 0.1, "--filter", "polynomial")
    assert (status, json.loads(out)["backend"], err) == (0, "aer", "")
    status, out, err = cli(*command, "--gap", 0.01)
    assert (status, json.loads(out)["backend"], "too fine for circuits" in err) == (
        0,
        "classical",
        True,
    )
