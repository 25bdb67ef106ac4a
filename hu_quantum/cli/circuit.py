"""``hu-quantum circuit``."""

import argparse
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from hu_quantum.cli.console import tell
from hu_quantum.cli.flags import add_options, given
from hu_quantum.cli.inputs import add_problem_arguments, add_reading_arguments, load_problem
from hu_quantum.errors import InputError, check_choice, check_count
from hu_quantum.options import CIRCUIT_OPTIONS, DESIGN_OPTIONS

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from hu_quantum.circuits.block import Block
    from hu_quantum.problems.problem import Problem
    from hu_quantum.text import Rows

SUMMARY = "Write the circuit for the Gibbs state exp(βA/‖A‖)/Z, or one that a run measured."
USAGE = "(FILE | --example NAME) (--beta B | --result RESULT.json) --out FILE [options]"
EXAMPLE = (
    "hu-quantum circuit --example paw --beta 2 --out paw.qasm\n"
    "  hu-quantum circuit --example paw --beta 2 --part trotter_step --depth 2 --out step.png\n"
    "  hu-quantum circuit --example paw --result result.json --out diagonal.qpy"
)

_SHAPING = [name for name in (*DESIGN_OPTIONS, *CIRCUIT_OPTIONS) if name != "shots"]
_OF_A_GATE = ("beta", "eps", *_SHAPING)
_OF_A_RUN = ("step", "purpose")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_problem_arguments(parser)
    add = parser.add_argument_group("the circuit").add_argument
    add(
        "--out",
        required=True,
        metavar="FILE",
        help="Write elementary gates to a .qpy or .qasm, or draw the blocks as .png, .svg or .pdf.",
    )
    add("--part", metavar="NAME", help="Take only this block of it. The summary lists the names.")
    add("--depth", type=int, metavar="K", help="Open the blocks of a drawing K levels deep.")
    add("--beta", type=float, metavar="B", help="Prepare the state at this inverse temperature.")
    add("--eps", type=float, metavar="E", help="Allow E/8 in trace norm. The default is 0.1.")
    add = parser.add_argument_group("a circuit of a run, in place of --beta").add_argument
    add("--result", metavar="RESULT.json", help="Take it from this file of 'solve --out'.")
    add("--step", type=int, metavar="K", help="Take state K, counted from 0, and not the last.")
    add("--purpose", metavar="NAME", help="Take this circuit, such as objective, and not diagonal.")
    add_options(parser, _SHAPING)
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Build the circuit, write it and say what it is."""
    from hu_quantum.io.files import check_destinations
    from hu_quantum.plots.circuit_files import check_circuit_path, parts_of, write_circuit
    from hu_quantum.plots.figures import PICTURES
    from hu_quantum.text import as_text

    if (args.beta is None) == (args.result is None):
        raise InputError("give either --beta B, or --result RESULT.json for a circuit of a run")
    for name in given(args, *(_OF_A_GATE if args.result else _OF_A_RUN)):
        cause = "the result fixes" if args.result else "only --result has a use for"
        raise InputError(f"{cause} --{name.replace('_', '-')}: leave that out")
    for source in (args.file, args.result):
        check_destinations(source, args.out)
    check_circuit_path(args.out)
    if args.depth is not None:
        check_count("depth", args.depth)
        if Path(args.out).suffix.lower() not in PICTURES:
            raise InputError("--depth is for a drawing: leave it out, or end --out in .png")
    problem = load_problem(args)
    subject, rows = _of_run(problem, args) if args.result else _gate(problem, args)
    if args.part is not None:
        if not (parts := parts_of(subject)):
            raise InputError("a device's circuit has no parts: leave --part out")
        check_choice("part", args.part, sorted(parts))
        subject, rows = parts[args.part], _block_rows(parts[args.part])
    write_circuit(subject, args.out, args.depth or (1 if args.part else None))
    rows += [("parts", ", ".join(sorted(parts)))] if (parts := parts_of(subject)) else []
    print(f"{problem.source}\n{as_text([('written to', args.out), *rows])}")
    return 0


def _gate(problem: "Problem", args: argparse.Namespace) -> tuple["Block", "Rows"]:
    from hu_quantum.export import gibbs_preparation

    with warnings.catch_warnings(record=True, action="default") as notices:
        gate = gibbs_preparation(problem, **given(args, *_OF_A_GATE))
    for notice in notices:
        tell(f"hu-quantum: notice: {notice.message}")
    return gate, _block_rows(gate)


def _block_rows(block: "Block") -> "Rows":
    from hu_quantum.text import listing

    registers = {name: size for name, size in block.registers.items() if size}
    success = "; flag = 1 is success" if "flag" in registers else ""
    return [
        ("qubits", f"{block.num_qubits}: {listing(registers)}{success}"),
        ("queries", listing(block.cost.query_counts())),
        ("gates", f"{listing(block.cost.gates())} (counted)"),
    ]


def _of_run(problem: "Problem", args: argparse.Namespace) -> tuple["QuantumCircuit", "Rows"]:
    from hu_quantum.export import circuits_of
    from hu_quantum.result import Result

    circuits = circuits_of(problem, Result.load(args.result), **given(args, "step"))
    purpose = args.purpose or "diagonal"
    check_choice("purpose", purpose, circuits)
    circuit = circuits[purpose]
    flags = "two bits are" if circuit.metadata.get("flags") == 2 else "bit is"
    return circuit, [
        ("purpose", f"{purpose}, of this state's {', '.join(circuits)}"),
        ("qubits", str(circuit.num_qubits)),
        ("outcome", f"{circuit.num_clbits} bits; keep the shots whose highest {flags} 1"),
    ]
