import itertools
import math
import time
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from hu_quantum import Problem, read, solve
from hu_quantum.problems.families import erdos_renyi, torus
from hu_quantum.rounding.compiled_walks import Landscape, Walks, merged, tabu_walk
from hu_quantum.rounding.pruning import Pruned
from hu_quantum.rounding.search import CompiledSearch
from tests.couplings import SHAPES, couplings_of, shaped
from tests.references import brute_force
from tests.rounding.test_rounding import found, values


def every_assignment(n):
    return np.array(list(itertools.product([-1, 1], repeat=n)), np.int8).reshape(2**n, n)


def searched(problem, seed=0, **options):
    return solve(problem, backend="classical", seed=seed, **options)


@given(
    st.integers(2, 12),
    st.floats(0, 0.7),
    st.sampled_from(["signed", "gaussian"]),
    st.integers(0, 99),
)
def test_pruning_shifts_every_value_of_the_core_alike_and_keeps_the_optimum(
    n, density, weights, seed
):
    couplings = couplings_of(
        erdos_renyi(n, density * (n - 1), weights=weights, seed=seed).toarray()
    )
    pruned = Pruned(couplings, np.random.default_rng(seed), math.inf)
    spins = every_assignment(pruned.core.n)
    whole = values(couplings, pruned.extended(spins))
    assert np.all(np.diff(pruned.core.entries.indptr) > 3)
    assert np.ptp(whole - values(pruned.core, spins)) < 1e-12
    assert whole.max() == pytest.approx(brute_force(couplings.to_dense()))


def test_a_long_path_is_cut_completely():
    assert searched(Problem.maxcut(nx.path_graph(20_000))).value == 19_999


def test_a_chain_in_random_fields_is_solved_as_by_dynamic_programming():
    links, fields = np.random.default_rng(0).standard_normal((2, 3000))
    signs = np.array([-1, 1])
    least = fields[0] * signs
    for link, field in zip(links[1:], fields[1:], strict=True):
        least = (least + link * np.outer(signs, signs)).min(axis=1) + field * signs
    chain = [(i - 1, i, links[i]) for i in range(1, 3000)]
    assert searched(Problem.ising(chain, fields)).value == pytest.approx(least.min())


@pytest.mark.parametrize(("shape", "dtype"), [("plain", "f4"), ("low-rank", "f8")])
def test_walks_visit_spins_with_their_boltzmann_weights(shape, dtype):
    couplings, temperature, seen = shaped(shape, n=6), 4.0, []
    walks = Walks(Landscape(couplings, dtype), every_assignment(6), np.random.default_rng(0))
    for _ in range(2000):
        walks.sweep(np.full((3, 1), temperature))
        seen.append(values(couplings, walks.spins))
    levels = values(couplings, every_assignment(6))
    expected = np.average(levels, weights=np.exp(levels / temperature))
    assert np.mean(seen) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("shape", SHAPES)
def test_compiled_values(shape):
    couplings = shaped(shape)
    spins = np.random.default_rng(0).choice(np.array([-1, 1], np.int8), (7, 30))
    assert couplings.compiled_values(spins) == pytest.approx(values(couplings, spins))


def test_a_tabu_walk_finds_the_optimum():
    couplings = shaped("plain", n=16)
    best = tabu_walk(couplings, np.ones(16, np.int8), 2000, np.random.default_rng(0))
    assert values(couplings, best[None])[0] == pytest.approx(brute_force(couplings.to_dense()))


def test_merging_takes_from_each_solution_the_part_that_it_has_right():
    ferromagnet, spins = couplings_of(torus(10).toarray()), np.ones((2, 10, 10), np.int8)
    spins[0, 1:3, 1:3] = spins[1, 5:9, 5:9] = -1
    for sign in (1, -1):
        assert abs(merged(ferromagnet, spins.reshape(2, 100) * np.int8([[1], [sign]])).sum()) == 100


