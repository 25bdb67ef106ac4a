"""A sum of Pauli strings as a problem: its matrix, its group, and how it is given."""

import itertools
import json
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

import hu_quantum as hq
from hu_quantum import InputError, InputWarning, Problem
from hu_quantum.resources.pauli_model import Tapering
from tests.pauli.operators import chain, expanded, random_terms, seeded_terms

TERMS = [("XZI", 0.5), ("IYY", -2.0), ("XII", 1.25)]


@pytest.mark.slow
@pytest.mark.parametrize(("qubits", "count"), [(1, 1), (3, 20), (6, 9), (10, 40), (11, 14)])
@pytest.mark.filterwarnings("ignore:the diagonal group")
def test_products_and_values_are_those_of_qiskits_matrix(qubits, count):
    terms, rng = random_terms(qubits, count, 0), np.random.default_rng(0)
    problem, matrix = Problem.pauli(terms), expanded(terms)
    block, spins = rng.normal(size=(problem.n, 3)), rng.choice([-1, 1], problem.n)
    assert np.allclose(problem.couplings @ block, matrix @ block)
    assert np.allclose(problem.couplings @ block[:, 0], matrix @ block[:, 0])
    assert np.allclose(problem.couplings.row_sums, np.abs(matrix).sum(axis=1))
    assert np.allclose(problem.couplings.to_dense(), matrix)
    assert problem.value(spins) == pytest.approx(spins @ matrix @ spins)


@pytest.mark.parametrize("seed", range(6))
def test_the_group_is_every_diagonal_product(seed):
    terms = random_terms(4, 3 + seed, seed)
    products = {"IIII"}
    for label, _ in terms:
        products |= {Pauli(label).dot(Pauli(known)).to_label()[-4:] for known in products}
    group = Problem.pauli(terms).couplings.group
    assert {s.label(4) for s in group.strings} == {p for p in products if set(p) <= set("IZ")}


