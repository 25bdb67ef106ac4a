"""Time to read large files, beside NumPy and networkx, and the cost of refusing absurd ones.

Run from the repository's root: python -m benchmarks.reading
"""

import argparse
import gzip
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import measure, measure_call

_DEGREE = 10
_COMMAND = (sys.executable, "-m", "hu_quantum")
_LAYOUTS = {"rudy": "{} {} {}\n", "csv": "{},{},{}\n", "names.csv": "v {},v {},{}\n"}


def write_graph(folder: str, edges: int, layouts: list[str]) -> None:
    """Save one signed regular graph, with its edges in random order, in each layout."""
    import numpy as np
    from scipy import sparse

    from hu_quantum.problems.families import regular

    n = 2 * edges // _DEGREE
    upper = sparse.triu(regular(n, _DEGREE, weights="signed", seed=1))
    rows = np.column_stack([upper.row + 1, upper.col + 1, upper.data.astype(int)])
    np.random.default_rng(1).shuffle(rows)
    for layout in layouts:
        with Path(folder, f"graph.{layout}").open("w") as stream:
            stream.write(f"{n} {edges}\n" if layout == "rudy" else "source,target,weight\n")
            for block in np.array_split(rows, 100):
                stream.writelines(map(_LAYOUTS[layout].format, *block.T.tolist()))


def time_reader(reader: str, path: str) -> float:
    """Seconds from the file's name to a symmetric sparse matrix, imports aside."""
    import networkx as nx
    import numpy as np
    from scipy import sparse

    from hu_quantum import read

    start = time.perf_counter()
    if reader == "hu_quantum":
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


def compare(folder: Path, edges: int, peers: dict[str, str], repeats: int) -> dict[str, float]:
    """Print a row for each layout, and return our best time on each."""
    measure_call(write_graph, folder=str(folder), edges=edges, layouts=list(peers))
    ours = {}
    for layout, peer in peers.items():
        cells = []
        for reader in (peer, "hu_quantum"):
            path = str(folder / f"graph.{layout}")
            runs = [measure_call(time_reader, reader=reader, path=path) for _ in range(repeats)]
            ours[layout] = min(run.answer for run in runs)
            cells.append(f"{reader} {ours[layout]:.2f} s, {runs[0].megabytes:.0f} MB")
        print(f"{edges:>12,} edges, {layout:<10} {cells[1]:<32} {cells[0]}", flush=True)
    return ours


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
    peers = {"rudy": "numpy.loadtxt", "csv": "numpy.loadtxt"}
    with tempfile.TemporaryDirectory() as name:
        small = compare(Path(name), args.edges, peers | {"names.csv": "networkx"}, args.repeats)
        large = compare(Path(name), 10 * args.edges, peers, args.repeats)
        for layout, seconds in large.items():
            print(f"{layout}: ten times the edges take {seconds / small[layout]:.1f} times as long")
        refusals(Path(name))


if __name__ == "__main__":
    main()
