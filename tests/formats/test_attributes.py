"""Graphs with attributes, in GML, GraphML, JSON and networkx's rows: nothing is dropped."""

import json

import pytest

from hu_quantum import InputError

NODES = '<node id="a"/><node id="b"/><node id="c"/>'
PATH = '<edge source="a" target="b"/><edge source="b" target="c"><data key="k">2</data></edge>'


def graphml(body, keys=""):
    return f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}{body}</graphml>'


def gml(attribute):
    nodes = 'node [ id 0 label "1e5" ] node [ id 1 ]'
    return f"graph [\n{nodes}\nedge [ source 0 target 1 {attribute} ] ]"


@pytest.mark.parametrize("numeral", ["2e-05", "-3E+2", "1e3", "1.5e-3", "4.E2", ".5e1", "+7e0"])
def test_gml_exponents(read_as, numeral):
    assert read_as("input", gml(f"weight {numeral}")).value([1, -1]) == float(numeral)


@pytest.mark.parametrize(
    "key",
    [
        'id="k" attr.name="weight" attr.type="double"',
        'id="k" for="all" attr.name="weight" attr.type="int"',
        "for='edge' id='k' attr.name='Weight'",
    ],
)
def test_graphml_defaults(read_as, key):
    text = graphml(f"<graph>{NODES}{PATH}</graph>", f"<key {key}><default>5</default></key>")
    assert read_as("input", text).value([1, -1, 1]) == 7


def test_a_graph_in_a_comment_is_no_second_graph(read_as):
    body = f'<!-- <graph/> --><graph>{NODES}<edge source="a" target="b"/></graph>'
    assert read_as("input", graphml(body)).value([1, -1, 1]) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (gml("weight 2kg"), "line 3: '2kg' is no number"),
        (gml("length 2"), "numeric ones: 'length'"),
        (gml("") + "\n" + gml(""), "more than one graph"),
        ("graph [\nnode [ id 0 graph [ node [ id 1 ] ] ] ]", "nested"),
        (graphml(f"<graph>{NODES}</graph>\n<graph/>"), "line 2: a second graph"),
        (graphml(f'<graph><node id="n"><graph>{NODES}</graph></node></graph>'), "nested"),
        (graphml("<graph>" + '<edge id="e" source="a" target="b"/>' * 2 + "</graph>"), "same id"),
        ('[{"source": 0, "target": 1, "km": 2, "toll": 3}]', "'km', 'toll'"),
        ('{"nodes": [0, 1], "edges": [[0, 2]]}', "2, which is not among the vertices"),
        ('{"edges": [[0, 1]], "edges": [[1, 2]]}', "'edges' twice"),
        ('{"edges": [[0, 1, 2, 3]]}', "edge 1 is"),
        ('{"edges": [[0, 1],\n[1, ', "line 2: not valid JSON"),
        ('{"source": 0, "target": 1}\n{"source": 1}\n', "end of edge 2 is missing"),
        ('{"edges": [[0, 1], [NaN, 2]]}', "end of edge 2 is missing"),
        ('{"two\\nlines": 1}', r"keys two\\nlines is"),
        ('{"h": {"0": 1}, "J": {"0,1": 2}}', "keys h, J is no known layout"),
        ("[[0, 1, 2], [1, 2, 3], [0, 2, 1]]", "ambiguous"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_what_would_be_dropped_or_guessed_is_refused(read_as, text, cause):
    with pytest.raises(InputError, match=cause):
        read_as("input", text)


@pytest.mark.parametrize(
    "document",
    [
        [["a", "b", 3], ["b", "c", 4]],
        {"edges": [["a", "b"], ["b", "c"]], "weights": [3, 4]},
        {"Edges": [["a", "b", {"weight": 3}], ["b", "c", {"weight": 4}]]},
        [{"from": "a", "to": "b", "value": 3}, {"from": "b", "to": "c", "value": 4}],
        {
            "nodes": [{"name": "a"}, {"name": "b"}, {"name": "c"}],
            "links": [
                {"source": 0, "target": 1, "value": 3},
                {"source": 1, "target": 2, "value": 4},
            ],
        },
        {"graph": {"edges": [{"u": "a", "v": "b", "w": 3}, {"u": "b", "v": "c", "w": "4"}]}},
    ],
)
def test_layouts_of_json(read_as, document):
    problem = read_as("input", json.dumps(document))
    assert [problem.value(dict(zip("abc", x, strict=True))) for x in ([1, -1, 1], [1, 1, -1])] == [
        7,
        4,
    ]


@pytest.mark.parametrize(
    ("text", "options", "total", "notice"),
    [
        ("0 1 {'cost': 3}\n1 2 {'cost': 4}\n", {}, 7, "'cost' is read as the weights"),
        ("0 1 {'km': 3}\n1 2 {'km': 4}\n", {}, 2, "numeric ones: 'km'"),
        (
            "0 1 {'km': 3, 'weight': 9}\n1 2 {'km': 4, 'weight': 9}\n",
            {"weight": "km"},
            7,
            "'weight' is not",
        ),
        ("0 1 {'weight': 3}\n1 2 {'weight': 4}\n", {"weight": "none"}, 2, "'weight' is not"),
        ("0 1 {}\n1 2 {'weight': 4}\n", {}, 5, "1 edge with no 'weight'"),
        ("0,1,{'style': {'weight': 9}, 'weight': 3}\n1,2,{'weight': 4}\n", {}, 7, "'style' is not"),
        ('{"edges": [[0, 1], [1, 2]], "offset": 5}', {}, 2, "'offset' is not used"),
        ('[{"a": 0, "b": 1}, {"a": 1, "b": 2}]', {"columns": "a,b"}, 2, ""),
    ],
)
def test_other_attributes_are_used_or_mentioned(read_as, text, options, total, notice):
    problem = read_as("input", text, **options)
    assert problem.value([1, -1, 1]) == total
    assert notice in " ".join(problem.notices) and bool(notice) == bool(problem.notices)


@pytest.mark.parametrize(
    "document",
    [
        [[["a", "b"], 5], [["b", "c"], 2]],
        {"edges": [[["a", "b"], 5.0], [["b", "c"], {"weight": 2}]]},
        *(
            {
                "graph": {
                    "nodes": {"a": {}, "b": {}, "c": {}},
                    "edges": [
                        {"source": "a", "target": "b", key: {"weight": 5}},
                        {"source": "b", "target": "c", key: {"weight": 2}},
                    ],
                }
            }
            for key in ("metadata", "properties")
        ),
    ],
)
def test_weights_beside_a_pair_or_one_level_down(read_as, document):
    problem = read_as("input", json.dumps(document))
    assert problem.value({"a": 1, "b": -1, "c": 1}) == 7
    assert problem.value({"a": 1, "b": 1, "c": -1}) == 2


def test_vertices_by_name_are_kept_without_an_edge(read_as):
    document = {"nodes": {"a": {}, "b": {}, "c": {}}, "edges": [["a", "b"]]}
    assert read_as("input", json.dumps(document)).n == 3


@pytest.mark.parametrize("extra", [{"sense": "min"}, {"nodes": 5}])
def test_a_key_that_would_change_the_problem_is_mentioned(read_as, extra):
    problem = read_as("input", json.dumps({"edges": [[0, 1], [1, 2]], **extra}))
    assert f"{next(iter(extra))!r} is not used" in " ".join(problem.notices)
