"""Files that state a polynomial: constants, scales and Pauli terms."""

import json

import pytest

from hu_quantum import InputError
from tests.formats.samples import SAMPLES, assert_objective, qubo

OBJECTIVE = "- a + 2 d + [ 6 a * b - 9 b * c + 12 c * d + 16 a * d ] / 2"


@pytest.mark.parametrize(
    "text",
    [
        f"Minimize\n {OBJECTIVE} + 7 Constant\nSubject To\nBounds\n Constant = 1\n",
        f"Minimize\n obj: {OBJECTIVE} +7 @@ObjOffset\nSubject to\nBounds\n 1 <= @@ObjOffset <= 1\n",
        f"\\* Pyomo *\\\n\nmin \no:\n+7 ONE\n{OBJECTIVE}\n\ns.t.\n\nc_e_ONE:\n+1 ONE\n= 1\n\n",
        f"Minimize\n {OBJECTIVE} + k + [ k ^ 2 + 3 k * a ] / 2 - 3 a + 3\nst\n -2 k = -4\n",
        f"Minimize\n {OBJECTIVE} + 7\nSubject To\n dummy: 0 a >= 0\n R1: a <= 1\n R2: >= -1\n",
        f"Minimize\n {OBJECTIVE} + 7 e + 5 f\nBounds\n e = 1\n f <= 0\nBinary\n e f\n",
    ],
)
def test_a_fixed_variable_or_dummy_row_of_an_lp_file(read_as, text):
    problem = read_as("input", f"{text}Binaries\n a b c d\nEnd\n")
    assert list(problem.labels) == list("abcd")
    assert_objective(problem, lambda x: qubo(x) + 7)


@pytest.mark.parametrize(
    ("row", "feasible"),
    [
        ("a + b = 1", [False, True, True, False]),
        ("0 a >= 1", [False] * 4),
        ("a >= 2", [False] * 4),
        ("a >= 1\n a <= 0", [False] * 4),
        ("2 a = 1", [False] * 4),
        ("1e-300 a <= 1e90", [True] * 4),
        ("0 <= 2 a + 3 b <= 4", [True, True, True, False]),
        ("2 >= a + b >= 1 d: 3 <= 5 e: a - b <= 0", [False, True, False, True]),
        ("- a + 2 b - b => 1", [False, True, False, False]),
        ("0.1 a + 0.2 b =< 0.3", [True] * 4),
    ],
)
def test_a_linear_constraint_is_read(read_as, row, feasible):
    problem = read_as("q.lp", f"Minimize\n a - b\nSubject To\n c: {row}\nBinary\n a b\nEnd\n")
    assert [problem.is_feasible(x) for x in ((0, 0), (0, 1), (1, 0), (1, 1))] == feasible


@pytest.mark.parametrize(
    "row", ["[ a * b ] <= 0", "a = 1 -> b = 1", "a <= 1 + b\n - a + b >= 0", "0 <= 2 a"]
)
def test_any_other_constraint_is_refused(read_as, row):
    with pytest.raises(InputError, match=r"only linear|variables first"):
        read_as("q.lp", f"Minimize\n a - b\nSubject To\n c: {row}\nBinary\n a b\nEnd\n")


@pytest.mark.parametrize("format", ["qbsolv", "coo", "biqmac-sparse"])
@pytest.mark.parametrize(
    "layout",
    [
        "# offset: -3\n# scale: 0.5\n{}",
        "% Scale = 5e-1\n{}# constant -3\n",
        "{}# offset=-3\n#scale:.5",
    ],
)
def test_an_offset_and_a_scale_in_comments(read_as, format, layout):
    name, text, *_ = SAMPLES[format]
    problem = read_as(name, layout.format(text))
    assert_objective(problem, lambda x: (qubo(x) - 3) / 2)
    assert "scale × (offset + terms)" in problem.notices[-1]


def test_comments_that_are_not_applied_are_mentioned(read_as):
    assert "ignored" in read_as("g", "# offset: 3\n" + SAMPLES["rudy"][1]).notices[0]
    vague = read_as("q", "c offset 3 for ising\n" + SAMPLES["qbsolv"][1])
    assert_objective(vague, qubo)
    assert "not applied" in vague.notices[0]
    with pytest.raises(InputError, match="line 2: a second offset"):
        read_as("q", "c offset 3\nc offset 4\n" + SAMPLES["qbsolv"][1])


