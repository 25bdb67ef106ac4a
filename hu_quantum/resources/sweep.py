"""Sweeps of the estimator over a family of instances, their table, and power laws fitted to it."""

import csv
import io
import math
import multiprocessing
import signal
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    ProcessPoolExecutor,
    as_completed,
)
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse, stats
from threadpoolctl import threadpool_limits

from hu_quantum.backends.uniform import control_status
from hu_quantum.errors import BackendError, InputError, Option, require
from hu_quantum.io.files import write_text
from hu_quantum.options import Settings
from hu_quantum.problems import families
from hu_quantum.problems.problem import Problem
from hu_quantum.resources.estimator import estimate

QUANTITIES = (
    *("iterations", "shots", "qubits", "queries", "queries_for_diagonal"),
    *("two_qubit_qram", "two_qubit_qrom", "all_queries", "classical_flops", "status", "control"),
)
MOST_CONTROLLED_SPINS = 2048  # the control diagonalises A

_FAMILIES = {"regular": families.regular, "erdos-renyi": families.erdos_renyi}

# A row of the table, by the names in QUANTITIES. Rows of the first release lack the last four.
Counts = dict[str, Any]

AXES = ("n", "s", "eps")
# The quantities that are fitted, with their names in the terminal, the plot and the LaTeX table.
FITTED = {
    "queries": "position queries",
    "queries_for_diagonal": "position queries, to measure p",
    "two_qubit_qram": "two-qubit gates, QRAM",
    "two_qubit_qrom": "two-qubit gates, QROM",
    "all_queries": "all queries",
    "classical_flops": "classical flops",
}
BASES = {"emulated": "emulated", "model": "modelled"}
SYMBOLS = {"n": "$n$", "s": "$s$", "eps": r"$\varepsilon$"}


@dataclass(frozen=True, order=True)
class Point:
    """A point is one instance and one way to solve it.

    Attributes:
        spread: Entry (i, j) is scaled by wᵢ·wⱼ, with w uniform in 1 ± spread.
        filter, block_encoding: ``cheapest`` leaves the choice to the estimator.
    """

    family: str
    weights: str
    mean: float
    evolution: str
    n: int
    s: int
    eps: float
    seed: int
    spread: float = 0.0
    stop: str = "measured"
    filter: str = "cheapest"
    block_encoding: str = "cheapest"
    basis: str = "emulated"
    sampling: str = "tapered"

    def problem(self) -> Problem:
        """Build the instance, with A the family's weight matrix."""
        rng, matrix = np.random.default_rng([self.seed, 1]), self._matrix()
        if self.spread:
            scales = sparse.diags_array(rng.uniform(1 - self.spread, 1 + self.spread, self.n))
            matrix = _symmetric(scales @ matrix @ scales)
        return Problem.maxqp(matrix)

    def _matrix(self) -> sparse.csr_array:
        generate, rng = _FAMILIES[self.family], np.random.default_rng([self.seed, 2])
        if self.weights == "heavy-tailed":
            matrix = generate(self.n, self.s, mean=self.mean, seed=self.seed)
            matrix.data = rng.standard_t(2, matrix.nnz)
            return _symmetric(matrix)
        if self.weights == "heavy-matching":
            light = generate(self.n, self.s - 1, weights="signed", mean=self.mean, seed=self.seed)
            heavy = families.regular(self.n, 1, weights="signed", seed=rng)
            return light / math.sqrt(self.s) + 2 * heavy
        return generate(self.n, self.s, weights=self.weights, mean=self.mean, seed=self.seed)


def _symmetric(matrix: sparse.csr_array) -> sparse.csr_array:
    upper = sparse.triu(matrix, k=1, format="csr")
    return upper + upper.T


