from hu_quantum import example, solve


def test_florentine_classically():
    result = solve(example("florentine"), backend="classical", seed=1)
    assert result.value == 17
    assert result.sdp_lower <= 17.58132 <= result.sdp_upper
