"""The table of options, and the typed surface that it gives."""

import inspect
import subprocess
import sys
import typing

import numpy as np
import pytest

import hu_quantum as hq
from hu_quantum.backends.uniform import UniformDriver
from hu_quantum.options import OPTIONS, Settings, SolveKeywords


def public_functions():
    for module in (hq, hq.circuits, hq.interop):
        for item in (getattr(module, name) for name in module.__all__):
            members = vars(item).items() if inspect.isclass(item) else [("", item)]
            for name, member in members:
                function = getattr(member, "__func__", None) or getattr(member, "fget", member)
                if inspect.isfunction(function) and not name.startswith("_"):
                    yield function


def test_every_public_annotation_resolves():
    for function in public_functions():
        assert "return" in typing.get_type_hints(function), function
    assert typing.get_type_hints(SolveKeywords).keys() == OPTIONS.keys()
    assert typing.get_type_hints(hq.Result)["resources"]


@pytest.mark.parametrize("function", [hq.solve, hq.forecast, hq.estimate])
def test_every_option_has_a_type_and_a_line_of_documentation(function):
    parameters = inspect.signature(function).parameters
    assert {"eps", "phase_bits"} < parameters.keys()
    for name, parameter in parameters.items():
        assert parameter.annotation is not parameter.empty
        assert f" {name}: " in function.__doc__


def test_a_misspelt_option_is_refused_with_the_right_spelling():
    with pytest.raises(TypeError, match="did you mean 'time_limit'"):
        hq.solve(hq.example("paw"), timelimit=1)
    with pytest.raises(TypeError, match="'backend'"):
        hq.estimate(hq.example("paw"), backend="aer")


@pytest.mark.slow
def test_mypy_flags_a_misspelt_option(tmp_path):
    pytest.importorskip("mypy")
    script = tmp_path / "script.py"
    script.write_text(
        "import hu_quantum as hq\n"
        "hq.solve(hq.example('paw'), time_limit=1, method='paper', callback=print)\n"
        "hq.solve(hq.example('paw'), timelimit=1)\n"
        "hq.solve(hq.example('paw'), method='quick')\n"
    )
    # Reading only the modules that the call needs takes seconds, and not a minute.
    (tmp_path / "mypy.ini").write_text(
        f"[mypy]\nmypy_path = {hq.__path__[0]}/..\nfollow_imports = skip\n"
        "no_site_packages = True\n"
        "[mypy-hu_quantum,hu_quantum.solver,hu_quantum.options]\n"
        "follow_imports = silent\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    errors = [line.split(":")[1] for line in done.stdout.splitlines() if ": error:" in line]
    assert errors == ["3", "4"], done.stdout


def test_a_generator_is_a_seed():
    def seeds(rng):
        return [hq.solve(hq.example("paw"), backend="classical", seed=rng).seed for _ in range(2)]

    first, second = seeds(np.random.default_rng(1))
    assert first != second and seeds(np.random.default_rng(1)) == [first, second]


def test_the_default_checkpoint_keeps_its_released_name():
    driver = UniformDriver(hq.example("paw"), Settings(shots=50, eps=0.2))
    assert driver.default_checkpoint() == "uniform-dcca700e15.checkpoint.json"