def count_point(point: Point, threads: int) -> Counts:
    """Emulate or model one run. ``queries`` are those to the position oracle."""
    design: dict[str, Any] = {"evolution": point.evolution, "stop": point.stop}
    design["sampling"] = point.sampling
    if point.evolution == "walk":
        choices = {"filter": point.filter, "block_encoding": point.block_encoding}
        design |= {name: value for name, value in choices.items() if value != "cheapest"}
    control = "not run"
    with threadpool_limits(threads):
        if point.basis == "model":
            found = estimate(n=point.n, s=point.s, eps=point.eps, **design)
        else:
            found = estimate(problem := point.problem(), eps=point.eps, seed=point.seed, **design)
            if found.basis != "emulated":
                raise InputError(
                    f"n = {point.n:,} is too large to emulate at this s and eps: add "
                    f"{Option('modelled', True)}"
                )
            if point.n <= MOST_CONTROLLED_SPINS:
                control = control_status(problem, Settings(eps=point.eps, sampling=point.sampling))
    return {
        "iterations": found.iterations,
        "shots": found.shots,
        "qubits": found.qubits,
        "queries": found.queries["position"],
        "queries_for_diagonal": found.measurements["diagonal"]["queries"]["position"],
        "two_qubit_qram": found.gates["qram"]["two_qubit"],
        "two_qubit_qrom": found.gates["qrom"]["two_qubit"],
        "all_queries": sum(found.queries.values()),
        "classical_flops": found.classical["flops"],
        "status": found.status,
        "control": control,
    }


_COLUMNS = [*(field.name for field in fields(Point)), *QUANTITIES]
_WORDS = ("status", "control")
# Earlier releases wrote these columns only, and made their runs in one way where they have none.
_FIRST_COLUMNS = [*_COLUMNS[:8], *QUANTITIES[:7]]
_SECOND_COLUMNS = [name for name in _COLUMNS if name != "sampling"]
_FIRST_RUNS = {
    "sampling": "even",
    "spread": "0",
    "stop": "certificate",
    "filter": "phase-estimation",
    "block_encoding": "colours",
    "basis": "emulated",
}


def load_table(path: Path) -> dict[Point, Counts]:
    """Read the file's rows, if it exists. An empty cell is left out of the counts."""
    if not path.exists():
        return {}
    try:
        rows = csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig")))
        if rows.fieldnames and rows.fieldnames not in (_COLUMNS, _SECOND_COLUMNS, _FIRST_COLUMNS):
            raise ValueError("its columns differ")
        return dict(_parsed({**_FIRST_RUNS, **row}) for row in rows)
    except (ValueError, TypeError, csv.Error) as error:
        raise InputError(
            f"{path} is not a table of this command ({error}): name another"
        ) from error


def _parsed(row: dict[str, str]) -> tuple[Point, Counts]:
    point = Point(*(f.type(row[f.name]) for f in fields(Point)))  # type: ignore[operator]
    cells = {name: row[name] for name in QUANTITIES if row.get(name)}
    return point, {name: cell if name in _WORDS else int(cell) for name, cell in cells.items()}


def save_table(path: Path, table: dict[Point, Counts]) -> None:
    """Rewrite the file, atomically."""
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    writer.writerows({**asdict(point), **table[point]} for point in sorted(table))
    write_text(path, text.getvalue())


def sweep(
    points: Sequence[Point],
    path: Path,
    executor: Executor,
    threads: int,
    on_point: Callable[[int, int], None],
) -> dict[Point, Counts]:
    """Count the points that ``path`` lacks, and rewrite it after each. Other rows are kept."""
    table = load_table(path)
    known = {point for point, counts in table.items() if counts.keys() == {*QUANTITIES}}
    # Large first, so that the workers end together.
    missing = sorted({*points} - known, key=lambda point: (point.n, point), reverse=True)
    futures = {executor.submit(count_point, point, threads): point for point in missing}
    try:
        for done, future in enumerate(as_completed(futures), 1):
            table[futures[future]] = future.result()
            save_table(path, table)
            on_point(done, len(missing))
    except (BrokenExecutor, CancelledError) as error:
        raise _worker_stopped(error) from error
    finally:
        for future in futures:
            future.cancel()
    return {point: table[point] for point in points}


@contextmanager
def workers(count: int, scheduler: str | None) -> Iterator[Executor]:
    """Start ``count`` local processes, or connect to the Dask cluster at ``scheduler``."""
    if scheduler is None:
        pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _ignore_interrupts)
        others = multiprocessing.active_children()
        try:
            yield pool
        except BaseException:
            for process in {*multiprocessing.active_children()} - {*others}:
                process.terminate()  # or the exit would wait for the points under way
            raise
        finally:
            pool.shutdown(cancel_futures=True)
        return
    distributed = require("distributed", "dask", str(Option("scheduler")))
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BackendError(
            f"no Dask scheduler answers at {scheduler}: check the address"
        ) from error
    with client:
        try:
            yield client.get_executor(pure=False)
        except (distributed.KilledWorker, distributed.comm.CommClosedError) as error:
            raise _worker_stopped(error) from error


