"""Every public function and class has an example, which runs as it is printed."""

import doctest
import inspect

import numpy as np
import pytest

import hu_quantum as hq

FAMILIES = [
    function
    for name, function in vars(hq.families).items()
    if inspect.getmodule(function) is hq.families and not name.startswith("_")
]
PUBLIC = [
    item
    for module in (hq, hq.circuits)
    for item in (getattr(module, name) for name in module.__all__)
    if callable(item) and not (isinstance(item, type) and issubclass(item, BaseException))
]
# The function that returns or passes one of these shows its use.
RECORDS = {
    hq.Step,
    hq.Solution,
    hq.Forecast,
    hq.Verification,
    hq.Relaxation,
    hq.WarmStart,
    hq.Progress,
    hq.ThermalAverages,
    hq.SdpResult,
    hq.SdpStep,
}
FUNCTIONS = [item for item in PUBLIC if inspect.isfunction(item)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "item", [x for x in PUBLIC if x not in RECORDS] + FAMILIES, ids=lambda item: item.__name__
)
def test_the_example_runs(item, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(verbose=False)
    for test in doctest.DocTestFinder().find(item, globs={"hq": hq, "np": np}):
        runner.run(test)
    assert runner.tries > 0
    assert runner.failures == 0


@pytest.mark.parametrize("item", FUNCTIONS, ids=lambda item: item.__name__)
def test_a_function_explains_its_arguments_result_and_errors(item):
    sections = {line.strip() for line in item.__doc__.splitlines()}
    assert {"Args:", "Returns:", "Raises:"} <= sections
