"""``hu-quantum generate``."""

import argparse
import secrets
import sys
from typing import Any

from hu_quantum.cli.console import tell
from hu_quantum.cli.flags import given
from hu_quantum.errors import InputError
from hu_quantum.io.formats.registry import suffix_format

SUMMARY = "Write a seeded random instance that solve reads."
USAGE = "FAMILY [options]"
EXAMPLE = "hu-quantum generate regular --n 64 --degree 3 --weights signed --seed 1 --out g.rudy"

# Each is a keyword of the functions in problems.families: (type, help).
_OPTIONS: dict[str, tuple[type, str]] = {
    "n": (int, "Make this many vertices or spins."),
    "degree": (float, "Give each this degree; in erdos-renyi and diluted-sk, on average."),
    "weights": (str, "Make the weights unit (the default), signed for ±1, or gaussian."),
    "mean": (float, "Give Gaussian weights this mean in place of 0. Their variance is 1."),
    "strength": (float, "In goe, add (strength/n)·11ᵀ."),
    "a": (float, "In planted, join vertices of one side with probability a/n."),
    "b": (float, "In planted, join vertices of different sides with probability b/n."),
    "side": (int, "In torus, put this many vertices along each axis."),
    "dimension": (int, "In torus, use this many axes in place of 2."),
    "qubits": (int, "In chain, act on this many qubits: there are 2^qubits variables."),
    "defects": (int, "In chain, make this many sites uneven in place of 3."),
}
_SOLVED_QUBITS = 22  # a longer chain takes more memory than many machines have
# (function, required options, other options, the problem that the family poses)
_FAMILIES = {
    "sk": ("sherrington_kirkpatrick", "n", "degree mean", "maxqp"),
    "diluted-sk": ("sherrington_kirkpatrick", "n degree", "mean", "maxqp"),
    "goe": ("deformed_goe", "n", "strength", "maxqp"),
    "erdos-renyi": ("erdos_renyi", "n degree", "weights mean", "maxcut"),
    "regular": ("regular", "n degree", "weights mean", "maxcut"),
    "planted": ("planted_partition", "n a b", "", "communities"),
    "torus": ("torus", "side", "dimension weights mean", "maxcut"),
    "chain": ("pauli_chain", "qubits", "defects", "pauli"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    needs = (f"{name} (--{' --'.join(family[1].split())})" for name, family in _FAMILIES.items())
    parser.add_argument(
        "family", metavar="FAMILY", choices=_FAMILIES, help=f"Choose {', '.join(needs)}."
    )
    for name, (kind, text) in _OPTIONS.items():
        parser.add_argument(f"--{name}", type=kind, help=text)
    parser.add_argument(
        "--seed", type=int, help="Fix the instance. Otherwise a fresh seed is printed."
    )
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="Write here, and not to standard output: rudy for a graph, Matrix Market for a "
        "matrix or a name in .mtx, and Pauli terms for a chain. The endings .gz, .bz2 and .xz "
        "compress.",
    )
    parser.add_argument(
        "--truth", metavar="FILE", help="In planted, write the hidden sides as CSV."
    )


def run(args: argparse.Namespace) -> int:
    """Generate and write."""
    from hu_quantum.io import instances
    from hu_quantum.io.files import check_destinations
    from hu_quantum.problems import families

    function, *_, problem = _FAMILIES[args.family]
    options, format = _options(args), _format(args.out, problem)
    check_destinations(None, args.truth, None if args.out == "-" else args.out)
    seed = secrets.randbits(32) if args.seed is None else args.seed
    matrix = getattr(families, function)(**options, seed=seed)
    if args.family == "planted":
        matrix, sides = matrix
        if args.truth:
            rows = (f"{vertex},{side}\n" for vertex, side in enumerate(sides.tolist(), 1))
            instances.write_pieces(args.truth, ["vertex,side\n", *rows])
    if format == "pauli":
        pieces = instances.pauli_text(matrix)
    elif format == "rudy":
        pieces = instances.rudy_text(matrix)
    else:
        pieces = instances.matrix_market_text(matrix, graph=problem != "maxqp")
    if args.out in (None, "-"):
        sys.stdout.writelines(pieces)
        sys.stdout.flush()
    else:
        instances.write_pieces(args.out, pieces)
    size = f"2^{args.qubits}" if format == "pauli" else f"{matrix.shape[0]:,}"
    command = "estimate" if (args.qubits or 0) > _SOLVED_QUBITS else "solve"
    tell(
        f"{args.family}, n = {size}, seed {seed}, as {format}; next: hu-quantum {command} "
        f"{args.out or '-'} --problem {problem}"
    )
    return 0


def _options(args: argparse.Namespace) -> dict[str, Any]:
    required, optional = (names.split() for names in _FAMILIES[args.family][1:3])
    options = given(args, *_OPTIONS)
    if missing := [name for name in required if name not in options]:
        raise InputError(f"{args.family} needs --{' and --'.join(missing)}")
    extra = [name for name in options if name not in required + optional]
    if extra or (args.truth and args.family != "planted"):
        raise InputError(
            f"--{[*extra, 'truth'][0]} does not apply to {args.family}, which takes "
            f"--{', --'.join(required + optional)}"
        )
    if options.get("degree", 0.5).is_integer():
        options["degree"] = int(options["degree"])
    return options


def _format(path: str | None, problem: str) -> str:
    usual = {"maxqp": "mtx", "pauli": "pauli"}.get(problem, "rudy")
    allowed = (usual,) if problem == "pauli" else (usual, "mtx")
    format = suffix_format(path or "") or usual
    if format not in allowed or ".csv" in (path or "").lower()[-8:]:
        raise InputError(f"{path} is named like another format: end the name in .{usual}")
    return format