def _worker_stopped(error: BaseException) -> BackendError:
    return BackendError(
        f"a worker stopped ({type(error).__name__}): run the same command again to resume, "
        "with fewer workers if memory ran out"
    )


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@dataclass(frozen=True)
class Fit:
    """A fit says quantity ∝ axis^exponent, with a 95% interval if there are enough sizes."""

    evolution: str
    quantity: str
    axis: str
    exponent: float
    interval: tuple[float, float] | None
    basis: str

    @property
    def figures(self) -> str:
        """The exponent, with its interval in brackets."""
        interval = " [{:.2f}, {:.2f}]".format(*self.interval) if self.interval else ""
        return f"{self.exponent:.2f}{interval}"


def varied_axes(table: dict[Point, Counts]) -> list[str]:
    """Return the parameters that take more than one value."""
    return [axis for axis in AXES if len({getattr(point, axis) for point in table}) > 1]


def description(table: dict[Point, Counts]) -> str:
    """Name the instances, and the parameters that do not vary."""
    point, varied = next(iter(table)), varied_axes(table)
    words = [f"{point.family} graphs", f"{point.weights} weights"]
    words += [f"{name} {x:g}" for name in ("mean", "spread") if (x := getattr(point, name))]
    fixed = {"n": f"n = {point.n:,}", "s": f"s = {point.s:,}", "eps": f"ε = {point.eps:g}"}
    return ", ".join(words + [text for axis, text in fixed.items() if axis not in varied])


def fit_exponents(table: dict[Point, Counts]) -> list[Fit]:
    """Fit each evolution, and emulated and modelled sizes apart."""
    fits = []
    for evolution, basis in sorted({(point.evolution, point.basis) for point in table}):
        part = {
            p: counts for p, counts in table.items() if (p.evolution, p.basis) == (evolution, basis)
        }
        for quantity in FITTED:
            fits += [
                Fit(evolution, quantity, axis, exponent, interval, basis)
                for axis, exponent, interval in _power_law(part, quantity)
            ]
    return fits


def _power_law(
    table: dict[Point, Counts], quantity: str
) -> Iterator[tuple[str, float, tuple[float, float] | None]]:
    """Fit the logarithms by least squares, over all varied parameters at once.

    The repeats of one size share its departure from a power law, such as the step in β at which
    runs end. So they count as one point, their mean.
    """
    axes, repeats = varied_axes(table), defaultdict(list)
    for point, counts in table.items():
        size = tuple(getattr(point, axis) for axis in axes)
        repeats[size].append(math.log(max(counts[quantity], 1)))
    design = np.log([[np.e, *map(float, size)] for size in repeats])
    logs = np.array([np.mean(each) for each in repeats.values()])
    freedom = len(design) - len(axes) - 1
    exponents = np.linalg.lstsq(design, logs)[0]
    variance = np.sum((logs - design @ exponents) ** 2) / max(freedom, 1)
    errors = np.sqrt(variance * np.diag(np.linalg.pinv(design.T @ design)))
    half_widths = errors * stats.t.ppf(0.975, max(freedom, 1))
    for axis, x, r in zip(axes, exponents[1:].tolist(), half_widths[1:].tolist(), strict=True):
        yield axis, x, (x - r, x + r) if freedom > 0 else None


def control_summary(table: dict[Point, Counts]) -> dict[str, int]:
    """Count the instances on which the control was run, and those on which it failed."""
    statuses = [counts["control"] for counts in table.values()]
    return {"runs": len(statuses) - statuses.count("not run"), "failed": statuses.count("limit")}


def latex_table(fits: list[Fit], caption: str) -> str:
    """Write a plain ``tabular``, with a column for each evolution, basis and parameter."""
    columns: dict[str, list[str]] = defaultdict(list)
    for fit in fits:
        heading = f"in {SYMBOLS[fit.axis]} ({fit.evolution}, {BASES[fit.basis]})"
        columns[heading].append("${}$".format(fit.figures.replace(" [", r"\;[")))
    rows = [["exponent of", *columns], *zip(FITTED.values(), *columns.values(), strict=True)]
    first, *others = (" & ".join(cells) + r" \\" for cells in rows)
    begin = rf"\begin{{tabular}}{{l{'r' * len(columns)}}}"
    lines = [begin, r"\hline", first, r"\hline", *others, r"\hline", r"\end{tabular}"]
    return "\n".join([*lines, f"% {caption.replace('ε', 'eps')}; 95% intervals", ""])
