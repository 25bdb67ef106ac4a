from fractions import Fraction
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hu_quantum import InputError, Problem, plot, solve
from hu_quantum.errors import Option, as_flag, spelling
from hu_quantum.text import interval


@given(st.floats(-1e100, 1e100, allow_subnormal=False) | st.floats(1e8, 1e22))
def test_printed_bounds_hold(bound):
    lower, upper = map(Fraction, interval(bound, bound).split(" to "))
    assert lower <= bound <= upper


def test_large_integers_are_printed_in_full():
    result = solve(Problem.qubo([[-1, 3], [0, -2]], offset=10**17), backend="classical", seed=1)
    assert "99999999999999998 (99999999999999998 by" in str(result)
    assert "99999999999999984 to 100000000000000000" in str(result)


def test_any_label_leaves_an_svg_well_formed(tmp_path):
    problem = Problem.maxcut([("a\ufffe", "\uffff"), ("\uffff", "--\x0b<")])
    plot(solve(problem, backend="classical", seed=1), problem, path=tmp_path / "cut.svg")
    assert ElementTree.parse(tmp_path / "cut.svg").getroot().tag.endswith("svg")


@pytest.mark.parametrize(
    ("option", "keyword", "flag"),
    [
        (Option("time_limit"), "time_limit=", "--time-limit"),
        (Option("backend", "classical"), 'backend="classical"', "--backend classical"),
        (Option("eps", 0.1), "eps=0.1", "--eps 0.1"),
        (Option("confirm", True), "confirm=True", "--yes"),
        (Option("local_search", False), "local_search=False", "--no-local-search"),
    ],
)
def test_options_are_spelled_as_the_caller_gives_them(option, keyword, flag):
    assert str(option) == keyword
    with spelling(as_flag):
        assert str(option) == flag


def test_a_users_own_text_is_never_respelled():
    with pytest.raises(InputError, match="' --eps 1'"):
        solve(Problem.maxcut([(0, 1)]), backend=" --eps 1")
