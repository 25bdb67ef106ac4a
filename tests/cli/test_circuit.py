import networkx as nx
import numpy as np
import pytest
from qiskit import qasm3, qpy

from hu_quantum.circuits.cost import ELEMENTARY
from tests.references import exact_gibbs, trace_norm
from tests.simulation import accepted_amplitudes, accepted_state, run_state


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "flags"),
    [("c.qpy", ("--rounds", 1)), ("c.qasm", ()), ("c.qpy", ("--evolution", "walk"))],
)
def test_the_file_prepares_the_gibbs_state(cli, tmp_path, name, flags):
    (tmp_path / "path.txt").write_text("3 2\n1 2 1\n2 3 -1\n")
    path, command = tmp_path / name, ("circuit", tmp_path / "path.txt", "--beta", 1, "--eps", 0.3)
    assert cli(*command, *flags, "--out", path)[0] == 0
    with path.open("rb") as stream:
        circuit = (
            qpy.load(stream)[0] if name.endswith("qpy") else qasm3.loads(stream.read().decode())
        )
    assert {*circuit.count_ops()} <= {*ELEMENTARY}
    state, _ = accepted_state(accepted_amplitudes(run_state(circuit), circuit), 3)
    weights = nx.to_numpy_array(nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": -1})]))
    assert trace_norm(state - exact_gibbs(weights / np.sqrt(2))) <= 0.3 / 8


def test_a_drawing(cli, tmp_path):
    assert cli("circuit", "--example", "paw", "--beta", 2, "--out", tmp_path / "c.svg")[0] == 0
    assert "system" in (tmp_path / "c.svg").read_text()


@pytest.mark.parametrize(
    ("beta", "name"), [("nan", "c.qpy"), ("1e30", "c.qpy"), ("2", "c.txt"), ("1e5", "c.qasm")]
)
def test_impossible_requests_write_nothing(cli, tmp_path, beta, name):
    status, _, err = cli("circuit", "--example", "paw", "--beta", beta, "--out", tmp_path / name)
    assert (status, err.count("\n"), [*tmp_path.iterdir()]) == (2, 1, [])
