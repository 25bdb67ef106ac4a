"""Every text format: as it is, as people save it, and damaged."""

import bz2
import gzip
import lzma
import re

import pytest

from hu_quantum import InputError, read
from hu_quantum.errors import as_flag, spelling
from hu_quantum.io.formats import numeric, source
from tests.formats.samples import ROWS, SAMPLES, assert_objective, cut, qubo

SAVINGS = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.replace("remark", "rémark €").encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "blank rows": lambda text: "\n" + text.replace("\n", " \n\n"),
    "no last newline": str.rstrip,
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}
RESPELLINGS = {
    "commas": lambda text: text.replace(" ", ","),
    "semicolons": lambda text: text.replace(" ", ";").replace(".", ","),
    "decimal commas": lambda text: text.replace(".", ","),
    "title": lambda text: "Weights of the spring survey\n\n" + text,
    "unicode minus": lambda text: text.replace("-", "−"),
}
TABLES = ["rudy", "biqmac-sparse", "orlib", "qbsolv", "mtx", "dimacs", "edgelist", "matrix"]
TABLES += ["coo", "qs", "pauli"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("format", "change"),
    # To METIS, a blank row is a vertex.
    [(f, c) for f in SAMPLES for c in SAVINGS if (f, c) != ("metis", "blank rows")]
    + [(f, c) for f in TABLES for c in RESPELLINGS],
)
def test_the_same_problem_however_it_is_saved(read_as, format, change):
    name, text, kind, sense, objective = SAMPLES[format]
    problem = read_as(name, (SAVINGS | RESPELLINGS)[change](text))
    assert (problem.kind, problem.sense) == (kind, sense)
    assert re.search(f"read as {format}[,:]", problem.source)
    assert_objective(problem, objective)


@pytest.mark.parametrize("format", sorted(set(SAMPLES) - {"biqmac-sparse"}))
def test_contents_tell_the_format_without_a_suffix(read_as, format):
    assert f"read as {format}" in read_as("input", SAMPLES[format][1]).source


def test_the_source_line_says_how_the_file_was_read(read_as):
    problem = read_as("g.gz", gzip.compress(SAMPLES["rudy"][1].encode("utf-16")), sense="min")
    assert problem.source.endswith(
        "g.gz, read as rudy, gzip, UTF-16: maxcut, minimise, 4 vertices, 4 edges"
    )
    assert list(problem.labels) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("format", "old", "new", "line", "cause"),
    [
        ("rudy", ROWS, "", 1, "truncated"),
        ("rudy", "1 4 4\n", "", 4, "truncated"),
        ("rudy", "1 4 4\n", "1 4", 5, "truncated"),
        ("rudy", "4 4\n", "4 3\n", 5, "promises 3 entries, but there are 4"),
        ("rudy", "3 4 3", "3 5 3", 4, "index 5 is out of range"),
        ("rudy", "1 2 1.5", "0 2 1.5", 2, "index 0 is out of range"),
        ("rudy", "3 4 3", "3 1.5 3", 4, "index 1.5"),
        ("rudy", "1.5", "heavy", 2, "'heavy' stands where a number belongs"),
        ("rudy", "-2.25", "nan", 3, "NaN"),
        ("rudy", "-2.25", "1e999", 3, "infinite"),
        ("rudy", "-2.25", "1e200", 3, "overflow"),
        ("rudy", "-2.25", "1+2j", 3, "complex"),
        ("rudy", "-2.25", "2,25", 3, "one mark"),
        ("rudy", "4 4\n", "1000000000000 4\n", 1, "limit"),
        ("rudy", "4 4\n", "4 1000000000000\n", 1, "limit"),
        ("orlib", "1 1 9\n", "", 9, "truncated"),
        ("orlib", "4 6", "4 5", 8, "'n m'"),
        ("qbsolv", "4 2 4", "4 3 3", 2, "3 diagonal entries"),
        ("qbsolv", "2 3 6", "2 4 6", 8, "from 0 to 3"),
        ("dimacs", "edge 4 4", "edge 4 5", 6, "truncated"),
        ("dimacs", "edge 4 4", "edge 1000000000000 4", 2, "limit"),
        ("dimacs", "c remark", '"\np edge 4', 2, "'n m'"),
        ("mtx", "real", "complex", 1, "complex"),
        ("mtx", "4 4 4", "4 5 4", 3, "square"),
        ("mtx", "1.5", "NaN", 4, "NaN"),
        ("sdpa", "2 1 2 2 1", "2 1 2 3 1", 11, "diag X = 1"),
        ("sdpa", "2 1 2 2 1", "2 1 1 1 1", 11, "diag X = 1"),
        ("sdpa", "{1, 1,", "{1, 2,", 11, "diag X = 1"),
        ("sdpa", "\n1\n", "\n2\n", 3, "diag X = 1"),
        ("sdpa", "4 1 4 4 1\n", "", 12, "truncated"),
        ("lp", "To\n", "To\n c1: [ a * b ] <= 0\n", 6, "only linear"),
        ("lp", "d <= 1", "d <= 2", 11, "from 0 to 2"),
        ("lp", " a b c", " a b", 3, "'c' is continuous"),
        ("lp", "6 a*b", "6 a*b*c", 3, "degree above two"),
        ("lp", "]/2", "]", 4, "expected '/'"),
        ("lp", "End\n", "", 11, "truncated"),
        ("edgelist", "1.5", "heavy", 1, "'heavy'"),
        ("edgelist", "3 4 3", "3 4", 3, "weight is missing"),
        ("matrix", "4 0 3 0", "4 0 3", 4, "truncated"),
        ("matrix", "0 -2.25 0 3", "0 -2.25 x 3", 3, "'x'"),
        ("gml", "-2.25", "NAN", 7, "nan"),
        ("gml", "-2.25", '"heavy"', 7, "heavy"),
        ("graphml", "-2.25", "NaN", 9, "NaN"),
        ("graphml", "-2.25", "heavy", 9, "heavy"),
        ("graphml", "-2.25", "", 9, "weight"),
    ],
)
def test_damage_is_named_with_file_line_and_cause(read_as, format, old, new, line, cause):
    name, text, *_ = SAMPLES[format]
    with pytest.raises(InputError, match=f"{name}, line {line}: .*{cause}"):
        read_as(name, text.replace(old, new, 1))


