import numpy as np
import pytest

from hu_quantum import read
from hu_quantum.problems import families

CASES = {
    "sk --n 6 --mean 1": lambda: families.sherrington_kirkpatrick(6, mean=1, seed=5),
    "diluted-sk --n 20 --degree 2.5": lambda: families.sherrington_kirkpatrick(20, 2.5, seed=5),
    "goe --n 5 --strength 2": lambda: families.deformed_goe(5, 2, seed=5),
    "erdos-renyi --n 30 --degree 1": lambda: families.erdos_renyi(30, 1, seed=5),
    "erdos-renyi --n 3 --degree 0": lambda: families.erdos_renyi(3, 0, seed=5),
    "regular --n 8 --degree 3 --weights signed": lambda: families.regular(
        8, 3, weights="signed", seed=5
    ),
    "planted --n 21 --a 9 --b 2": lambda: families.planted_partition(21, 9, 2, seed=5)[0],
    "torus --side 3 --weights gaussian": lambda: families.torus(3, weights="gaussian", seed=5),
}


@pytest.mark.parametrize("name", ["instance", "instance.mtx.gz", "instance.txt.xz", "i.bz2"])
@pytest.mark.parametrize("command", CASES)
def test_what_is_written_is_read_back_exactly(cli, tmp_path, command, name):
    assert cli("generate", *command.split(), "--seed", 5, "--out", tmp_path / name)[:2] == (0, "")
    matrix, problem = CASES[command]().toarray(), read(tmp_path / name, problem="maxqp")
    assert np.array_equal(problem.couplings.to_dense(), matrix - np.diag(matrix.diagonal()))
    assert problem.offset == pytest.approx(matrix.trace())


@pytest.mark.parametrize(("family", "kind"), [("sk --n 4", "maxqp"), ("torus --side 3", "maxcut")])
def test_solve_takes_the_output_as_the_familys_problem(cli, tmp_path, family, kind):
    (tmp_path / "out").write_text(cli("generate", *family.split(), "--seed", 1)[1])
    status, out, _ = cli("solve", tmp_path / "out", "--backend", "classical", "--gap", 0.05)
    assert status == 0
    assert f": {kind}, maximise" in out.splitlines()[0]


def test_the_printed_seed_repeats_the_instance(cli):
    _, first, told = cli("generate", "sk", "--n", 5)
    seed = int(told.partition("seed ")[2].partition(",")[0])
    assert cli("generate", "sk", "--n", 5, "--seed", seed)[1] == first
    assert cli("generate", "sk", "--n", 5, "--seed", seed + 1)[1] != first


def test_the_hidden_sides_are_saved(cli, tmp_path):
    graph, truth = tmp_path / "g", tmp_path / "sides.csv"
    cli("generate", "planted", "--n", 10, "--a", 0, "--b", 10, "--out", graph, "--truth", truth)
    assert read(graph).value(np.loadtxt(truth, delimiter=",", skiprows=1)[:, 1]) == 25


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("regular --n 8", "needs --degree"),
        ("regular --n 8 --degree 2.5", "whole number"),
        ("goe --n 8 --degree 3", "--degree does not apply"),
        ("sk --n 1000000000000", "limit"),
        ("sk --n 4 --out g.rudy", "end the name in .mtx"),
        ("sk --n 4 --out absent/g", "cannot write"),
    ],
)
def test_bad_requests(cli, tmp_path, monkeypatch, command, cause):
    monkeypatch.chdir(tmp_path)
    status, out, err = cli("generate", *command.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert not list(tmp_path.iterdir())
