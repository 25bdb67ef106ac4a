"""What a file or table holds is read as its author meant it, or is named in a notice."""

import io
import itertools
import json
import re

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from hu_quantum import InputError, Problem
from tests.formats.samples import LINEAR, WEIGHTS, assert_objective, cut, form

pytestmark = pytest.mark.filterwarnings("ignore::hu_quantum.InputWarning")

TERMS = [(0, 0, -4), (1, 1, -1), (3, 3, 2), (0, 1, 6), (2, 1, -5), (2, 3, 3)]
TABLE = pd.DataFrame(TERMS, columns=["i", "j", "weight"])
MATRIX = pd.DataFrame(WEIGHTS, index=[*"pqrs"], columns=[*"pqrs"])


def npz(**arrays):
    np.savez(stream := io.BytesIO(), **arrays)
    return stream.getvalue()


def mat(**arrays):
    savemat(stream := io.BytesIO(), arrays)
    return stream.getvalue()


def in_json(**arrays):
    matrix = arrays.pop("J", arrays.pop("Q", None))
    return json.dumps({"matrix": matrix, **arrays}, default=np.ndarray.tolist)


def sparse_npz(**arrays):
    sparse.save_npz(stream := io.BytesIO(), sparse.csr_array(arrays.pop("J")))
    return npz(**np.load(io.BytesIO(stream.getvalue())), **arrays)


def notices(problem):
    return " ".join(problem.notices)


def assert_terms(problem, terms):
    for bits in itertools.product((0, 1), repeat=problem.n):
        x = dict(zip(map(str, problem.labels), bits, strict=True))
        assert problem.value(bits) == sum(w * x[str(u)] * x[str(v)] for u, v, w in terms)


@pytest.mark.parametrize("saved", [npz, mat, in_json, sparse_npz])
def test_fields_and_constants_beside_a_matrix(read_as, saved):
    contents = saved(J=WEIGHTS, fields=LINEAR, offset=7, beta=0.5)
    problem = read_as("input", contents, problem="ising")
    assert_objective(problem, lambda x: form(x) / 2 + LINEAR @ x + 7)
    assert "'beta' is not used" in notices(problem)
    problem = read_as("input", contents)
    assert_objective(problem, form)
    assert re.search("'fields', 'offset', 'beta' are not used.*ising", notices(problem))


@pytest.mark.parametrize("saved", [npz, mat])
def test_c_and_d_are_terms_only_beside_q(read_as, saved):
    problem = read_as("input", saved(Q=WEIGHTS + np.eye(4), c=LINEAR, d=3), problem="qubo")
    assert_objective(problem, lambda x: form(x) + (LINEAR + 1) @ x + 3)
    assert "repeat" not in notices(problem)
    problem = read_as("input", saved(A=WEIGHTS, c=LINEAR, d=3), problem="qubo")
    assert_objective(problem, form)
    assert "'c', 'd' are not used" in notices(problem)


@pytest.mark.parametrize("fields", [[5, 0, -1], {"0": 5, "2": -1}])
def test_fields_beside_edges(read_as, fields):
    text = json.dumps({"edges": [[2, 1, 3], [0, 1, 2]], "h": fields})
    assert read_as("input", text, problem="ising").value({0: 1, 1: 1, 2: -1}) == 5


BQM = dimod.BinaryQuadraticModel({"a": 1}, {"ab": 2}, 3, "SPIN").to_serializable()
LATE = "i,j,weight,k\n" + "".join(f"{k},{k + 1},1,\n" for k in range(300)) + "0,2,1,4\n"


@pytest.mark.parametrize(
    ("contents", "options", "name"),
    [
        ("u,v,t,cost\n0,1,2,5\n1,2,3,6\n", {}, "column 't'"),
        (LATE, {}, "column 'k'"),
        ("0 1 2 5\n1 2 3 6\n", {"weight": 4}, "column 3"),
        ('[{"i": 0, "j": 1, "k": 2, "weight": 5}]', {}, "attribute 'k'"),
        ('{"matrix": [[0, 1], [1, 0]], "maximise": true}', {}, "key 'maximise'"),
        ('{"edges": [["a", "b"]], "h": [1, 2]}', {"problem": "ising"}, "key 'h'"),
        ('{"columns": ["u", "v"], "data": [[0, 1]], "goal": "min"}', {}, "key 'goal'"),
        (json.dumps(BQM | {"cubic": [1]}), {}, "key 'cubic'"),
        ("graph [\nnode [ id 0 mass 4 ] node [ id 1 ] ]", {}, "attribute 'mass'"),
        (npz(J=WEIGHTS, h=np.ones(3)), {"problem": "ising"}, "array 'h'"),
        (mat(Q=WEIGHTS, W=WEIGHTS), {"variable": "Q"}, "variable 'W'"),
    ],
    ids=range(11),
)
def test_what_is_not_used_is_named(read_as, contents, options, name):
    assert f"{name} is not used" in notices(read_as("input", contents, **options))


@pytest.mark.parametrize(
    "contents",
    [
        json.dumps(BQM),
        TABLE[3:].to_csv(),
        *(TABLE[3:].to_json(orient=x) for x in ("split", "table")),
    ],
)
def test_row_numbers_and_descriptions_need_no_notice(read_as, contents):
    assert not read_as("input", contents).notices


@pytest.mark.parametrize("order", [[*"pqrs", "All"], ["All", *"pqrs"], [*"pqrs"]])
def test_totals_of_a_matrix_are_left_out(read_as, order):
    table = MATRIX.assign(All=MATRIX.sum(axis=1))
    table.loc["All"] = table.sum()
    table = table.loc[order]
    for problem in (read_as("m.csv", table.to_csv(), problem="maxcut"), Problem.maxcut(table)):
        assert_objective(problem, cut)
        assert "column of totals 'All'" in notices(problem)