def test_lines_are_counted_across_blocks(read_as, monkeypatch):
    monkeypatch.setattr(numeric, "BLOCK_SIZE", 5)
    text = "4 4\n\n# remark\n" + ROWS
    assert_objective(read_as("g", text), cut)
    with pytest.raises(InputError, match="line 7: 'x'"):
        read_as("g", text.replace("1 4 4", "1 4 x"))


@pytest.mark.parametrize(
    ("text", "option", "value", "sizes"),
    [
        ("3 2\n1 2\n2 3\n", "format", "rudy", "3 vertices, 2 edges"),
        ("0,1,1\n1,0,1\n1,1,0\n", "format", "matrix", "3 variables, 3 couplings"),
        (SAMPLES["biqmac-sparse"][1], "format", "biqmac-sparse", "4 variables, 4 couplings"),
        ("a;b;1,500\nb;c;2\n", "decimal", "comma", "3 vertices, 2 edges"),
        ("from,to,km,minutes\na,b,1,0\nb,c,2,3\n", "weight", "minutes", "3 vertices, 1 edge"),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(read_as, text, option, value, sizes):
    with pytest.raises(InputError, match=f"ambiguous[^-]*{option}="):
        read_as("input", text)
    with pytest.raises(InputError, match=f"ambiguous[^=]*--{option} "), spelling(as_flag):
        read_as("input", text)
    assert read_as("input", text, **{option: value}).source.endswith(sizes)


def test_the_problem_settles_rudy_against_biqmac(read_as):
    assert_objective(read_as("input", SAMPLES["biqmac-sparse"][1], problem="qubo"), qubo)


def test_an_index_picks_from_a_collection(read_as):
    text = SAMPLES["orlib"][1]
    assert "index=K" in read_as("q", text).notices[0]
    assert read_as("q", text, index=2).value([1]) == 9
    with pytest.raises(InputError, match="holds 2 problems"):
        read_as("q", text, index=3)
    with pytest.raises(InputError, match="index= does not apply"):
        read_as("g", SAMPLES["rudy"][1], index=1)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_unpacking_is_limited_and_checked(read_as, monkeypatch, pack):
    packed = pack(ROWS.encode() + b"\n" * 1000)
    monkeypatch.setattr(source, "_FIRST_READ", 10)
    assert_objective(read_as("g", packed), cut)
    with pytest.raises(InputError, match="truncated"):
        read_as("g", packed[:-9])
    monkeypatch.setattr(source, "MAX_BYTES", 500)
    with pytest.raises(InputError, match="limit of 500 bytes"):
        read_as("g", packed)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_bomb_is_refused_before_its_end_is_reached(read_as, monkeypatch, pack):
    monkeypatch.setattr(source, "_FIRST_READ", 2**18)
    monkeypatch.setattr(source, "MAX_BYTES", 2**21)
    member = pack(b" " * 2**18)
    with pytest.raises(InputError, match="limit"):
        read_as("g", member * 2 + member[:20] + bytes(100 * len(member)))


def test_paths_that_hold_no_problem(tmp_path):
    (tmp_path / "empty").touch()
    for path, cause in (
        (tmp_path / "absent", "cannot read"),
        (tmp_path, "cannot read"),
        (tmp_path / "empty", "empty"),
    ):
        with pytest.raises(InputError, match=cause):
            read(path)