@pytest.mark.parametrize("seed", range(8))
def test_tapering_keeps_the_spectrum(seed):
    terms = random_terms(6, 2 + 2 * seed, seed)
    strings = Problem.pauli(terms).objective.terms
    levels = np.linalg.eigvalsh(
        Tapering(list(strings)).matrix({s: float(c) for s, c in strings.items()})
    )
    assert np.allclose(np.repeat(levels, 64 // len(levels)), np.linalg.eigvalsh(expanded(terms)))


def test_every_way_to_give_it_agrees(tmp_path):
    triples = [("ZX", [1, 2], 0.5), ("YY", [0, 1], -2), ("X", [2], 1.25)]
    halves = [(label, c / 2) for label, c in TERMS * 2]
    given = [SparsePauliOp.from_list(TERMS), TERMS[::-1], dict(TERMS), triples, halves]
    problems = [Problem.pauli(operator) for operator in given]
    texts = {
        "a.txt": "XZI 0.5\nIYY -2\nXII 1.25\n",
        "b.csv": "XZI,(0.5+0j)\nIYY,-2\nXII,1.25\n",
        "c.txt": "0.5 [Z1 X2] +\n-2 [Y0 Y1] +\n1.25 [X2]\n",
        "d.json": json.dumps(TERMS),
        "e.json": json.dumps(dict(TERMS)),
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
        problems.append(hq.read(tmp_path / name, problem="pauli"))
        with pytest.warns(InputWarning, match="finds no ground state"):
            problems.append(hq.read(tmp_path / name))
        with pytest.raises(InputError, match=r"not diagonal.*pose the problem as pauli"):
            hq.read(tmp_path / name, problem="ising")
    assert {(p.kind, p.sense, p.n, p.fingerprint) for p in problems} == {
        ("pauli", "max", 8, problems[0].fingerprint)
    }
    assert Problem.pauli([*TERMS[1:], ("XZI", 0.6)]).fingerprint != problems[0].fingerprint


@pytest.mark.parametrize("text", ["IZZ 1\nZZI -2\n", '[["IZZ", 1], ["ZZI", -2]]'])
def test_a_file_of_only_i_and_z_stays_an_ising_model(tmp_path, text):
    (path := tmp_path / "terms").write_text(text)
    with pytest.warns(InputWarning, match="read as an Ising model"):
        asked = hq.read(path, problem="pauli")
    assert (asked.kind, asked.n, asked.fingerprint) == ("ising", 3, hq.read(path).fingerprint)


def test_diagonal_terms_add_their_trace():
    with pytest.warns(InputWarning, match="add their trace"):
        problem = Problem.pauli([("XI", 1), ("ZZ", 7), ("II", 3)])
    assert problem.value([1, 1, 1, 1]) == 4 + 12
    with pytest.warns(InputWarning, match="posed as ising"):
        constant = Problem.pauli([("ZZ", 7), ("II", 3)])
    for backend in ("classical", "aer"):
        result = hq.solve(constant, backend=backend)
        assert (result.value, result.optimal) == (12, True)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_no_bound_is_false_in_exact_arithmetic(seed):
    rng, sense = np.random.default_rng(seed), ("max", "min")[seed % 2]
    labels = [label for label, _ in random_terms(3, 1 + seed % 6, seed)]
    scales = [1, 0.1, 10.0 ** rng.integers(-15, 16)][: 1 + seed % 3]
    terms = [(x, rng.integers(1, 9) * rng.choice(scales)) for x in [*labels, *labels[:2], "III"]]
    exact = sum(
        Fraction(float(c)) * expanded([(x, 1)]).astype(int).astype(object) for x, c in terms
    )
    values = [x @ exact @ x for x in np.array([*itertools.product((1, -1), repeat=8)], object)]
    problem, sign = Problem.pauli(terms, sense=sense), 1 if sense == "max" else -1
    best = max(sign * value for value in values)
    for exact in (False, True):
        result = hq.solve(problem, backend="classical", seed=seed, exact=exact)
        assert best <= sign * result.bound
        assert (
            not result.optimal
            or best - sign * problem.exact_value(result.assignment) <= result.tolerance
        )
        assert hq.verify(problem, result).ok
    # Beside a huge coefficient, no proof in floats can see a gain of 0.1.
    assert result.optimal or max(scales) >= 1e10


@pytest.mark.slow
def test_a_proof_splits_the_matrix_and_not_its_classes():
    terms = [("X" * 11, 1), ("I" * 9 + "ZX", np.float32(0.5))]
    problem, general = Problem.pauli(terms), Problem.maxqp(expanded(terms))
    result = hq.solve(problem, exact=True)
    assert (result.optimal, result.value) == (True, hq.solve(general, exact=True).value)
    assert hq.verify(problem, result).ok


@pytest.mark.slow
def test_a_large_group_falls_back_to_the_stored_diagonal():
    def hopping(qubits):
        pairs = [
            (letters, [q, q + 1], 1 + q) for q in range(qubits - 1) for letters in ("XX", "YY")
        ]
        return SparsePauliOp.from_sparse_list(pairs, qubits)

    with pytest.warns(InputWarning, match=r"2\^9 Z-strings.*stored"):
        problem = Problem.pauli(hopping(10))
    result = hq.solve(problem, seed=0)
    general = hq.solve(Problem.maxqp(hopping(10).to_matrix(sparse=True).real), seed=0)
    assert (result.status, result.hamiltonian.strings) == ("converged", None)
    assert (result.sdp_lower, result.sdp_upper) == (general.sdp_lower, general.sdp_upper)
    with pytest.raises(InputError, match=r"2\^39 Z-strings.*too large to store"):
        Problem.pauli(hopping(40))


@pytest.mark.parametrize(
    ("operator", "cause"),
    [
        (SparsePauliOp(["XY"]), "XY has an odd number of Y, so the matrix is complex"),
        (SparsePauliOp(["XY"], [1j]), "not Hermitian"),
        (SparsePauliOp(["XX", "IX"], [1, 1 + 1e-6j]), "IX is complex.*not Hermitian"),
        (SparsePauliOp(["XX"], np.array([Parameter("t")])), "bind its parameters"),
        ([("XX", 1), ("XIX", 1)], "2 to 3 letters"),
        ([("XX", float("nan"))], "NaN"),
        ([("XX", 1e200)], "rescale"),
        ([("XX", 1e-300)], "rescale"),
        ([("XQ", 1)], "Pauli"),
        ([("xx", 1)], "no plain Pauli label"),
        ([("XX", [0, 0], 1)], "a qubit of its own"),
        ([("X", [10**9], 1)], "from 1 to 60"),
        ([("X" * 61, 1)], "from 1 to 60"),
        (np.eye(4), "no Pauli terms"),
        ([], "Pauli"),
        (SparseObservable.from_list([("X+", 1)]), "projectors"),
        ([("II", 1e13), ("XY", 1), ("IX", 1)], "odd number of Y"),
        ([["XZ", [0.5, 0]]], "one real number"),
        ("XX", "Pauli"),
    ],
)
def test_a_bad_operator_gets_one_line(operator, cause):
    with pytest.raises(InputError, match=cause) as error:
        Problem.pauli(operator)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    "attempt",
    [
        hq.solve,
        lambda problem: hq.solve(problem, backend="aer", gap=0.1),
        lambda problem: hq.solve(problem, exact=True),
        lambda problem: hq.forecast(problem, backend="fake_fez"),
        lambda problem: hq.gibbs_preparation(problem, beta=1),
    ],
)
@pytest.mark.parametrize("qubits", [26, 60])
def test_too_many_qubits_are_refused_before_any_allocation(attempt, qubits):
    problem = chain(qubits)
    with pytest.raises(InputError):
        attempt(problem)  # once for the imports
    tracemalloc.start()
    with pytest.raises(InputError, match=f"2\\^{qubits} variables, too many.*estimate"):
        attempt(chain(qubits))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


@pytest.mark.slow
def test_the_command_generates_solves_and_verifies(cli, tmp_path):
    path, out = tmp_path / "chain.txt", tmp_path / "result.json"
    assert cli("generate", "chain", "--qubits", 5, "--seed", 0, "--out", path)[0] == 0
    assert (
        hq.read(path, problem="pauli").fingerprint == Problem.pauli(seeded_terms(5, 0)).fingerprint
    )
    status, stdout, stderr = cli("solve", path, "--problem", "pauli", "--seed", 1, "--out", out)
    assert (status, "a diagonal group of 8" in stdout, "notice" in stderr) == (0, True, False)
    assert cli("verify", path, out)[0] == 0
    assert hq.Result.load(out).hamiltonian.strings.keys() >= {"IIIII", "IIIZI"}
    assert cli("solve", "--example", "paw", "--problem", "pauli")[0] == 2
    assert "next: hu-quantum estimate" in cli("generate", "chain", "--qubits", 30)[2]
    assert cli("generate", "chain", "--qubits", 2)[0] == 0
    assert "from 0 to 8" in cli("generate", "chain", "--qubits", 40, "--defects", 9)[2]
    assert "end the name in .pauli" in cli("generate", "chain", "--qubits", 5, "--out", "a.mtx")[2]
