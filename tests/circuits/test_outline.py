import pytest

import hu_quantum as hq


def labels(circuit):
    return [x.operation.label.replace("\n", " ") for x in circuit.data if x.operation.label]


@pytest.fixture(scope="module")
def gate():
    return hq.gibbs_preparation(hq.example("paw"), beta=2, diagonal=[0, 0, 0.5, -0.5], rounds=1)


def test_boxes_name_their_colour_and_time_down_to_the_oracles(gate):
    step = gate.parts()["trotter_step"]
    half = step.details["t"] / 2
    assert labels(step.outline())[0] == f"colour evolution colour = 0 t = {half:.3g}"
    oracles = labels(step.outline(2))
    assert oracles[:2] == ["position oracle colour = 0", "entry oracle colour = 0"]
    for name, queries in step.cost.query_counts().items():
        assert sum(label.startswith(f"{name} oracle") for label in oracles) == queries


def test_a_deep_outline_is_the_elementary_circuit(gate):
    step = gate.parts()["trotter_step"]
    assert step.outline(20) == step.unrolled()


def test_a_repeat_is_drawn_once_between_marks():
    gate = hq.evolution([("XY", 1), ("ZI", 1)], 1, order=1, steps=7)
    assert labels(gate.outline())[0].endswith("× 7")
    first, *inside, last = labels(gate.outline(2))
    assert (first, last) == ("7 ×", "end") and any("XY" in label for label in inside)


def test_the_step_of_a_joined_formula_has_every_string():
    gate = hq.evolution([("ZZI", -1), ("IZZ", -1), ("IYI", 0.7)], 1.5, eps=0.01)
    strings = {label.split()[2] for label in labels(gate.parts()["trotter_step"].outline())}
    assert strings == {"ZZ", "Y"}


def test_work_qubits_that_only_boxes_touch_share_a_wire(gate):
    plain, bundled = gate.outline(None), gate.outline(None, bundled=True)
    assert bundled.num_qubits == gate.num_qubits - gate.work + 1
    assert labels(bundled) == labels(plain) and bundled.qregs[-1].name == f"work({gate.work})"


@pytest.mark.slow
def test_the_command_draws_a_part_and_names_the_others(cli, tmp_path):
    command = ("circuit", "--example", "paw", "--beta", 2, "--out", tmp_path / "c.svg")
    status, out, _ = cli(*command, "--part", "colour_evolution", "--depth", 2)
    assert status == 0 and "qrom" in (tmp_path / "c.svg").read_text() and "entry_oracle" in out
    for flags, words in [(("--part", "step"), "trotter_step"), (("--depth", 9), "--depth")]:
        status, _, err = cli(*command, *flags)
        assert (status, err.count("\n")) == (2, 1) and words in err
