import itertools
import json
import sys
from pathlib import Path

import networkx as nx
import pytest

from hu_quantum import InputError, Problem, Result, estimate, example, read, solve
from hu_quantum.problems import families
from hu_quantum.resources import emulator as emulated_states
from hu_quantum.resources import physical
from tests.references import signed_matrix

COUNTERS = ("qubits", "shots", "queries", "store_writes", "gates", "stages", "measurements")


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        {"evolution": "trotter"},
        {"filter": "phase-estimation", "block_encoding": "colours", "stop": "certificate"},
        {"filter": "polynomial", "block_encoding": "rows"},
    ],
)
@pytest.mark.parametrize("problem", [example("florentine"), Problem.maxqp(signed_matrix(5, 0))])
def test_counts_equal_those_of_a_run_on_aer(problem, design):
    result = solve(problem, seed=4, **design)
    counted = estimate(problem, schedule=result).to_dict()
    assert {name: counted[name] for name in COUNTERS} == {n: result.resources[n] for n in COUNTERS}
    assert counted["iterations"] == result.iterations
    # With no schedule, the emulation has only the seed to go by.
    emulated = estimate(problem, seed=4, sampling="even", **design)
    shots = [run["diagonal"]["shots"] for run in (emulated.measurements, counted["measurements"])]
    assert 0.5 < shots[0] / shots[1] < 2


def test_a_released_schedule_recounts_exactly():
    result = Result.load(Path(__file__).parents[1] / "samples/result-v1-aer.json")
    counted = estimate(example("paw"), schedule=result).to_dict()
    assert all(counted[name] == result.resources[name] for name in COUNTERS[:-1])
    assert (counted["stop"], counted["filter"]) == ("certificate", "phase-estimation")


def test_a_schedule_from_a_file(cli, tmp_path):
    cli("solve", "--example", "paw", "--rounds", 2, "--out", tmp_path / "r.json")
    command = ("estimate", "--schedule", tmp_path / "r.json", "--json", "--example")
    saved = json.loads((tmp_path / "r.json").read_text())
    assert json.loads(cli(*command, "paw")[1])["gates"] == saved["resources"]["gates"]
    assert cli(*command, "karate")[0] == cli(*command, "paw", "--eps", 0.3)[0] == 2
    cli("solve", "--example", "paw", "--time-limit", 1e-9, "--out", tmp_path / "r.json")
    assert cli(*command, "paw")[0] == 2


@pytest.mark.slow
def test_the_default_is_the_cheaper_evolution_and_the_parts_add_up():
    found = estimate(example("karate"))
    costs = {name: part["gates"]["qram"]["two_qubit"] for name, part in found.evolutions.items()}
    assert len(costs) == 2
    assert found.gates["qram"]["two_qubit"] == costs[found.evolution] == min(costs.values())
    for memory, gates in found.gates.items():
        assert (
            sum(stage[memory]["rotation"] for stage in found.stages.values()) == gates["rotation"]
        )
        assert 40 < (found.t_gates[memory] - 7 * gates["toffoli"]) / gates["rotation"] < 120
    assert sum(part["shots"] for part in found.measurements.values()) == found.shots
    assert found.depth["qram"] < found.depth["qrom"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "design", [{"evolution": "trotter"}, {"filter": "polynomial", "block_encoding": "colours"}]
)
@pytest.mark.parametrize(
    ("n", "s", "eps"), [(64, 3, 0.1), (256, 16, 0.05), (256, 4, 0.02), (256, 64, 0.1)]
)
def test_the_model_is_within_a_factor_of_two_of_the_emulation(design, n, s, eps):
    problem = Problem.maxcut(families.regular(n, s, weights="signed", seed=0))
    emulated = estimate(problem, eps=eps, sampling="even", **design)
    modelled = estimate(n=n, s=s, eps=eps, sampling="even", **design)
    assert (emulated.basis, modelled.basis) == ("emulated", "model")
    assert abs(modelled.iterations - emulated.iterations) <= 1
    # Behind a polynomial the readout has an ancilla of its own, so a wider D counts once more.
    assert abs(modelled.qubits - emulated.qubits) <= 3 + ("filter" in design)
    assert 0.5 < modelled.queries["entry"] / emulated.queries["entry"] < 2
    for memory, gates in emulated.gates.items():
        assert all(0.5 < modelled.gates[memory][name] / gates[name] < 2 for name in gates)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "s", "eps"), [(64, 3, 0.1), (256, 4, 0.02), (256, 64, 0.1)])
def test_the_model_of_tapered_sampling_is_within_a_factor_of_three(n, s, eps):
    problem = Problem.maxcut(families.regular(n, s, weights="signed", seed=0))
    options = {"eps": eps, "filter": "polynomial", "block_encoding": "colours"}
    modelled, emulated = estimate(n=n, s=s, **options), estimate(problem, **options)
    assert 1 / 3 < modelled.gates["qram"]["two_qubit"] / emulated.gates["qram"]["two_qubit"] < 3


def test_what_mcp250_costs(instances):
    found = estimate(read(instances / "sdplib/mcp250-1.dat-s"), eps=0.01, evolution="walk")
    assert (found.message, found.filter) == ("", "polynomial")
    assert found.gates["qram"]["two_qubit"] <= 2e11
    assert found.fault_tolerant["toffoli"] <= 7e11
    queries = {name: sum(part["queries"].values()) for name, part in found.measurements.items()}
    assert queries["pilot"] + queries["diagonal"] >= 2 / 3 * sum(queries.values())


