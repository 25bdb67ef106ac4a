import sys
import unittest

import dimod
import pytest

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


def test_an_unknown_option_warns_and_a_missing_dimod_names_the_extra(monkeypatch):
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning):
        hq.dimod_sampler().sample_qubo({(0, 1): -1}, num_reads=3)
    monkeypatch.setitem(sys.modules, "dimod", None)
    with pytest.raises(hq.InputError, match="'dimod' extra"):
        hq.dimod_sampler()
