"""``hu-quantum circuit``."""

import argparse
import warnings
from typing import TYPE_CHECKING

from hu_quantum.cli.console import tell
from hu_quantum.cli.flags import add_options, given
from hu_quantum.cli.inputs import add_problem_arguments, add_reading_arguments, load_problem
from hu_quantum.errors import InputError
from hu_quantum.options import CIRCUIT_OPTIONS, DESIGN_OPTIONS

if TYPE_CHECKING:
    from hu_quantum.problems.problem import Problem
    from hu_quantum.text import Rows

SUMMARY = "Write the circuit for the Gibbs state exp(βA/‖A‖)/Z, or one that a run measured."
USAGE = "(FILE | --example NAME) (--beta B | --result RESULT.json) --out FILE [options]"
EXAMPLE = (
    "hu-quantum circuit --example paw --beta 2 --out paw.qasm\n"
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
    from hu_quantum.plots.circuit_files import check_circuit_path
    from hu_quantum.text import as_text

    if (args.beta is None) == (args.result is None):
        raise InputError("give either --beta B, or --result RESULT.json for a circuit of a run")
    for name in given(args, *(_OF_A_GATE if args.result else _OF_A_RUN)):
        cause = "the result fixes" if args.result else "only --result has a use for"
        raise InputError(f"{cause} --{name.replace('_', '-')}: leave that out")
    for source in (args.file, args.result):
        check_destinations(source, args.out)
    check_circuit_path(args.out)
    problem = load_problem(args)
    rows = _write_of_run(problem, args) if args.result else _write_gate(problem, args)
    print(f"{problem.source}\n{as_text([('written to', args.out), *rows])}")
    return 0


def _write_gate(problem: "Problem", args: argparse.Namespace) -> "Rows":
    from hu_quantum.export import gibbs_preparation
    from hu_quantum.plots.circuit_files import write_circuit
    from hu_quantum.text import listing

    with warnings.catch_warnings(record=True, action="default") as notices:
        gate = gibbs_preparation(problem, **given(args, *_OF_A_GATE))
    for notice in notices:
        tell(f"hu-quantum: notice: {notice.message}")
    write_circuit(gate, args.out)
    registers = {name: size for name, size in gate.registers.items() if size}
    return [
        ("qubits", f"{gate.num_qubits}: {listing(registers)}; flag = 1 is success"),
        ("queries", listing(gate.cost.query_counts())),
        ("gates", f"{listing(gate.cost.gates())} (counted)"),
    ]


def _write_of_run(problem: "Problem", args: argparse.Namespace) -> "Rows":
    from hu_quantum.errors import check_choice
    from hu_quantum.export import circuits_of
    from hu_quantum.plots.circuit_files import write_circuit
    from hu_quantum.result import Result

    circuits = circuits_of(problem, Result.load(args.result), **given(args, "step"))
    purpose = args.purpose or "diagonal"
    check_choice("purpose", purpose, circuits)
    circuit = circuits[purpose]
    write_circuit(circuit, args.out)
    flags = "two bits are" if circuit.metadata.get("flags") == 2 else "bit is"
    return [
        ("purpose", f"{purpose}, of this state's {', '.join(circuits)}"),
        ("qubits", str(circuit.num_qubits)),
        ("outcome", f"{circuit.num_clbits} bits; keep the shots whose highest {flags} 1"),
    ]
