"""A backend that is not known to be a simulator."""

from pathlib import Path

import pytest
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2, Options
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from hu_quantum import Problem, example, forecast, solve


class Vendor(BackendV2):
    """Counts its jobs, which Aer runs behind the scenes."""

    max_circuits = None
    target = GenericBackendV2(8, noise_info=False).target

    def __init__(self, name="acme/qpu:1"):
        super().__init__(name=name)
        self.jobs = 0

    @classmethod
    def _default_options(cls):
        return Options()

    def run(self, circuits, **options):
        self.jobs += 1
        return AerSimulator().run(circuits, **{**options, "seed_simulator": self.jobs})


@pytest.mark.slow
@pytest.mark.parametrize("wrapped", [False, True], ids=["backend", "sampler"])
def test_it_is_not_called_free_and_gets_a_checkpoint_and_a_warning(wrapped, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for vendor in (Vendor(), Vendor("another")):
        backend = BackendSamplerV2(backend=vendor) if wrapped else vendor
        told = forecast(example("paw"), backend=backend)
        assert (told.billed, "no cost" in str(told), "may be billed" in str(told)) == (
            True,
            False,
            True,
        )
        for _ in range(2):
            with pytest.warns(UserWarning, match="not a known simulator"):
                result = solve(example("paw"), backend=backend, max_iterations=1)
            assert (vendor.jobs, "none was used" in str(result)) == (1, False)
    assert len(list(Path().glob("*.checkpoint.json"))) == 2


def test_known_simulators_are_free():
    backends = [AerSimulator(), BasicSimulator(), GenericBackendV2(4), FakeManilaV2()]
    samplers = [StatevectorSampler(), SamplerV2(), BackendSamplerV2(backend=FakeManilaV2())]
    for backend in (*backends, *samplers):
        assert "at no cost" in str(forecast(Problem.maxcut([(0, 1)]), backend=backend))
