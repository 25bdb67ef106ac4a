import sys
import unittest

import dimod
import pytest
from qiskit.quantum_info import SparsePauliOp

import hu_quantum as hq


@dimod.testing.load_sampler_bqm_tests(hq.dimod_sampler)
class TestByDimod(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(hq.dimod_sampler())


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_the_proved_energy_is_that_of_dimods_exact_solver(vartype):
    labels = [("a", 1), 7, "7", *"bcdefg"]
    bqm = dimod.generators.gnp_random_bqm(labels, 0.7, vartype, random_state=1)
    samples = hq.dimod_sampler(exact=True).sample(bqm, seed=1)
    assert samples.first.sample == dimod.ExactSolver().sample(bqm).first.sample
    assert samples.info["optimal"] and samples.info["seed"] == 1
    assert samples.info["bound"] == pytest.approx(samples.first.energy)


def test_reads_and_initial_states():
    bqm = dimod.generators.gnp_random_bqm(12, 0.7, "BINARY", random_state=1)
    sampler = hq.interop.DimodSampler(seed=1)
    samples = sampler.sample(bqm, num_reads=7)
    dimod.testing.assert_sampleset_energies(samples, bqm)
    assert len(samples) == 7
    assert samples.first.energy == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)
    start = {label: label % 2 for label in bqm.variables}
    unsearched = sampler.sample(bqm, initial_states=start, num_reads=3, local_search=False)
    assert start in list(unsearched.samples())


def test_a_model_without_variables_has_its_info():
    info = hq.dimod_sampler().sample(dimod.BQM({}, {}, 2.5, "SPIN")).info
    assert info.keys() == hq.dimod_sampler().sample_qubo({(0, 0): 1}).info.keys()
    assert (info["bound"], info["optimal"]) == (2.5, True)


@pytest.mark.parametrize(
    ("model", "energy"),
    [
        ([[-2, 3], [0, -1]], -2),
        (SparsePauliOp(["ZZ", "IZ"], [2, 1]), -3),
        (hq.example("paw"), -3),
    ],
)
def test_the_sampler_takes_what_problem_takes(model, energy):
    samples = hq.dimod_sampler(exact=True).sample(model)
    assert samples.first.energy == samples.info["bound"] == energy


def test_an_unknown_option_warns_and_a_missing_dimod_names_the_extra(monkeypatch):
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning):
        hq.dimod_sampler().sample_qubo({(0, 1): -1}, num_sweeps=3)
    monkeypatch.setitem(sys.modules, "dimod", None)
    with pytest.raises(hq.InputError, match="'dimod' extra"):
        hq.dimod_sampler()