@pytest.mark.slow
def test_the_default_design_is_the_cheapest():
    def gates(**design):
        return estimate(example("karate"), **design).gates["qram"]["two_qubit"]

    designs = itertools.product(("phase-estimation", "polynomial"), ("colours", "rows", "merged"))
    assert gates() == min(gates(filter=name, block_encoding=encoding) for name, encoding in designs)


@pytest.mark.slow
def test_probes_emulate_what_diagonalisation_does(monkeypatch):
    problem = Problem.maxcut(families.regular(600, 4, weights="gaussian", seed=0))
    options = {"eps": 0.09, "filter": "polynomial", "block_encoding": "rows"}
    exact = estimate(problem, **options)
    monkeypatch.setattr(emulated_states, "_QUICK_DENSE_SPINS", 0)
    monkeypatch.delattr(emulated_states, "_Diagonalised")
    probed = estimate(problem, **options)
    assert (probed.message, probed.iterations) == ("", exact.iterations)
    assert probed.queries["position"] == pytest.approx(exact.queries["position"], rel=0.2)


@pytest.mark.slow
def test_the_classical_work_grows_like_n_times_s():
    def work(n, s, **options):
        return estimate(n=n, s=s, evolution="walk", **options).classical

    small = work(10**4, 10)
    assert small["flops"] == sum(
        small[part] for part in ("lanczos", "tables", "shots", "certificate")
    )
    assert 0.5 < work(10**9, 10)["flops"] / small["flops"] / 1e5 < 2
    assert 0.5 < work(10**4, 1000)["flops"] / small["flops"] / 100 < 2
    assert work(10**4, 10, stop="certificate")["flops"] > 1000 * small["flops"]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fast", "paper"])
@pytest.mark.parametrize(("n", "s"), [(2, 1), (1000, 2), (1e9, 100), (2**40, 2**40 - 1)])
def test_counts_stay_exact_integers_at_any_size(cli, method, n, s):
    status, out, _ = cli(
        "estimate", "--n", n, "--s", s, "--method", method, "--eps", 0.001, "--json"
    )
    found = json.loads(out)
    assert (status, found["basis"], found["n"]) == (0, "model", n)
    counts = [found["shots"], found["queries"]["entry"], *found["gates"]["qrom"].values()]
    assert all(type(count) is int and count > n for count in counts)
    assert found["gates"]["qrom"]["toffoli"] >= found["gates"]["qram"]["toffoli"]


@pytest.mark.slow
def test_the_papers_worst_case_bounds_a_real_run_of_it():
    result = solve(example("paw"), method="paper", eps=0.4, seed=0)
    worst = estimate(example("paw"), method="paper", eps=0.4, evolution="trotter")
    assert worst.iterations == 3 * 556 > result.iterations
    assert worst.queries["position"] > result.resources["queries"]["position"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "graph", [nx.empty_graph(1), nx.empty_graph(3), nx.cycle_graph(6000), nx.cycle_graph(60_000)]
)
def test_trivial_and_large_instances(graph):
    found = estimate(Problem.maxcut(graph), eps=0.2)
    assert found.basis == ("model" if len(graph) > 50_000 else "emulated")
    assert "fell short" not in found.message
    assert "Gibbs states" in str(found)


@pytest.mark.parametrize(
    "flags",
    [
        "--n 10 --s 10",
        "--n 0 --s 1",
        "--n 10 --s 0",
        "--n 2.5 --s 1",
        "--n nan --s 1",
        "--n 1e13 --s 3",
        "--n 10",
        "--example paw --n 4 --s 2",
        "--example paw --eps 1",
        "--example paw --eps 1e-30",
        "",
    ],
)
def test_impossible_requests_get_one_line(cli, flags):
    status, out, err = cli("estimate", *flags.split())
    assert (status, out, err.count("\n")) == (2, "", 1)


@pytest.mark.slow
def test_a_surface_code_beside_the_classical_solver():
    found = estimate(example("paw"), physical=True)
    figures = found.physical
    assert figures["qram"]["qubits"] > 100 * found.qubits
    assert figures["qrom"]["seconds"] > figures["qram"]["seconds"] > figures["classical_seconds"]
    assert not figures["crosses"]
    assert "do not cross" in str(found)
    assert not sys.modules["qdk.telemetry"].TELEMETRY_ENABLED


@pytest.mark.slow
def test_times_past_qdks_clock_keep_their_magnitude():
    found = estimate(n=2**40, s=10**9, evolution="walk", physical=True)
    assert found.physical["qrom"]["shot_seconds"] > 2**64 / 1e9
    # Each Toffoli takes a few logical cycles, of tens of rounds of some hundred nanoseconds.
    per_toffoli = found.physical["qrom"]["seconds"] / found.fault_tolerant["toffoli"]
    assert 1e-5 < per_toffoli < 1e-3


def test_a_missing_qdk(monkeypatch):
    monkeypatch.setitem(sys.modules, "qdk.qre", None)
    with pytest.raises(InputError, match=r'pip install "\.\[qdk\]"'):
        physical.load_qdk()


def test_the_papers_method_on_one_variable():
    assert estimate(Problem.maxqp([[3.0]]), method="paper").n == 1
