import json
from pathlib import Path

import pytest

from hu_quantum import InputError, Problem, Result, example, solve, verify
from hu_quantum.io import files as atomic

SAMPLES = sorted(Path(__file__).parent.glob("samples/result-v*.json"))
KEYS = (
    "format_version problem sense n backend method seed status value assignment labels "
    "rounded_value sdp_lower sdp_upper bound_kind iterations hamiltonian history resources"
)


def test_a_result_survives_its_file(tmp_path):
    result = solve(example("paw"), seed=0)
    result.save(tmp_path / "result.json")
    assert Result.load(tmp_path / "result.json").to_json() == result.to_json()
    document = json.loads(result.to_json())
    assert {*KEYS.split()} <= {*document}
    assert {*document["hamiltonian"]} == {"a", "d", "norm"}


def test_the_samples_of_each_format_version_open_whole():
    assert {json.loads(path.read_text())["format_version"] for path in SAMPLES} == {1, 2, 3, 4}
    for path in SAMPLES:
        result = Result.load(path)
        saved, written = json.loads(path.read_text()), json.loads(result.to_json())
        if saved["format_version"] == 1:
            added = {"objective_error": None, "measured_gap": None}
            saved.update(history=[step | added for step in saved["history"]])
            saved.update(bound=saved["sdp_upper"], optimal=False, tolerance=0)
            if "resources" in saved:  # what version 1 left unsaid is spelled out
                saved["resources"] = written["resources"] | saved["resources"]
        if saved["format_version"] == 2 and "product" in saved.get("resources", {}):
            saved["resources"]["product"]["energy_range"] = "power"
        if saved["format_version"] < 4:
            saved.update(feasible=True, violations=[])
            if "level" in saved.get("resources", {}):
                saved["resources"].update(sampling="even", ground_energy="lanczos")
        assert written == saved | {"format_version": 4}
        assert verify(example("paw"), result).ok
        assert "3 by rounding alone" in str(result)


@pytest.mark.parametrize("change", [{"format_version": 5}, {"history": 3}, {"value": "many"}])
def test_a_damaged_or_newer_file_is_refused(tmp_path, change):
    (tmp_path / "r.json").write_text(json.dumps({**json.loads(SAMPLES[0].read_text()), **change}))
    with pytest.raises(InputError, match=r"r\.json"):
        Result.load(tmp_path / "r.json")


def test_labels_stay_text_in_a_terminal_and_a_notebook():
    labels = ["\x1b[31mred", "<b>$x$</b>"]
    result = solve(Problem.maxqp([[0, 1], [1, 0]], labels=labels), backend="classical")
    assert "\\x1b[31mred, <b>$x$</b>" in str(result)
    assert "&lt;b&gt;<span>$</span>x" in result._repr_html_()
    assert json.loads(result.to_json())["labels"] == labels


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    path = tmp_path / "result.json"
    path.write_text("old")
    with pytest.raises(InputError, match="disk full"), atomic.atomic_writer(path) as stream:
        stream.write(b"half")
        raise OSError(28, "disk full")
    assert ([*tmp_path.iterdir()], path.read_text()) == ([path], "old")


def test_labels_keep_their_types_in_a_file(tmp_path):
    labels = [(0, ("a", 1.5)), True, None, 2.5, "2.5", frozenset({3, "b"}), 7]
    problem = Problem.maxcut([(k, k + 1) for k in range(6)], labels=labels)
    solve(problem, backend="classical", seed=1).save(tmp_path / "r.json")
    loaded = Result.load(tmp_path / "r.json")
    assert [(x, type(x)) for x in loaded.labels] == [(x, type(x)) for x in labels]
    assert problem.value(loaded.by_label) == 6 and verify(problem, loaded).ok
    # A file of an earlier release has only the integers and the text.
    document = json.loads(loaded.to_json())
    del document["typed_labels"]
    assert document["labels"][:3] == ["(0, ('a', 1.5))", 1, "None"]
    (tmp_path / "r.json").write_text(json.dumps(document))
    assert verify(problem, Result.load(tmp_path / "r.json")).ok


def test_the_summary_shows_the_message():
    result = solve(example("karate"), backend="classical", max_iterations=1)
    assert "raise max_iterations=" in str(result) and "max_iterations=" in result._repr_html_()


@pytest.mark.parametrize(("sense", "sign"), [("max", ""), ("min", "-")])
def test_a_bound_on_decimal_weights_prints_as_a_decimal(sense, sign):
    # The SDP gives 2.25 × 1.1 on a triangle and 0.3 on the pendant edge; cuts are tenths.
    weights = {(0, 1): 1.1, (1, 2): 1.1, (0, 2): 1.1, (2, 3): 0.3}
    problem = Problem.maxcut({k: float(f"{sign}{w}") for k, w in weights.items()}, sense=sense)
    summary = str(solve(problem, backend="classical", seed=1))
    assert f"at most 0.2 from optimal: no cut beats {sign}2.7\n" in summary
