"""The sampler behind ``dimod_sampler``."""

from typing import Any

import dimod
import numpy as np

from hu_quantum.options import OPTIONS
from hu_quantum.problems.problem import Problem
from hu_quantum.solver import solve

_INFO = ("bound", "optimal", "tolerance", "bound_kind", "status", "message", "seed")


class HamiltonianUpdatesSampler(dimod.Sampler):
    """Minimises a binary quadratic model, with a bound on how far it may be from the optimum."""

    def __init__(self, **defaults: Any) -> None:
        self._defaults = {"backend": "classical", **self.remove_unknown_kwargs(**defaults)}

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The options of ``solve``."""
        return {name: [] for name in OPTIONS}

    @property
    def properties(self) -> dict[str, Any]:
        """The options that a call starts from."""
        return {"defaults": dict(self._defaults)}

    def sample(self, bqm: dimod.BinaryQuadraticModel, **options: Any) -> dimod.SampleSet:
        """Up to five distinct samples, best first. Unknown options get dimod's usual warning."""
        options = self._defaults | self.remove_unknown_kwargs(**options)
        if not bqm.num_variables:
            return dimod.SampleSet.from_samples_bqm([], bqm)
        problem = Problem.ising(bqm) if bqm.vartype is dimod.SPIN else Problem.qubo(bqm)
        result = solve(problem, **options)
        rows = np.array([solution.assignment for solution in result.solutions], np.int8)
        info = {name: getattr(result, name) for name in _INFO}
        return dimod.SampleSet.from_samples_bqm((rows, list(result.labels)), bqm, info=info)