@pytest.mark.parametrize("penalty", [2, 1e3, 1e9])
def test_the_size_of_a_penalty_does_not_hide_a_planted_independent_set(penalty):
    edges = sparse.triu(erdos_renyi(300, 24, seed=0)).toarray()
    edges[:75, :75] = 0
    problem = Problem.qubo(penalty * edges - np.eye(300))
    spins = found(problem.couplings).spins[0]
    assert problem.value(problem.assignment(spins)) <= -75


@pytest.mark.parametrize("scale", [1e-200, 1e90])
def test_scale_does_not_matter(scale):
    plain = shaped("plain", n=300)
    scaled = couplings_of(plain.to_dense() * scale)
    best = values(plain, found(plain).spins)[0]
    assert values(plain, found(scaled).spins)[0] >= 0.995 * best


def test_a_small_instance_with_a_deceptive_relaxation(instances):
    problem = read(instances / "exact/w01_100.2")
    assert [searched(problem, seed).value for seed in range(10)] == [676] * 10


@pytest.mark.parametrize(("shape", "n"), [("plain", 40), ("plain", 400), ("low-rank", 300)])
def test_search_time_is_spent_and_never_loses(shape, n):
    couplings = shaped(shape, n)
    brief, started = found(couplings), time.monotonic()
    longer = found(couplings, search_time=0.3)
    assert time.monotonic() - started >= 0.3
    assert values(couplings, longer.spins)[0] >= values(couplings, brief.spins)[0]


def test_ctrl_c_in_a_long_search_keeps_its_best(monkeypatch):
    def interrupt(self, end):
        yield np.zeros(5)
        raise KeyboardInterrupt

    problem = Problem.maxcut(erdos_renyi(400, 10, seed=0))
    brief = searched(problem)
    monkeypatch.setattr(CompiledSearch, "_progress_until", interrupt)
    stopped = searched(problem, search_time=1000)
    assert stopped.status == "interrupted"
    assert stopped.value >= brief.value > brief.rounded_value


@pytest.mark.parametrize(
    ("n", "step"), [(40, "search.numpy_search"), (1200, "search.Temperatures.at")]
)
def test_ctrl_c_early_in_a_search_keeps_what_rounding_found(n, step):
    problem = Problem.maxcut(erdos_renyi(n, 6, seed=0))
    with mock.patch(f"hu_quantum.rounding.{step}", side_effect=KeyboardInterrupt):
        stopped = searched(problem)
    assert stopped.status == "interrupted"
    assert stopped.value >= searched(problem, local_search=False).value


@pytest.mark.slow
def test_a_tour_posed_with_penalties_is_found_by_default():
    """Towns on a circle are best visited in their order, which single flips seldom find."""
    n, rng = 16, np.random.default_rng(0)
    angles = rng.permutation(np.sort(rng.uniform(0, 2 * np.pi, n)))
    distances = np.rint(100 * np.abs(np.exp(1j * angles[:, None]) - np.exp(1j * angles)))
    order, one_hot = np.argsort(angles), 1 - 2 * np.eye(n)
    penalties = 400 * (np.kron(np.eye(n), one_hot) + np.kron(one_hot, np.eye(n)))
    steps = np.kron(np.roll(np.eye(n), 1, axis=1), distances)
    problem = Problem.qubo((steps + steps.T) / 2 + penalties, offset=800 * n)
    assert solve(problem, seed=1).value == distances[order, np.roll(order, 1)].sum()


@pytest.mark.parametrize("seed", range(3))
def test_a_small_system_of_equations_is_solved_by_default(seed):
    rng = np.random.default_rng(seed)
    rows = rng.integers(1, 60, (3, 20))
    sides = rows @ rng.integers(2, size=20)
    problem = Problem.qubo(rows.T @ rows - 2 * np.diag(sides @ rows), offset=int(sides @ sides))
    assert solve(problem, backend="classical", seed=seed).value == 0
