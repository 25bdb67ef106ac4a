"""The circuits of a finished run, sampled by Aer's own Sampler."""

from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm3, qpy, transpile
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

from hu_quantum import (
    CirculantOracle,
    InputError,
    Problem,
    Result,
    circuits_of,
    estimate,
    example,
    solve,
)

SAMPLES = Path(__file__).parent / "samples"
PATH = Problem.maxcut([(0, 1, 1), (1, 2, -2)])


def accepted(circuit, shots=20_000):
    """The counts of each reading, among the shots whose highest bit is 1."""
    plain = transpile(circuit, AerSimulator(), optimization_level=0)
    outcome = SamplerV2(seed=1).run([plain], shots=shots).result()[0].data.outcome
    counts = np.zeros(2**circuit.num_clbits)
    for value, count in outcome.get_int_counts().items():
        counts[value] = count
    return counts[len(counts) // 2 :]


def assert_agrees(counts, result):
    n, shots = len(result.diagonal), result.history[-1].accepted_shots
    noise = np.sqrt(result.diagonal * (1 / shots + 1 / counts.sum()))
    counts = counts[result.resources.get("product", {}).get("numbering", slice(n))]
    assert np.all(np.abs(counts / counts.sum() - result.diagonal) <= 4 * noise)
    assert np.any(np.abs(1 / n - result.diagonal) > 4 * noise)  # coin flips would not pass


@pytest.mark.slow
def test_a_run_on_aer():
    result = solve(PATH, eps=0.6, seed=1, max_iterations=1, shots=5000)
    circuits = circuits_of(PATH, result)
    assert_agrees(accepted(circuits["diagonal"]), result)
    readings = circuits["objective"].metadata["readings"]
    mean = np.average(readings, weights=accepted(circuits["objective"]))
    assert mean == pytest.approx(result.history[0].objective, abs=0.6 / 4)


def test_a_run_on_a_device():
    result = solve(PATH, backend=AerSimulator(), seed=1, max_iterations=1, shots=5000)
    assert_agrees(accepted(circuits_of(PATH, result, step=0)["diagonal"]), result)


@pytest.mark.parametrize("name", ["aer", "device"])
def test_released_results(name):
    result = Result.load(SAMPLES / f"result-v1-{name}.json")
    assert {"diagonal", "objective"} <= circuits_of(example("paw"), result).keys()


def test_each_step_has_its_own_circuits():
    result = solve(example("paw"), seed=1)
    first, last = (circuits_of(example("paw"), result, step=k)["diagonal"] for k in (0, -1))
    assert first.data[0].operation.cost.query_counts()["diagonal"] == 0
    assert last.data[0].operation.cost.query_counts()["diagonal"] > 0


@pytest.mark.parametrize(
    ("name", "sample", "step", "cause"),
    [
        ("karate", "aer", -1, "not of this problem"),
        ("paw", "dense", -1, "runs no circuits"),
        ("paw", "aer", 99, "an index into the history"),
        ("paw", "device", 0, "does not record"),
    ],
)
def test_circuits_that_cannot_be_had(name, sample, step, cause):
    with pytest.raises(InputError, match=cause):
        circuits_of(example(name), Result.load(SAMPLES / f"result-v1-{sample}.json"), step=step)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["aer", AerSimulator()], ids=["aer", "device"])
def test_the_command(cli, tmp_path, monkeypatch, backend):
    monkeypatch.chdir(tmp_path)
    Path("path.rudy").write_text("3 2\n1 2 1\n2 3 -2\n")
    result = solve(PATH, backend=backend, eps=0.6, seed=1, max_iterations=1, shots=5000)
    result.save("r.json")
    command = ("circuit", "path.rudy", "--result", "r.json", "--out")
    assert [cli(*command, name)[0] for name in ("c.qpy", "c.qasm", "c.svg")] == [0, 0, 0]
    with Path("c.qpy").open("rb") as stream:
        written = qpy.load(stream)[0]
    assert_agrees(accepted(written), result)
    assert Path("c.qasm").read_text() == qasm3.dumps(written, disable_constants=True)
    for flags in (("--beta", 2), ("--eps", 0.2), ("--purpose", "none"), ("--step", 5)):
        status, _, err = cli(*command, "other.qpy", *flags)
        assert (status, err.count("\n")) == (2, 1)


def test_a_runs_own_oracle_is_not_replaced_by_tables_in_silence():
    oracle = CirculantOracle(3, {1: 1.0, 3: -0.5})
    problem = Problem.maxqp(oracle.to_sparse())
    result = solve(problem, sparse_oracle=oracle, seed=1)
    with pytest.raises(InputError, match="through a CirculantOracle"):
        circuits_of(problem, result)
    assert "tables in place of its CirculantOracle" in estimate(problem, schedule=result).message
    recounted = estimate(problem, schedule=result, sparse_oracle=oracle)
    assert recounted.gates == result.resources["gates"]
