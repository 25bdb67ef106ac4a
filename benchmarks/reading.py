"""Time to read large files, beside NumPy and networkx, and the cost of refusing absurd ones.

Run from the repository's root: python -m benchmarks.reading
"""

import argparse
import gzip
import itertools
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from benchmarks.measure import Measured, measure, measure_call

_DEGREE = 10
_OURS = "hu_quantum"
_COMMAND = (sys.executable, "-m", "hu_quantum")
_LAYOUTS = {"rudy": "{} {} {}\n", "csv": "{},{},{}\n", "names.csv": "v {},v {},{}\n"}


def write_graph(path: str, edges: int) -> None:
    """Save a signed regular graph, edges in random order, in the layout that its suffix names."""
    import numpy as np
    from scipy import sparse

    from hu_quantum.problems.families import regular

    n, layout = 2 * edges // _DEGREE, Path(path).name.partition(".")[2]
    upper = sparse.triu(regular(n, _DEGREE, weights="signed", seed=1))
    rows = np.column_stack([upper.row + 1, upper.col + 1, upper.data.astype(int)])
    with Path(path).open("w") as stream:
        stream.write(f"{n} {len(rows)}\n" if layout == "rudy" else "source,target,weight\n")
        for block in np.array_split(rows[np.random.default_rng(1).permutation(len(rows))], 100):
            stream.writelines(map(_LAYOUTS[layout].format, *block.T.tolist()))


def time_reader(reader: str, path: str) -> float:
    """Seconds from the file's name to a symmetric sparse matrix, imports aside."""
    import networkx as nx
    import numpy as np
    from scipy import sparse

    from hu_quantum import read

    start = time.perf_counter()
    if reader == _OURS:
        read(path)
    elif reader == "numpy.loadtxt":
        i, j, w = np.loadtxt(path, skiprows=1, delimiter="," if "csv" in path else None).T
        ends = i.astype(np.int32) - 1, j.astype(np.int32) - 1
        half = sparse.csr_array((w, ends), shape=(int(max(i.max(), j.max())),) * 2)
        half += half.T
    else:
        with Path(path).open("rb") as stream:
            stream.readline()
            nx.to_scipy_sparse_array(nx.read_weighted_edgelist(stream, delimiter=","))
    return time.perf_counter() - start


def compare(folder: Path, layout: str, sizes: list[int], peer: str, repeats: int) -> None:
    """Print a row for each size. The cases take turns, so that a busy spell slows them alike."""
    runs: dict[tuple[int, str], list[Measured]] = defaultdict(list)
    for edges in sizes:
        measure_call(write_graph, path=str(folder / f"{edges}.{layout}"), edges=edges)
    for _, edges, reader in itertools.product(range(repeats), sizes, (_OURS, peer)):
        path = str(folder / f"{edges}.{layout}")
        runs[edges, reader].append(measure_call(time_reader, reader=reader, path=path))
    best = {case: min(found, key=lambda run: run.answer) for case, found in runs.items()}
    for (edges, reader), run in best.items():
        growth = run.answer / best[sizes[0], reader].answer
        print(
            f"{layout:<10}{edges:>11,} edges  {reader:<14}{run.answer:6.2f} s ({growth:4.1f}×)  "
            f"whole process {run.seconds:5.2f} s, {run.megabytes:.0f} MB",
            flush=True,
        )


def refusals(folder: Path) -> None:
    """Print what a whole process spends on files beyond the limits."""
    files = {
        "n = 10^12": f"{10**12} 1\n1 2 1\n".encode(),
        "4 GiB of blanks in gzip": gzip.compress(b" " * 2**24) * 256,
    }
    for name, data in files.items():
        (folder / "refused").write_bytes(data)
        run = measure([*_COMMAND, "solve", folder / "refused", "--backend", "classical"])
        print(f"{name}: exit status {run.status} in {run.seconds:.2f} s, {run.megabytes:.0f} MB")


def main() -> None:
    """Print the table. Every figure is measured in a fresh process."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=10**6, help="also run at ten times this")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        for layout in ("rudy", "csv"):
            sizes = [args.edges, 10 * args.edges]
            compare(Path(name), layout, sizes, "numpy.loadtxt", args.repeats)
        compare(Path(name), "names.csv", [args.edges], "networkx", args.repeats)
        refusals(Path(name))


if __name__ == "__main__":
    main()
