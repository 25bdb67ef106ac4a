import pytest

from hu_quantum import InputError, Problem, example, solve
from hu_quantum.problems import families
from hu_quantum.problems.planted import planted_test


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("a", "b", "verdict"), [(26, 4, "planted"), (15, 15, "random")])
def test_planted_is_told_from_random_of_the_same_degree(a, b, verdict, seed):
    graph, sides = families.planted_partition(200, a, b, seed=seed)
    problem = Problem.communities(graph)
    result = solve(problem, backend="classical", gap=0.01, seed=seed)
    assert planted_test(problem, result.sdp_lower, result.sdp_upper).verdict == verdict
    assert (abs(sides.astype(int) @ result.assignment) > 180) == (verdict == "planted")


def test_wide_bounds_decide_nothing():
    assert planted_test(example("karate", problem="communities"), 0, 1e6).verdict == "undecided"


def test_other_problems_are_refused():
    with pytest.raises(InputError, match="communities"):
        planted_test(example("paw"), 0, 1)