@pytest.mark.parametrize(
    "text",
    [
        "IZZ, 1.5\nZII, -2\nIII, 4\n",
        "term,coefficient\nIZZ,1.5\nZII,-2\nIII,4\n",
        "IZZ;1,5\nZII;-2\nIII;4\n",
        "1.5 * IZZ\n- 2.0 * ZII\n+ 4.0 * III\n",
        "1.5 IZZ - 2 ZII + 4 III\n",
        "(1.5+0j) IZZ\n(-2+0j) ZII\n(4+0j) III\n",
        "('IZZ', 1.5),\n('ZII', -2.0),\n('III', 4.0),\n",
        "4.0 [] +\n1.5 [Z0 Z1] +\n-2.0 [Z2]\n",
        "4 * I(0)\n+ 1.5 * (Z(0) @ Z(1))\n+ -2 * Z(2)\n",
        "1.5 Z0Z1\n-2 Z_2\n4 I\n",
        "ZZ 0 1 1.5\nZ 2 -2\nI 0 4\n",
        '[["IZZ", 1.5], ["ZII", -2], ["III", 4]]',
        '{"IZZ": 1.5, "ZII": -2, "III": 4}',
        '[["ZZ", [0, 1], 1.5], ["Z", [2], -2], ["", [], 4]]',
    ],
)
def test_pauli_terms_are_an_ising_model(read_as, text):
    problem = read_as("input", text)
    assert (problem.kind, problem.sense, problem.n) == ("ising", "min", 3)
    assert [problem.value(x) for x in ([1, 1, 1], [-1, 1, 1], [1, 1, -1])] == [3.5, 0.5, 7.5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ZZZ 1.5\n", "degree above two"),
        ("IZZ 1\nZZ 2\n", "line 2: this label has 2 letters"),
        ("IZZ 1\nZZI (1+2j)\n", "line 2: .*complex"),
        ("IZZ 1\nZZI 2\nZIZ heavy\n", "line 3: expected a Pauli term"),
        ("IZZ,1.5\nZZI,\nZIZ,2\n", "line 2: a cell is empty"),
        ("ZII 1\nIIZ 1\n2 * (ZZI + IZZ)\n", "line 3: expected a Pauli term"),
        ("ZII 1\n-(ZZI\n+ IZZ)\nIIZ 1\n", "line 2: expected a Pauli term"),
        ("IZZ,n/a\nZZI,1\nZIZ,2\n", "line 1: expected a Pauli term"),
        ("IZZ,1\nZZI,(2)\nZIZ,2\n", "line 2: expected a Pauli term"),
        ("IZZ,1,ok\nZZI,2,ok\n", "line 1: expected a Pauli term"),
    ],
)
def test_other_pauli_terms_are_refused(read_as, text, cause):
    with pytest.raises(InputError, match=cause):
        read_as("input", text)


def test_vertices_may_be_named_like_pauli_factors(read_as):
    assert read_as("input", "X1 Y1 2\nY1 Z1 3\n").labels == ("X1", "Y1", "Z1")
    assert 'format="pauli"' in " ".join(read_as("input", "Z0 Z1 2\nX0 X1 3\n").notices)
    assert read_as("input", "X Y\nY Z\n").labels == ("X", "Y", "Z")


BQP = {
    "variable_ids": [9, 4],
    "variable_domain": "boolean",
    "scale": 0.5,
    "offset": 3,
    "linear_terms": [{"id": 4, "coeff": -8}],
    "quadratic_terms": [
        {"id_tail": 4, "id_head": 9, "coeff": 1},
        {"id_tail": 9, "id_head": 4, "coeff": 2},
    ],
}


def test_a_whole_constant_keeps_its_digits(read_as):
    vast = 10**17 + 3
    assert read_as("q.lp", f"Minimize\n {vast} - a\nBinary\n a\nEnd\n").value([1]) == vast - 1
    assert read_as("q.qs", f"# ObjectiveOffset {vast}\n1 1\n1 1 -1\n").value([1]) == vast - 1
    assert "rounded" in read_as("g", f"2 1\n1 2 {vast}\n").notices[0]


def test_bqpjson(read_as):
    problem = read_as("input", json.dumps(BQP))
    assert [problem.value({9: a, 4: b}) for a, b in ((0, 0), (0, 1), (1, 1))] == [1.5, -2.5, -1]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (json.dumps(BQP), {"problem": "ising"}, "variables are binary"),
        (json.dumps(BQP | {"variable_ids": [4]}), {}, "9, which is not declared"),
        (json.dumps(BQP | {"scale": -1}), {}, "scale"),
        ("# vartype=SPIN\n0 1 1\n", {"problem": "qubo"}, "variables are spins"),
        ("# vartype=INTEGER\n0 1 1\n", {}, "SPIN or BINARY"),
        ("0 1 1\n", {"format": "coo"}, 'problem="qubo" or problem="ising"'),
    ],
)
def test_a_model_is_read_as_its_own_kind_or_not_at_all(read_as, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read_as("input", text, **options)
