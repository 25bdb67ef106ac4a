"""Mutations of valid files, of which the only outcomes may be a problem or an ``InputError``.

For a long run, with caps on each file's time and on the process's memory:
python -m tests.formats.fuzzing SECONDS
"""

import io
import json
import random
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np
import openpyxl

from hu_quantum import InputError, read
from hu_quantum.io.formats.registry import FORMATS
from hu_quantum.problems import limits
from hu_quantum.problems.reductions import REDUCTIONS
from tests.formats.samples import ROWS, SAMPLES, WEIGHTS

MOST_SECONDS, MOST_BYTES = 2, 2**31
# The real limit lets a header of ten bytes ask for gigabytes, and rightly get them.
MOST_VARIABLES = 10**5


def _saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def _workbook(stream):
    book = openpyxl.Workbook()
    for row in WEIGHTS.tolist():
        book.active.append(row)
    book.save(stream)


_DIMOD = {
    "variable_labels": [0, ["a", 1]],
    "variable_type": "SPIN",
    "offset": 1.5,
    "linear_biases": [1, -2],
    "quadratic_biases": [3],
    "quadratic_head": [0],
    "quadratic_tail": [1],
}
_BQP = {
    "variable_ids": [0, 1],
    "variable_domain": "spin",
    "scale": 2,
    "offset": 1,
    "linear_terms": [{"id": 0, "coeff": 1}],
    "quadratic_terms": [{"id_tail": 0, "id_head": 1, "coeff": -2}],
}
_LINKS = {"nodes": [{"id": 0, "h": 1}, {"id": 1}], "links": [{"source": 0, "target": 1, "w": 2}]}
FILES = {format: sample[:2] for format, sample in SAMPLES.items()} | {
    "csv": ("g.csv", 'Title\nSource,Target,Weight,Note\n"a, b",c,1.5,x\nc,d,2,\n'),
    "labelled": ("m.csv", ";a;b\na;0;1,5\nb;1,5;0\n"),
    "triangle": ("m.csv", ",a,b,c\na,1,2,-3\nb,,4,5\nc,,,6\n"),
    "ragged": ("m.txt", "3\n1 2 -3\n4 5\n6\n"),
    "frame": ("m.csv", "0,1,2\n1,-2,3\n4,5,6\n7,8,9\n"),
    "sizes": ("g.txt", f"5\n4\n{ROWS}"),
    "dictionaries": ("g.txt", "(0, 1) (1, 1) {'Weight': 2}\n(1, 1) (2, 0) {'Weight': 3, 'a': 1}\n"),
    "remarks": ("q.qubo", "c scale : 2\nc offset : 1.5\np qubo 0 2 1 1\n0 0 1\n0 1 -2\n"),
    "factors": ("h.txt", "4.0 [] +\n(1.5+0j) [Z0 Z1] +\n- 2 * Z(2)\nZZ 0 2 1\n"),
    "rows": ("q.lp", "min\no: 2 k - a + [ 2 k * a ]/2\nst\nc: 2 k = 4\nd: 0 a >= 0\nbin\na\nend\n"),
    "dimod": ("q.json", json.dumps(_DIMOD)),
    "bqpjson": ("q.json", json.dumps(_BQP)),
    "node-link": ("g.json", json.dumps(_LINKS)),
    "json lines": ("g.jsonl", '{"u": 0, "v": 1, "weight": 2}\n{"u": 1, "v": 2, "weight": 3}\n'),
    "json arrays": ("h.json", '[["ZZ", [0, 1], 1.5], ["Z", [2], -2]]'),
    "npy": ("m.npy", _saved(lambda stream: np.save(stream, WEIGHTS))),
    "xlsx": ("m.xlsx", _saved(_workbook)),
}
DEBRIS = [
    *"\n\r\t ,;|\"'#%-+.e019[](){}*^/:<=\\\0é²٣ZX",
    *["nan", "inf", "1e400", "1e99", "1e-320", "99999", "9" * 30, "9" * 5000, "1,000", "0", "-1"],
    *["\n\n", "p ", "e ", "c ", "end", "weight", "null", "[]", "{}"],
    *[mark * 3000 for mark in " [(1,\nZ"],
]


def mutated(contents, rng):
    """Cut, double or replace a few stretches, or swap two lines."""
    binary = isinstance(contents, bytes)
    text = contents.decode("latin-1") if binary else contents
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(text) + 1)
        stop = start + rng.choice([0, 0, 1, 1, 1, 3, 12, len(text)])
        middle = rng.choice(["", rng.choice(DEBRIS), rng.choice(DEBRIS), text[start:stop] * 2])
        text = text[:start] + middle + text[stop:]
    if rng.random() < 0.1:
        lines = text.split("\n")
        lines.insert(rng.randrange(len(lines)), lines.pop(rng.randrange(len(lines))))
        text = "\n".join(lines)
    return text.encode("latin-1", "replace") if binary else text.encode()


def attempt(folder, sample, rng):
    """Read one mutation of a sample, and return whether it gave a problem."""
    name, contents = FILES[sample]
    path = folder / rng.choice([name, "input"])
    path.write_bytes(mutated(contents, rng))
    options = rng.choice(
        [
            *({}, {}, {}),
            {"format": rng.choice(list(FORMATS))},
            {"problem": rng.choice(list(REDUCTIONS))},
            rng.choice([{"weight": "none"}, {"header": "yes"}, {"decimal": "comma"}]),
        ]
    )
    with warnings.catch_warnings(), mock.patch.object(limits, "MAX_VARIABLES", MOST_VARIABLES):
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", UserWarning)
        try:
            problem = read(path, **options)
        except InputError as error:
            assert "\n" not in str(error), str(error)
            return False
        except Exception as error:
            error.add_note(f"{path.name} {options} {path.read_bytes()!r:.300}")
            raise
    assert np.isfinite(problem.value([1] * problem.n) + problem.offset)
    return True


def main(seconds):
    import resource
    import traceback

    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    outcomes, slowest, seed = Counter(), 0.0, 0
    with tempfile.TemporaryDirectory() as folder:
        while time.process_time() < seconds:
            seed += 1
            sample, started = list(FILES)[seed % len(FILES)], time.process_time()
            try:
                outcomes[
                    "read" if attempt(Path(folder), sample, random.Random(seed)) else "refused"
                ] += 1
                slowest = max(slowest, spent := time.process_time() - started)
                assert spent < MOST_SECONDS, f"{spent:.1f} s"
            except Exception:
                outcomes["faults"] += 1
                print(f"{sample}, seed {seed}: {traceback.format_exc(-1)}", flush=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(f"{dict(outcomes)}; the slowest took {slowest:.2f} s, and the peak was {peak} MB")
    return outcomes["faults"] > 0


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1])))
