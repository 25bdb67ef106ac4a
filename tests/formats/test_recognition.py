"""What is taken for an edge list, what is read as something else, and what is refused by name."""

import io

import networkx as nx
import numpy as np
import pytest

from hu_quantum import InputError
from tests.formats.samples import EDGES, ROWS, WEIGHTS, assert_objective, cut, form

FROM_ZERO = "".join(f"{int(i) - 1} {int(j) - 1} {w}\n" for i, j, w in EDGES)
NAMED = "".join(f"v{i} v{j} {w}\n" for i, j, w in EDGES)
MATRIX = "".join(" ".join(f"{w:g}" for w in row) + "\n" for row in WEIGHTS)
WHEEL = nx.wheel_graph(6)


def written(writer, graph=WHEEL):
    stream = io.BytesIO()
    writer(graph, stream)
    return stream.getvalue()


@pytest.mark.parametrize("name", ["input", "input.txt", "input.dimacs", "input.edges"])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("c two clauses\np cnf 4 2\n1 -2 0\n3 4 0\n", "CNF"),
        ("p wcnf 2 1 9\n3 1 2 0\n", "CNF"),
        ("min: +1 x1 x2 -3 x2 ;\n", "OPB"),
        ("NAME\nROWS\n N  cost\nCOLUMNS\n x cost 1\nENDATA\n", "MPS"),
        (written(nx.write_pajek), "Pajek"),
        (written(nx.write_gexf), "GEXF"),
        (written(nx.write_adjlist), "adjacency list"),
        (written(nx.write_multiline_adjlist), "adjacency list"),
        (written(nx.write_graph6), "graph6"),
        ("graph G {\n a -- b;\n b -- c;\n}\n", "DOT"),
        ("<!DOCTYPE html>\n<html lang=en>\n", "HTML"),
        ("{(0, 1): 2.5, (1, 2): 1}", "Python literal"),
        ("[(0, 1), (1, 2)]", "Python literal"),
        (f"version 1\noid sha256:{'0' * 64}\nsize 12\n", "LFS"),
        (b"DIMODBQM\x02\x00", "dimod"),
    ],
    ids=lambda value: value if len(value) < 16 and isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name(read_as, name, text, cause):
    with pytest.raises(InputError, match=cause):
        read_as(name, text)


@pytest.mark.parametrize(
    "text",
    [
        "name: survey\nsize: 12\n",
        "alpha = 1\nbeta = 2\n",
        "(0, 1) 2.5\n(1, 2) 1\n",
        "0: 1 2\n1: 0 2\n2: 0 1\n",
        "a -> b\nb -> c\n",
        "0 1 2 4\n1 2\n2 3 4\n3\n4 5\n",
        "x0*x1,2.5\nx1*x2,-1\n",
        "Oslo,3\nRome,7\n",
        "hello world\n",
        "Not Found\n",
        "Come back.\n",
        "- id: 1\nid: 2\n",
        "2 * (Z0 Z1 + Z1 Z2)\n",
        "These are the notes of our meeting\n",
        "e 1 2\ne 2 3\n",
        "u=1 v=2\nu=2 v=3\n",
    ],
)
def test_text_with_no_sign_of_edges_is_no_graph(read_as, text):
    with pytest.raises(InputError, match="not recognised"):
        read_as("input", text)


@pytest.mark.parametrize(
    ("text", "labels", "notice"),
    [
        ("Rome Oslo\n", ["Rome", "Oslo"], "no two rows share"),
        ("ann bob\ncem dee\n", ["ann", "bob", "cem", "dee"], "no two rows share"),
        ("Al,30,180\nBo,25,170\n", ["Al", "30", "Bo", "25"], "vertices, not weights"),
        ("2 1\n1 0\n", [0, 1, 2], "looks like a header"),
        ("3 2\n2 1\n1 0\n", [0, 1, 2, 3], "looks like a header"),
        ("k=1,k=2,3\nk=2,k=3,4\n", ["k=1", "k=2", "k=3"], ""),
        ("fe80:: fe81::\nfe81:: fe82::\n", ["fe80::", "fe81::", "fe82::"], ""),
    ],
)
def test_small_or_oddly_named_graphs_are_read(read_as, text, labels, notice):
    problem = read_as("input", text)
    assert list(problem.labels) == labels
    assert notice in " ".join(problem.notices)


@pytest.mark.parametrize(
    ("text", "n"),
    [
        (f"4 4\n{FROM_ZERO}", 4),
        (f"6 4\n{FROM_ZERO}", 6),
        (f"4 4 w\n{ROWS}", 4),
        (f"5\n{ROWS}", 5),
        (f"5\n{FROM_ZERO}", 5),
        (f"4\n{FROM_ZERO}", 4),
        (f"5\n4\n{FROM_ZERO}", 5),
        (f"4 4\n{NAMED}", 4),
        (f"p 4 4\n{ROWS}", 4),
        (f"nodes 4\nedges 4\n{ROWS}", 4),
        (f"4 vertices 4 edges\n{ROWS}", 4),
    ],
)
@pytest.mark.parametrize("name", ["input", "input.csv"])
def test_sizes_above_edges(read_as, name, text, n):
    problem = read_as(name, text)
    assert problem.n == n
    x = np.array([1, -1, -1, 1, 1, 1])
    assert problem.value(x[:n]) == cut(x[:4])


