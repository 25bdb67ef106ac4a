import argparse
import gzip
import io
import re

import pytest

from hu_quantum.cli.inputs import add_problem_arguments, add_reading_arguments, load_problem
from hu_quantum.io.formats.registry import FORMATS
from hu_quantum.problems.reductions import REDUCTIONS


@pytest.fixture
def parser():
    parser = argparse.ArgumentParser()
    add_problem_arguments(parser)
    add_reading_arguments(parser)
    return parser


def test_help_names_every_format_and_problem(parser, monkeypatch):
    monkeypatch.setenv("COLUMNS", "500")
    assert {*FORMATS, *REDUCTIONS} <= set(re.findall(r"[\w-]+", parser.format_help()))


@pytest.mark.parametrize("kind", [kind for kind in REDUCTIONS if kind != "pauli"])
def test_problem_and_sense_apply_to_examples(parser, kind):
    problem = load_problem(parser.parse_args(f"--example paw --problem {kind} --sense min".split()))
    assert (problem.kind, problem.sense) == (kind, "min")


@pytest.mark.filterwarnings("error")
def test_standard_input_and_its_notices(parser, monkeypatch, capsys):
    data = gzip.compress(b"\x1b[2Jx,y\n1,2\n2,1\n")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert load_problem(parser.parse_args(["-"])).source.startswith("stdin, read as edgelist, gzip")
    out, err = capsys.readouterr()
    assert (out, err.count("notice: ")) == ("", 2)
    assert "\x1b" not in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "either FILE or --example"),
        ("bad --example paw", "either FILE or --example"),
        ("--example paw --index 1", "applies to a file"),
        ("--example dog", "florentine, karate, paw"),
        ("bad --format xls", "choose one of rudy"),
        ("bad --encoding runes", "encoding"),
        ("bad", "bad, line 3: 'x' stands where a number belongs"),
    ],
)
def test_bad_input_is_one_line_and_status_two(cli, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad").write_text("3 2\n1 2 1\n2 3 x\n")
    status, out, err = cli("solve", *arguments.split(), "--backend", "classical")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
