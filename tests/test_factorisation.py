"""``factorise`` against planted factors, and its refusals against brute force."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import hadamard

import hu_quantum as hq
from hu_quantum import factorisation as search

SIGNS, BITS = (-1, 1), (0, 1)
both_alphabets = pytest.mark.parametrize("alphabet", [SIGNS, BITS], ids=["signs", "bits"])


def planted(n, rank, alphabet=SIGNS, seed=0, columns=20):
    rng = np.random.default_rng(seed)
    factor = rng.choice(alphabet, (n, rank))
    return factor, factor @ rng.standard_normal((rank, columns))


def mixed(factor):
    return factor @ np.random.default_rng(0).standard_normal((factor.shape[1], 20))


def columns_of(factor):
    """Up to order, and up to sign where there are signs."""
    return sorted((factor * np.where(factor[0] < 0, -1, 1)).T.tolist())


def assert_recovers(factor, matrix, alphabet=SIGNS, **options):
    found = hq.factorise(matrix, alphabet=alphabet, seed=0, **options)
    assert columns_of(found.factor) == columns_of(factor)
    return found


def refusal(matrix, **options):
    with pytest.raises(hq.InputError) as caught:
        hq.factorise(matrix, **{"seed": 0, **options})
    assert "\n" not in str(caught.value)
    return str(caught.value)


def suggested_tolerance(message):
    return float(re.search(r"tolerance=(\S+)", message)[1])


@pytest.fixture
def solves(monkeypatch):
    """The options and the result of each call of ``solve``."""
    calls = []

    def recorded(problem, **options):
        calls.append((options, hq.solve(problem, **options)))
        return calls[-1][1]

    monkeypatch.setattr(search, "solve", recorded)
    return calls


@pytest.mark.slow
@both_alphabets
@pytest.mark.parametrize(("n", "rank", "seeds"), [(30, 4, 20), (100, 8, 4), (200, 12, 2)])
def test_hamiltonian_updates_alone_recover_a_planted_factor(n, rank, seeds, alphabet, solves):
    for seed in range(seeds):
        factor, matrix = planted(n, rank, alphabet, seed, columns=rank + seed)
        found, weights = hq.factorise(matrix, alphabet=alphabet, seed=seed)
        assert found.dtype.kind == "i"
        assert np.allclose(found @ weights.T, matrix, rtol=0, atol=1e-11)
        assert columns_of(found) == columns_of(factor)
    assert {(options["local_search"], result.oracle) for options, result in solves} == {
        (False, "dense")
    }


def test_a_unique_answer_does_not_depend_on_the_seed():
    matrix = planted(30, 4)[1]
    first, second = hq.factorise(matrix, seed=1), hq.factorise(matrix)
    assert np.array_equal(first.factor, second.factor)
    assert (first.factor[0] == 1).all()
    assert (np.diff(np.linalg.norm(first.weights, axis=0)) < 0).all()


def test_a_seed_fixes_one_of_several_answers():
    matrix = mixed(hadamard(16)[:, :4])
    answers = [hq.factorise(matrix, seed=seed) for seed in (0, 0, 1, 2, 3)]
    assert np.array_equal(answers[0].factor, answers[1].factor)
    assert len({str(columns_of(factor)) for factor, _ in answers}) > 1
    for factor, weights in answers:
        assert set(factor.flat) == {-1, 1}
        assert np.allclose(factor @ weights.T, matrix)


def test_a_rank_above_schur_independence_is_still_tried():
    assert_recovers(*planted(30, 10))


@pytest.mark.parametrize("share", [0.15, 0.85])
def test_columns_of_bits_are_not_complemented(share):
    factor = (np.random.default_rng(0).random((100, 5)) < share).astype(int)
    factor[:2] = 0
    assert_recovers(factor, mixed(factor), BITS)


def test_groups_that_add_up_to_all_ones_are_recovered():
    factor = np.repeat(np.eye(5, dtype=int), [30, 8, 5, 2, 1], axis=0)
    assert_recovers(factor, mixed(factor), BITS)


def test_a_column_of_ones_is_recovered():
    factor = (np.random.default_rng(0).random((60, 5)) < 0.3).astype(int)
    factor[:, 2] = 1
    assert_recovers(factor, mixed(factor), BITS)


@pytest.mark.slow
@both_alphabets
def test_a_tall_matrix_is_sampled_and_its_rare_rows_count(alphabet, solves):
    factor = planted(20_000, 5, alphabet)[0]
    factor[:, 1] = factor[:, 0]
    factor[[77, 12_345], 1] = sum(alphabet) - factor[[77, 12_345], 0]
    found, weights = hq.factorise(mixed(factor), alphabet=alphabet, seed=0)
    assert set(found.flat) == set(alphabet)
    assert np.allclose(found @ weights.T, mixed(factor))
    assert max(result.n for _, result in solves) < 300


@pytest.mark.slow
def test_one_bad_row_of_a_tall_matrix_is_noticed():
    matrix = planted(5000, 3)[1]
    matrix[4321] = 0
    assert "has no ±1 factorisation" in refusal(matrix)


@pytest.mark.parametrize(
    ("matrix", "alphabet", "factor", "weights"),
    [
        ([[-3]], SIGNS, [[1]], [[-3]]),
        ([[-3]], BITS, [[1]], [[-3]]),
        ([[1, 2]], SIGNS, [[1]], [[1], [2]]),
        ([[-2], [2], [2]], SIGNS, [[1], [-1], [-1]], [[-2]]),
        ([[0], [2], [2]], BITS, [[0], [1], [1]], [[2]]),
        ([[5, 5], [5, 5]], BITS, [[1], [1]], [[5], [5]]),
        ([[True], [False]], BITS, [[1], [0]], [[1]]),
    ],
)
def test_rank_one(matrix, alphabet, factor, weights):
    found = hq.factorise(matrix, alphabet=alphabet, seed=0)
    assert found.factor.tolist() == factor
    assert np.allclose(found.weights, weights)


def test_the_zero_matrix_has_no_columns():
    factor, weights = hq.factorise(np.zeros((3, 2)))
    assert (factor.shape, weights.shape) == ((3, 0), (2, 0))


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_any_scale(scale):
    factor, matrix = planted(30, 4)
    found, weights = assert_recovers(factor, scale * matrix)
    assert np.allclose(found @ (weights / scale).T, matrix)


def test_badly_conditioned_weights():
    factor = planted(30, 4)[0]
    assert_recovers(factor, mixed(factor * [1, 1e-3, 1e-6, 1e-9]))


@pytest.mark.parametrize("form", [np.float32, sparse.csr_array, sparse.coo_matrix, list])
def test_other_forms_of_matrix(form):
    factor, matrix = planted(30, 4)
    assert_recovers(factor, form(matrix))


def test_a_frame():
    factor, matrix = planted(30, 4)
    assert_recovers(factor, pytest.importorskip("pandas").DataFrame(matrix.astype(np.float32)))


@pytest.mark.slow
@both_alphabets
def test_noise_is_refused_with_a_tolerance_that_works(alphabet):
    factor, matrix = planted(40, 4, alphabet)
    matrix += 0.01 * np.random.default_rng(1).standard_normal(matrix.shape)
    message = refusal(matrix, alphabet=alphabet)
    assert "of rank 4" in message
    assert_recovers(factor, matrix, alphabet, tolerance=suggested_tolerance(message))


def test_a_fit_to_the_rounding_warns_with_a_tolerance_that_works():
    factor, matrix = planted(40, 4)
    with pytest.warns(hq.InputWarning, match="8 distinct rows") as caught:
        hq.factorise(matrix.round(3), seed=0)
    assert caught[0].filename == __file__
    assert_recovers(factor, matrix.round(3), tolerance=suggested_tolerance(str(caught[0].message)))


def test_columns_that_pass_alone_must_also_fit_together():
    factor, matrix = planted(40, 4, columns=4)
    matrix += 1e-3 * np.random.default_rng(1).standard_normal(matrix.shape)
    misfit = matrix - factor @ np.linalg.lstsq(factor, matrix, rcond=None)[0]
    error = np.linalg.norm(misfit) / np.linalg.norm(matrix)
    assert "miss the matrix by" in refusal(matrix, tolerance=0.99 * error)
    assert_recovers(factor, matrix, tolerance=1.01 * error)


@both_alphabets
def test_a_proof_that_there_is_none_agrees_with_brute_force(alphabet):
    matrix = np.random.default_rng(0).standard_normal((12, 2))
    vectors = np.array([x for x in product(alphabet, repeat=12) if any(x)]).T
    assert np.linalg.lstsq(matrix, vectors, rcond=None)[1].min() > 0.01
    assert "the SDP's bound rules out" in refusal(matrix, alphabet=alphabet)


@both_alphabets
@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_factorisation_that_exists_is_never_ruled_out(alphabet, noise, monkeypatch):
    monkeypatch.setattr(search, "_TRIES", ())
    for seed, (n, rank) in enumerate([(5, 1), (30, 4), (400, 3)]):
        matrix = planted(n, rank, alphabet, seed)[1]
        errors = noise * np.random.default_rng(9).standard_normal(matrix.shape)
        tolerance = np.linalg.norm(errors) / np.linalg.norm(matrix + errors) + 1e-12
        message = refusal(matrix + errors, alphabet=alphabet, tolerance=tolerance)
        assert "none is ruled out" in message


@pytest.mark.slow
@both_alphabets
def test_a_partial_factor_claims_no_proof(alphabet):
    factor = planted(30, 4, alphabet)[0].astype(float)
    factor[:, 3] = np.random.default_rng(1).standard_normal(30)
    message = refusal(mixed(factor), alphabet=alphabet)
    assert "none is ruled out: the search found 3 of" in message


def test_a_rank_that_is_too_high():
    rng = np.random.default_rng(0)
    assert "it is 15, the method is meant for up to 8" in refusal(rng.standard_normal((30, 15)))
    assert "the limit is 50" in refusal(rng.standard_normal((3000, 51)))
    message = refusal(planted(30, 4, columns=4)[1].T)
    assert "every invertible factor fits" in message
    assert "transpose" in message


@pytest.mark.parametrize(
    ("matrix", "options", "words"),
    [
        ([[1, np.nan]], {}, "entry (0, 1) is nan"),
        ([[1], [np.inf]], {}, "entry (1, 0) is inf"),
        ([[1j]], {}, "complex"),
        ([[1, 2], [3]], {}, "rows of equal length"),
        ("m.csv", {}, "no array of real numbers"),
        ([1, -1], {}, "two dimensions"),
        ([[]], {}, "empty"),
        (sparse.coo_array((10**7, 10**7)), {}, "GB are free"),
        ([[1]], {"alphabet": (1, 2)}, "give (-1, 1) or (0, 1)"),
        ([[1]], {"alphabet": 2}, "give (-1, 1) or (0, 1)"),
        ([[1]], {"tolerance": 0}, "above 0 and below 1"),
        ([[1]], {"tolerance": 1e-15}, "1e-14 or more"),
        ([[1]], {"seed": -1}, "whole number"),
    ],
)
def test_bad_input(matrix, options, words):
    assert words in refusal(matrix, **options)


def test_ctrl_c_within_a_solve_ends_the_search(monkeypatch):
    def interrupted(problem, **options):
        return replace(hq.solve(problem, **options), status="interrupted")

    monkeypatch.setattr(search, "solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        hq.factorise(planted(30, 4)[1])


def test_a_tolerance_that_cuts_the_rank_short_is_named():
    rng = np.random.default_rng(0)
    matrix = rng.choice([-1, 1], (40, 4)) @ rng.normal(size=(4, 4))
    with pytest.raises(hq.InputError, match="lower tolerance if it cut the rank short"):
        hq.factorise(matrix, tolerance=0.05, seed=1)
    assert hq.factorise(matrix, seed=1).factor.shape == (40, 4)