def test_sizes_under_a_suffix_or_a_stated_format(read_as):
    assert_objective(read_as("g.edges", f"4 4\n{ROWS}"), cut)
    terms = read_as("q", f"4 4\n{ROWS}", format="coo", problem="qubo")
    assert_objective(terms, lambda x: form(x) / 2)
    assert_objective(read_as("q", f"4\n{FROM_ZERO}", problem="qubo"), lambda x: form(x) / 2)


@pytest.mark.parametrize("sizes", ["4", "4 4"])
def test_sizes_above_a_matrix(read_as, sizes):
    assert_objective(read_as("input", f"{sizes}\n{MATRIX}"), form)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"3\n{ROWS}", "counts neither"),
        (f"4\n5\n{ROWS}", "promise 5"),
        (f"5\n{MATRIX}", "not of the size 5"),
        ("4 3\n0 1\n1 2\n2 3\n", "ambiguous"),
        ("3 2\n0 1\n1 0\n1 2\n2 1\n", "ambiguous"),
        ("3\n0 1 1\n1 0 1\n1 1 0\n", "ambiguous"),
        ("0 0 -1\n1 1 2\n0 1 3\n1 2 1\n", "ambiguous.*linear terms"),
    ],
)
def test_sizes_that_do_not_fit_or_do_not_tell(read_as, text, cause):
    with pytest.raises(InputError, match=cause):
        read_as("input", text)


@pytest.mark.parametrize("first", ["6 4 1", "6 6 4", "4 9 1"])
@pytest.mark.parametrize("name", ["input", "input.edges"])
def test_a_first_edge_that_could_be_a_header_is_mentioned(read_as, name, first):
    assert "header" in " ".join(read_as(name, f"{first}\n{ROWS}").notices)


@pytest.mark.parametrize(
    "text",
    [
        "1,2,-3\n,4,5\n,,6\n",
        "1,,\n2,4,\n-3,5,6\n",
        "1\n2 4\n-3 5 6\n",
        "1 2 -3\n  4  5\n     6\n",
        "3\n1 2 -3\n4 5\n6\n",
        "Costs\n;a;b;c\na;1;2;-3\nb;;4;5\nc;;;6\n",
        "a,b,c\n1,2,-3\n,4,5\n,,6\n",
        "\t0\t1\t2\n0\t1\t\t\n1\t2\t4\t\n2\t-3\t5\t6\n",
    ],
)
def test_a_blank_triangle_is_zeros(read_as, text):
    problem = read_as("m.csv", text, problem="qubo")
    assert [problem.value(x) for x in ([1, 1, 0], [1, 0, 1], [0, 1, 1])] == [7, 4, 15]
    assert "blank triangle" in " ".join(problem.notices)


@pytest.mark.parametrize(
    "text",
    [
        ",2,-3\n,,5\n,,\n",
        ",,\n2,,\n-3,5,\n",
        ",a,b,c\na,,2,-3\nb,,,5\nc,,,\n",
        ",a,b,c\na,,,\nb,2,,\nc,-3,5,\n",
    ],
)
def test_a_blank_triangle_and_diagonal(read_as, text):
    problem = read_as("m.csv", text, problem="maxcut")
    assert [problem.value(x) for x in ([1, 1, -1], [1, -1, 1], [-1, 1, 1])] == [2, 7, -1]


def test_a_hole_in_a_triangle_is_no_zero(read_as):
    with pytest.raises(InputError, match="empty"):
        read_as("m.csv", ",a,b,c\na,1,,3\nb,,4,5\nc,,,6\n")


@pytest.mark.parametrize(
    "graph", [nx.cycle_graph(30), nx.petersen_graph(), WHEEL, nx.path_graph(3)]
)
@pytest.mark.parametrize("code", ["", " 1", " 011", " 10 2"])
def test_metis(read_as, graph, code):
    graph = graph.copy()
    if code == " 1":
        graph.add_node(len(graph))
    nx.set_edge_attributes(graph, {edge: 1 + sum(edge) for edge in graph.edges}, "weight")
    weighted, opening = code.endswith("1"), {" 011": ["5"], " 10 2": ["5", "6"]}.get(code, [])
    cell = "{} {weight}" if weighted else "{}"
    rows = ([cell.format(v + 1, **x) for v, x in graph[u].items()] for u in graph)
    text = "".join(" ".join(opening + row) + "\n" for row in rows)
    problem = read_as("input", f"{len(graph)} {graph.size()}{code}\n{text}")
    x = np.random.default_rng(0).choice([-1, 1], len(graph))
    assert "read as metis" in problem.source
    assert problem.value(x) == nx.cut_size(
        graph, np.flatnonzero(x > 0), weight="weight" if weighted else None
    )


@pytest.mark.parametrize("text", ["term,coefficient\n", "Label;Weight\n"])
def test_a_header_with_no_rows_is_no_edge(read_as, text):
    with pytest.raises(InputError, match=r"no (rows|edges)|empty"):
        read_as("input.csv", text)
