from dataclasses import replace
from fractions import Fraction

import networkx as nx
import pytest

from hu_quantum import Problem, example, solve
from hu_quantum.certificate.recheck import Mismatch
from hu_quantum.classical.exact.checking import check_bound
from hu_quantum.classical.exact.lattice import Lattice
from tests.exact.instances import exact_values, instance


@pytest.mark.parametrize("seed", range(80))
def test_the_sharpened_bound_holds_for_every_assignment(seed):
    problem = instance(seed, 6)
    values, lattice, sign = exact_values(problem), Lattice.of(problem), problem.sign
    best = sign * max(sign * value for value in values.values())
    for assignment, value in values.items():
        verdict = lattice.verdict(problem, assignment, best)
        assert sign * verdict.bound >= sign * best
        assert verdict.closed == (abs(best - value) <= lattice.tolerance)


@pytest.mark.parametrize(
    ("weights", "spacing", "exact"),
    [
        ((1, 1, 1), 2, True),  # every degree is even
        ((3, 6, 9), 3, True),
        ((0.25, 0.5, 1), 0.25, True),
        ((0.1, 0.2, 0.7), 0.1, False),
        ((1 / 3, 2 / 3, 5), 1 / 3, False),
        ((0.01, 0.02, 1234567.89), 0.01, False),
        ((1, 2, 10**14), 1, True),
        ((1, 2**0.5, 3**0.5), 0, False),
        ((1, 1, 1e-30), 0, False),
    ],
)
def test_the_spacing_of_a_triangles_cuts(weights, spacing, exact):
    edges = dict(zip([(0, 1), (1, 2), (0, 2)], weights, strict=True))
    lattice = Lattice.of(Problem.maxcut(edges))
    assert float(lattice.spacing) == pytest.approx(spacing)
    assert (lattice.tolerance == 0) == exact and lattice.tolerance < Fraction(max(weights)) / 10**8


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 3, 2**0.5])
@pytest.mark.parametrize("huge", [1e13, 1e15, 1e18])
def test_a_huge_weight_does_not_excuse_a_lost_edge(unit, huge):
    problem = Problem.maxcut({(0, 1): huge, (1, 2): unit, (2, 3): 3 * unit})
    best, lattice = problem.exact_value([1, -1, 1, -1]), Lattice.of(problem)
    assert lattice.tolerance < unit
    assert not lattice.verdict(problem, [1, -1, -1, 1], best).closed
    assert lattice.verdict(problem, [1, -1, 1, -1], best).closed


def test_the_summary_leads_with_the_distance_from_the_optimum():
    best = solve(example("florentine"), backend="classical", seed=1)
    assert (best.value, best.bound, best.optimal, best.tolerance) == (17, 17, True, 0)
    assert str(best).startswith("answer     optimal: no cut beats 17\n")
    unsure = solve(Problem.maxcut(nx.complete_graph(3)), backend="classical", seed=1)
    unsure = replace(unsure, optimal=False, failure_probability=1e-9)
    assert "at most 0 from optimal: no cut beats 2, but for a chance of 1e-09" in str(unsure)
    risky = replace(best, bound_kind="probabilistic", failure_probability=1e-9)
    with pytest.raises(Mismatch, match="does not prove 17 optimal"):
        check_bound(example("florentine"), risky)
    far = solve(example("karate"), backend="classical", seed=1)
    assert not far.optimal and far.bound == int(far.sdp_upper)
    assert f"at most {far.bound - far.value} from optimal" in str(far).splitlines()[0]
