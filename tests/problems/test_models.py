"""Other libraries' models, against those libraries' own evaluation."""

import itertools

import dimod
import pytest
from qiskit.quantum_info import SparsePauliOp
from qiskit_addon_opt_mapper import OptimizationProblem

from hu_quantum import InputError, Problem


@pytest.mark.parametrize(("vartype", "build"), [("BINARY", Problem.qubo), ("SPIN", Problem.ising)])
def test_dimod_energies(vartype, build):
    quadratic = {("a", 7): 3, (7, ("x", 1)): -1.5, (("x", 1), "a"): 2}
    model = dimod.BinaryQuadraticModel({"a": -1, "alone": 0, 7: 0.25}, quadratic, 4, vartype)
    problem = build(model)
    assert (problem.sense, problem.labels, problem.notices) == ("min", tuple(model.variables), ())
    for sample, energy in dimod.ExactSolver().sample(model).data(["sample", "energy"]):
        assert problem.value(dict(sample)) == energy


def test_a_model_of_the_other_alphabet_names_the_method():
    with pytest.raises(InputError, match=r"Problem\.ising"):
        Problem.qubo(dimod.BinaryQuadraticModel({"a": 1}, {}, 0, "SPIN"))


def test_pauli_sum_is_its_diagonal():
    operator = SparsePauliOp(["IIZ", "ZZI", "ZIZ", "ZZI", "III"], [1, 2, -5, 0.5, 3])
    problem = Problem.ising(operator)
    for state, energy in enumerate(operator.to_matrix().diagonal()):
        assert problem.value([1 - 2 * (state >> qubit & 1) for qubit in range(3)]) == energy


@pytest.mark.parametrize(("term", "coefficient"), [("IXZ", 1), ("ZZZ", 1), ("IZZ", 1j)])
def test_other_paulis_are_refused(term, coefficient):
    with pytest.raises(InputError, match=r"only I, Z and ZZ|real number"):
        Problem.ising(SparsePauliOp([term], [coefficient]))


def mapper_model(variable):
    model = OptimizationProblem()
    for name in "xyz":
        getattr(model, variable)(name)
    quadratic = {("x", "y"): 3, ("z", "y"): -2, ("z", "z"): 5}
    model.maximize(constant=1.5, linear={"x": -1, "z": 2}, quadratic=quadratic)
    return model


@pytest.mark.parametrize(
    ("variable", "build", "alphabet"),
    [("binary_var", Problem.qubo, (0, 1)), ("spin_var", Problem.ising, (-1, 1))],
)
def test_opt_mapper_objective(variable, build, alphabet):
    model = mapper_model(variable)
    problem = build(model)
    assert (problem.sense, problem.labels) == ("max", ("x", "y", "z"))
    for x in itertools.product(alphabet, repeat=3):
        assert problem.value(x) == model.objective.evaluate(list(x))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda model: model.quadratic_constraint({}, {("x", "y"): 1}, "<=", 0), "only linear"),
        (lambda model: model.continuous_var(name="t"), "not all binary"),
        (lambda model: model.minimize(higher_order={3: {("x", "y", "z"): 1}}), "degree above two"),
    ],
)
def test_opt_mapper_models_beyond_qubo_are_refused(change, cause):
    model = mapper_model("binary_var")
    change(model)
    with pytest.raises(InputError, match=cause):
        Problem.qubo(model)
