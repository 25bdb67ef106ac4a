"""The public instances, against their published sizes and optima."""

import csv

import networkx as nx
import numpy as np
import pytest
import scipy.io

from hu_quantum import read, solve

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def index(instances):
    return list(csv.DictReader((instances / "index.csv").read_text().splitlines()))


def test_every_file_is_read_as_what_it_is(instances, index):
    kinds = {"graph": "maxcut", "matrix": "maxqp"}
    for row in index:
        problem = read(instances / row["path"])
        expected = int(row["n"]), kinds.get(row["kind"], row["kind"])
        assert (problem.n, problem.kind) == expected, row["path"]
        assert problem.sense == ("min" if row["format"] == "qbsolv" else row["sense"] or "max")


@pytest.mark.slow
def test_proved_optima(instances, index):
    found, published = {}, {}
    for row in (row for row in index if row["best_is_proven"]):
        for k, optimum in enumerate(row["best_known"].split(";"), 1):
            options = {"index": k} if ";" in row["best_known"] else {}
            problem = read(instances / row["path"], sense=row["sense"], **options)
            found[row["path"], k] = solve(problem, backend="classical", seed=1).value
            published[row["path"], k] = int(optimum)
    assert found == published
    assert len(found) == 21


def test_bqp50_agrees_across_its_three_formats(instances):
    biqmac = read(instances / "biqmac/bqp50-1.sparse")
    qbsolv = read(instances / "qbsolv/bqp50_1.qubo", sense="max")
    orlib = read(instances / "orlib/bqp50.txt", index=1)
    for x in np.random.default_rng(0).integers(2, size=(50, 50)):
        assert -biqmac.value(x) == qbsolv.value(x) == orlib.value(x)


@pytest.mark.parametrize("name", ["west0067", "LFAT5", "full_symmetric"])
def test_matrix_market_agrees_with_scipy(instances, name):
    path = instances / "mtx" / f"{name}.mtx"
    problem, matrix = read(path), scipy.io.mmread(path)
    for x in np.random.default_rng(0).choice([-1, 1], (10, problem.n)):
        assert problem.value(x) == pytest.approx(x @ (matrix @ x))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "reader"),
    [
        ("edgelist/CA-GrQc.txt", lambda path: nx.read_edgelist(path, nodetype=int)),
        ("edgelist/samplike1.txt", lambda path: nx.read_edgelist(path, nodetype=int)),
        ("gml/football.gml", nx.read_gml),
    ],
)
def test_graphs_agree_with_networkx(instances, name, reader):
    problem, graph = read(instances / name), reader(instances / name)
    x = np.random.default_rng(0).choice([-1, 1], problem.n)
    side = {label for label, spin in zip(problem.labels, x, strict=True) if spin > 0}
    assert problem.value(x) == nx.cut_size(graph, side)


def test_sdpa_gives_the_published_sdp_value(instances):
    result = solve(read(instances / "sdplib/mcp100.dat-s"), backend="classical", seed=1)
    assert result.sdp_lower <= 226.1574 <= result.sdp_upper
    assert result.gap < 0.01
