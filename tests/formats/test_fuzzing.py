import random

import pytest

from tests.formats.fuzzing import FILES, attempt


@pytest.mark.slow
@pytest.mark.parametrize("sample", FILES)
def test_a_mutated_file_gives_a_problem_or_an_input_error(tmp_path, sample):
    rng, rounds = random.Random(sample), 120
    assert 0 < sum(attempt(tmp_path, sample, rng) for _ in range(rounds)) < rounds
