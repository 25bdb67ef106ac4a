from fractions import Fraction
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hu_quantum import InputError, Problem, plot, solve
from hu_quantum.keywords import errors_for_caller, for_caller, on_command_line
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
    ("written", "in_python"),
    [
        ("raise --time-limit for more", "raise time_limit= for more"),
        ("use --backend classical, or --eps 0.1", 'use backend="classical", or eps=0.1'),
        ("pass --yes or --no-local-search", "pass confirm=True or local_search=False"),
        ("cannot write a--b, --out.json or '--x'", "cannot write a--b, --out.json or '--x'"),
    ],
)
def test_options_are_spelled_as_the_caller_gives_them(written, in_python):
    with pytest.raises(InputError) as caught, errors_for_caller():
        raise InputError(written)
    assert str(caught.value) == in_python
    with on_command_line():
        assert for_caller(written) == written
