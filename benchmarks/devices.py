"""The shallow circuits on three fake devices, and what each mitigation does for them.

python -m benchmarks.devices
"""

import itertools
from collections.abc import Callable, Iterable
from typing import Any

import networkx as nx
import numpy as np
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeMarrakesh, FakeTorino

from hu_quantum import Problem, Result, example, families, solve
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.reference import ReferenceOracle
from hu_quantum.updates.scaling import FIRST_BETA

DEVICES = (FakeMarrakesh, FakeFez, FakeTorino)
RUNS = 10
ENERGY_RANGES = ("gershgorin", "power")
MITIGATIONS: dict[str, dict[str, Any]] = {
    "none": {"readout_mitigation": False},
    "readout": {},
    "readout, decoupling": {"dynamical_decoupling": True},
    "readout, twirling": {"twirling": True},
}


def weighted_cube(seed: int) -> nx.Graph:
    """The cube's twelve edges, with Gaussian weights."""
    cube, rng = (
        nx.convert_node_labels_to_integers(nx.hypercube_graph(3)),
        np.random.default_rng(seed),
    )
    nx.set_edge_attributes(cube, {edge: rng.normal() for edge in cube.edges}, "weight")
    return cube


def weighted_four(seed: int) -> Problem:
    """All six edges on four vertices, with Gaussian weights."""
    return Problem.maxcut(families.regular(4, 3, weights="gaussian", seed=seed))


FAMILIES: dict[str, tuple[Callable[[int], Problem], float]] = {
    "paw": (lambda _: example("paw"), 0.1),
    "weighted, n = 4": (weighted_four, 0.1),
    "weighted cube, n = 8": (lambda seed: Problem.maxcut(weighted_cube(seed)), 0.15),
}


def needing_shots(make: Callable[[int], Problem], eps: float) -> list[Problem]:
    """The first instances, by seed, that coin flips do not solve."""
    problems = map(make, itertools.count())
    hard = (p for p in problems if solve(p, backend="uniform", eps=eps, seed=0).status == "limit")
    return list(itertools.islice(hard, RUNS))


def whole_runs(backends: list[Any]) -> None:
    """Solve each family to its ε under both energy ranges, and otherwise with the defaults."""
    print("| Instances | ε | Device | Two-qubit gates | " + " | ".join(ENERGY_RANGES) + " |")
    print("| --- " * 6 + "|")
    for name, (make, eps) in FAMILIES.items():
        problems = needing_shots(make, eps)
        for backend in backends:
            by_range = [
                [
                    solve(problem, backend=backend, eps=eps, seed=seed, energy_range=energy_range)
                    for seed, problem in enumerate(problems)
                ]
                for energy_range in ENERGY_RANGES
            ]
            cells = [_most_gates(itertools.chain(*by_range)), *map(_outcome, by_range)]
            print(f"| {name} | {eps} | {backend.name} | {' | '.join(cells)} |", flush=True)


def _most_gates(runs: Iterable[Result]) -> str:
    gates = [list((run.resources or {})["transpiled_two_qubit_gates"].values()) for run in runs]
    return ", ".join(map(str, np.max(gates, axis=0)))


def _outcome(runs: list[Result]) -> str:
    costs = [run.resources or {} for run in runs]
    assert all((cost["synthesis"], cost["control"]) == ("product", "limit") for cost in costs)
    converged = sum(run.status == "converged" for run in runs)
    states = np.median([run.iterations for run in runs])
    seconds = np.median([cost["qpu_seconds"] for cost in costs])
    return f"{converged} of {len(runs)}, {states:g} states, {seconds:.0f} s"


def one_state(backends: list[Any]) -> None:
    """The error of both measurements on one state, with enough shots to see past their noise."""
    problem = weighted_four(1)
    exact = ReferenceOracle().measure(MaxQpHamiltonian(problem.couplings, -FIRST_BETA, np.zeros(4)))
    print("\n| Mitigation | " + " | ".join(b.name for b in backends) + " |\n" + "| --- " * 4 + "|")
    for name, options in MITIGATIONS.items():
        cells = []
        for backend in backends:
            run = solve(problem, backend=backend, seed=1, max_iterations=1, shots=40_000, **options)
            diagonal = np.abs(run.diagonal - exact.diagonal).sum()
            cells.append(f"{diagonal:.3f}, {abs(run.history[0].objective - exact.objective):.3f}")
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    fakes = [device() for device in DEVICES]
    whole_runs(fakes)
    one_state(fakes)
