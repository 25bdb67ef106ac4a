"""SDPA files, and the command that solves them."""

import json

import pytest

from hu_quantum import InputError, read_sdp, solve_sdp

# Maximise 2·X₁₂ + x₃ with tr X + x₃ = 2 and X₁₁ = 0.5, over a block and a diagonal one.
BLOCKS = """"a comment
2 = mDIM
2 = nBLOCK
{2, -1}
2 0.5
0 1 1 2 1
0 2 1 1 1
1 1 1 1 1
1 1 2 2 1
1 2 1 1 1
2 1 1 1 1
"""
# Maximise 2·X₁₂ with X₁₁ = 1, which grows without end with the trace.
OPEN = "1\n1\n2\n1\n0 1 1 2 1\n1 1 1 1 1\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "p.dat-s").write_text(text)
        return tmp_path / "p.dat-s"

    return save


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "published"),
    [("theta1", 23), ("theta2", 32.87917), ("gpp100", -44.9435), ("qap5", -436)],
)
def test_sdplib(instances, name, published):
    result = solve_sdp(read_sdp(instances / f"sdp/{name}.dat-s"))
    assert (result.backend, result.status) == ("classical", "converged")
    assert -2e-6 <= (result.bound - published) / abs(published) <= 1e-3


@pytest.mark.parametrize(
    ("text", "flags", "best"),
    [(BLOCKS, (), 2), (OPEN, ("--trace", 5), 4), (BLOCKS, ("--trace", 3), 2)],
)
@pytest.mark.parametrize(("backend", "error"), [("classical", 0.005), ("aer", 0.5)])
def test_solve_and_verify(cli, saved, tmp_path, text, flags, best, backend, error):
    path, out = saved(text), tmp_path / "r.json"
    status, printed, _ = cli("sdp", path, *flags, "--backend", backend, "--seed", 1, "--out", out)
    document = json.loads(out.read_text())
    assert (status, "no feasible X" in printed) == (0, True)
    assert best <= document["bound"] <= best + error
    assert cli("verify", path, out)[0] == 0
    out.write_text(json.dumps({**document, "bound": best - 0.001}))
    assert cli("verify", path, out)[0] == 1


def test_an_infeasible_file_has_an_exit_status_of_its_own(cli, saved):
    status, out, _ = cli("sdp", saved(BLOCKS.replace("2 0.5", "2 2.5")), "--json", "--seed", 1)
    assert (status, json.loads(out)["status"]) == (4, "infeasible")


def test_a_bound_on_the_trace_qualifies_every_claim(cli, saved, tmp_path):
    status, out, _ = cli("sdp", saved(OPEN), "--trace", 0.5, "--out", tmp_path / "r.json")
    assert (status, "no X of trace at most 0.5 meets" in out) == (4, True)
    assert "trace at most 0.5" in cli("verify", saved(OPEN), tmp_path / "r.json")[1]


def test_an_estimate_and_the_pointer_from_solve(cli, saved):
    status, out, _ = cli("sdp", saved(BLOCKS), "--estimate", "--json")
    assert (status, json.loads(out)["basis"]) == (0, "emulated")
    assert "--gap has no meaning" in cli("sdp", saved(BLOCKS), "--estimate", "--gap", 0.1)[2]
    status, _, err = cli("solve", saved(BLOCKS))
    assert (status, "hu-quantum sdp" in err) == (2, True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (OPEN, "do not fix the trace.*trace=T"),
        (BLOCKS.replace("2 0.5", "-2 0.5"), "fix the trace of X at -2"),
        (BLOCKS + "0 1 2 1 1\n", "line 12: this entry or its mirror image"),
        (BLOCKS + "0 2 1 2 1\n", "line 12: the entry lies outside its block"),
        (BLOCKS.replace("{2, -1}", "{-2, -1}"), "line 6: the entry lies outside its block"),
        (BLOCKS.replace("2 1 1 1 1\n", ""), "truncated"),
        (BLOCKS.replace("{2, -1}", "{2}"), "line 4"),
        (BLOCKS.replace("{2, -1}", "{2, 9999999999}"), "give 1 to 4,096"),
        (BLOCKS.replace("0 2 1 1 1", "0 2 1 1 1e300"), "rescale"),
        ("a,b\nb,c\n", "header is incomplete"),
    ],
)
def test_a_file_that_will_not_do(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_sdp(saved(text))
