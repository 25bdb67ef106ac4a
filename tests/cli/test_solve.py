import argparse
import json
import re
from importlib import import_module

import pytest
from scipy import sparse

from hu_quantum import solver
from hu_quantum.cli.main import COMMANDS, main
from hu_quantum.problems import families


def test_the_summary_has_the_cut_the_bounds_and_the_cost(cli, tmp_path):
    status, out, err = cli("solve", "--example", "florentine", "--out", tmp_path / "result.json")
    assert (status, err) == (0, "")
    assert out.startswith("example florentine")
    assert re.search(r"backend +aer .*\ncut +17 .*shots.*qubits.*position.*Toffoli", out, re.S)
    lower, upper = map(float, re.search(r"SDP value +(\S+) to (\S+)", out).groups())
    saved = json.loads((tmp_path / "result.json").read_text())
    assert lower <= saved["sdp_lower"] < lower + 1e-6
    assert upper >= saved["sdp_upper"] > upper - 1e-6


def test_flags_may_stand_between_the_files_of_verify(cli, tmp_path):
    graph, result = tmp_path / "graph.txt", tmp_path / "result.json"
    graph.write_text("2 1\n1 2 1\n")
    cli("solve", graph, "--sense", "min", "--out", result)
    assert cli("verify", graph, "--sense", "min", result)[0] == 0


@pytest.mark.parametrize(("a", "b", "verdict"), [(30, 4, "planted"), (17, 17, "random")])
def test_communities_get_the_papers_test(cli, tmp_path, a, b, verdict):
    sparse.save_npz(tmp_path / "graph.npz", families.planted_partition(200, a, b, seed=0)[0])
    out = cli("solve", tmp_path / "graph.npz", "--problem", "communities")[1]
    assert re.search(rf"\ntest +{verdict}", out)


@pytest.mark.parametrize(
    "flags",
    [
        "--example paw --eps 0",
        "--example paw --eps nan",
        "--example paw --eps much",
        "--example paw --eps 0.1 --gap 0.1",
        "--example paw --dry-run",
        "--example paw --plot picture.bmp",
        "--example paw --colour",
        "--example nothing",
        "no-such-file",
        "",
    ],
)
def test_bad_usage_gets_one_line(cli, flags):
    status, out, err = cli("solve", *flags.split())
    assert (status, out, err.count("\n")) == (2, "", 1)


@pytest.mark.parametrize("flag", ["--out", "--checkpoint", "--plot"])
def test_bad_destinations_are_found_before_the_work(cli, tmp_path, monkeypatch, flag):
    monkeypatch.delattr(solver, "choose_driver")
    graph = tmp_path / "graph.png"
    graph.write_text("2 1\n1 2 1\n")
    for destination in (tmp_path / "missing" / "x.png", tmp_path, graph):
        status, _, err = cli("solve", graph, "--format", "rudy", flag, destination)
        assert (status, "choose another path" in err) == (2, True)
    assert graph.read_text() == "2 1\n1 2 1\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert re.search(rf"examples:\n.*hu-quantum {command} ", capsys.readouterr().out, re.S)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_explained_in_sentences(command):
    parser = argparse.ArgumentParser(add_help=False)
    import_module(f"hu_quantum.cli.{command}").add_arguments(parser)
    texts = [action.help or "" for action in parser._actions]
    assert [text for text in texts if not re.fullmatch(r"[A-Z].*\.", text)] == []


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--search-time", "1", "--no-local-search"], "drop one"),
        (["--search-time", "inf"], "finite number"),
        (["--search-time", "5", "--time-limit", "1"], "covers the search too"),
    ],
)
def test_a_search_time_that_cannot_be_kept(cli, flags, cause):
    status, out, err = cli("solve", "--example", "paw", *flags)
    assert (status, out) == (2, "") and cause in err