def test_totals_under_another_name_are_mentioned(read_as):
    table = pd.concat([MATRIX, MATRIX.sum().to_frame("Summe").T])
    assert "'Summe' is read as weights" in notices(read_as("m.csv", table.to_csv()))


@pytest.mark.parametrize("row", ["Total,,9", ",Sum:,9", "total,total,9\n,,"])
def test_totals_of_an_edge_list_are_left_out(read_as, row):
    problem = read_as("g.csv", f"from,to,weight\na,b,4\nb,c,5\n{row}\n")
    assert problem.labels == ("a", "b", "c") and "totals" in notices(problem)


@pytest.mark.parametrize("row", ["all,b,9", "sum,total,9", "all,7,9"])
def test_a_vertex_may_be_named_like_a_total(read_as, row):
    assert row[:3] in read_as("g.csv", f"from,to,weight\na,b,4\nb,c,5\n{row}\n").labels


@pytest.mark.parametrize("names", ["abcde", range(5), range(1, 6)])
def test_a_pivot_table_is_aligned_by_its_labels(read_as, names):
    places = [(0, 1, -4), (1, 2, 6), (0, 3, 2), (2, 3, -5), (3, 4, 3)]
    terms = [(names[i], names[j], w) for i, j, w in places]
    table = pd.DataFrame(terms, columns=["source", "target", "weight"])
    pivot = table.pivot_table("weight", "source", "target", fill_value=0)
    assert_terms(Problem.qubo(pivot), terms)
    for text in (pivot.to_csv(), pivot.to_csv(index_label=""), pivot.to_json(orient="split")):
        assert_terms(read_as("input", text, problem="qubo"), terms)


@pytest.mark.parametrize(
    "text",
    [
        TABLE.to_csv(index=False),
        TABLE.to_csv(index=False, header=False),
        TABLE.to_csv(sep=" ", index=False, header=False),
        *(TABLE.to_json(orient=orient) for orient in ("records", "split", "columns")),
    ],
)
def test_the_same_terms_mean_the_same_in_every_table(read_as, text):
    assert_terms(read_as("input", text, problem="qubo"), TERMS)
    assert_terms(Problem.qubo(TABLE), TERMS)
    with pytest.raises(InputError, match=r"ambiguous.*linear terms"):
        read_as("input", text)


@pytest.mark.parametrize("name", ["b ", "B", "b."])
def test_lookalike_names_in_json_are_mentioned(read_as, name):
    text = json.dumps([{"from": "a", "to": "b"}, {"from": name, "to": "c"}])
    assert "read as two vertices" in notices(read_as("input", text))


@pytest.mark.parametrize("prefix", ["", "ns0:"])
@pytest.mark.parametrize(("direction", "total"), [("undirected", 7), ("directed", 3.5)])
def test_parallel_edges_add_up_unless_they_are_directions(read_as, prefix, direction, total):
    graph = nx.MultiDiGraph([(0, 1, {"weight": 2}), (1, 0, {"weight": 5})])
    graphml = "\n".join(nx.generate_graphml(graph)).replace('"directed"', f'"{direction}"')
    if prefix:
        graphml = re.sub(r"<(/?)", rf"<\1{prefix}", graphml).replace("xmlns=", "xmlns:ns0=")
    gml = "\n".join(nx.generate_gml(graph))
    gml = gml.replace("directed 1", f"directed {int(direction == 'directed')}")
    for text in (graphml, gml):
        assert read_as("input", text).value([1, -1]) == total


@pytest.mark.parametrize(
    ("name", "text", "total"),
    [
        ("input", "XX 4 2\nXX 5 6\n", 8),
        ("input", "e 4 2\ne 5 6\n", 8),
        ("g.dot", "0 4 2\n0 5 6\n", 8),
        ("g.coo", "0 4 2\n0 5 6\n", 8),
    ],
)
def test_the_format_that_a_refusal_names_reads_the_file(read_as, name, text, total):
    with pytest.raises(InputError, match='format="edgelist"'):
        read_as(name, text)
    assert read_as(name, text, format="edgelist").value([1, -1, -1]) == total


def test_an_adjacency_list_of_pairs_is_an_edge_list(read_as):
    assert read_as("g.adjlist", "5 6\n6 7\n").value([1, -1, 1]) == 2


def test_terms_under_dimods_suffix_name_the_other_reading(read_as):
    problem = read_as("q.coo", "0 1 5\n1 2 4\n", problem="qubo")
    assert problem.value([1, 1, 1]) == 9 and 'format="edgelist"' in notices(problem)
    assert (
        read_as("q.coo", "0 1 5\n1 2 4\n", problem="qubo", format="edgelist").value([1] * 3) == 18
    )


@pytest.mark.parametrize(
    ("text", "x", "value"),
    [
        (
            '{"edges": [{"ends": [0, 1], "weight": 4}, {"ends": [1, 2], "weight": 5}]}',
            [1, -1, 1],
            9,
        ),
        ('{"shape": [2, 2], "row": [0, 1], "col": [1, 1], "data": [4, 5]}', [1, -1], 1),
        ('[[{}, 4], [{"0": "Z", "2": "Z"}, 5]]', [1, 1, -1], -1),
        ("2=mDIM\n+1\n{+2}\n+1 +1\n0 1 1 2 +4\n1 1 1 1 1\n2 1 2 2 1\n", [1, 1], 8),
        ("Minimize\n obj: 4 p + 5 q\nBounds\n q >= 0.25\nBinaries\n p q\nEnd\n", [1], 9),
    ],
)
def test_other_plain_spellings(read_as, text, x, value):
    assert read_as("input", text).value(x) == value
