"""Time, memory, qubits and Gibbs states on Aer, beside the classical backend and CVXPY.

python -m benchmarks.aer
"""

import time
from typing import Any

from benchmarks.measure import measure_call

# n, eps, and the target in seconds where there is one.
CASES = [
    (4, 0.05, None),
    (8, 0.05, None),
    (16, 0.05, 2),
    (32, 0.05, None),
    (64, 0.1, 15),
    (128, 0.1, 60),
]
SEEDS = (0, 1, 2)


def timed_scs(n: int, eps: float) -> float:
    """The same instance by CVXPY and SCS, which gives no bounds. Imports are left out."""
    import cvxpy

    from hu_quantum import families

    weights = families.regular(n, 3, weights="signed", seed=0).toarray()
    started, x = time.perf_counter(), cvxpy.Variable((n, n), PSD=True)
    program = cvxpy.Problem(cvxpy.Minimize(cvxpy.trace(weights @ x)), [cvxpy.diag(x) == 1])
    program.solve(solver="SCS", eps=eps)
    return time.perf_counter() - started


def timed_solve(n: int, eps: float, seed: int, backend: str) -> dict[str, object]:
    """Solve a signed 3-regular graph. Qiskit's import is left out of the time."""
    from qiskit_aer import AerSimulator

    from hu_quantum import Problem, families, solve

    problem = Problem.maxcut(families.regular(n, 3, weights="signed", seed=seed))
    widths, run = [], AerSimulator.run

    def noting_width(simulator: AerSimulator, circuit: Any, **options: Any) -> Any:
        widths.append(circuit.num_qubits)
        return run(simulator, circuit, **options)

    AerSimulator.run = noting_width
    started = time.perf_counter()
    result = solve(problem, backend=backend, eps=eps, seed=seed)
    seconds, resources = time.perf_counter() - started, result.resources or {}
    if result.status != "converged":
        raise RuntimeError(result.message)
    return {
        "seconds": seconds,
        "states": result.iterations,
        "qubits": resources.get("qubits"),
        "simulated": max(widths, default=None),
    }


def main() -> None:
    """Print the worst of three instances for each size."""
    print(
        "| n | ε | States | Qubits, fused | Qubits, gates | Aer | Target | Peak | Classical | SCS |"
    )
    print("| --- " * 10 + "|")
    for n, eps, target in CASES:
        runs = [measure_call(timed_solve, n=n, eps=eps, seed=s, backend="aer") for s in SEEDS]
        worst = {key: max(run.answer[key] for run in runs) for key in runs[0].answer}
        classical = measure_call(timed_solve, n=n, eps=eps, seed=0, backend="classical")
        peers = (classical.answer["seconds"], measure_call(timed_scs, n=n, eps=eps).answer)
        cells = [n, eps, worst["states"], worst["simulated"], worst["qubits"]]
        cells += [f"{worst['seconds']:.2f} s", f"{target} s" if target else ""]
        cells += [f"{max(run.megabytes for run in runs):.0f} MB", *(f"{s:.2f} s" for s in peers)]
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
