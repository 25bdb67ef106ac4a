"""What an estimate returns."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from hu_quantum.io import documents
from hu_quantum.summary import design, qubit_purposes
from hu_quantum.text import Rows, as_html, as_text, count, listing

_YEAR = 365.25 * 86400
_BASES = {
    "emulated": "emulated (classical Gibbs statistics with shot noise; circuits counted)",
    "model": "model (schedule from formulas; circuits counted)",
}
_GROUNDS = {"lanczos": "from classical Lanczos", "measured": "measured by circuits"}


@dataclass(frozen=True, repr=False)
class Estimate:
    """An estimate says what a run would cost. Each count is exact, and summed over all shots.

    ``qrom`` builds each table lookup from gates; ``qram`` counts it as a query with no gates.

    Attributes:
        n: The spins of the standard form.
        s: The most nonzeros in a row of A.
        message: What to keep in mind about these figures; often empty.
        depth: An upper bound for one shot of the largest circuit.
        stages: ``gates`` split by the part of the circuit.
        measurements: Shots and queries for each circuit, such as the diagonal's.
        evolutions: Qubits, queries and gates for the cheapest design of each evolution.
        certificate: Its floating-point operations (modelled) and, if emulated, seconds (measured).
        physical: Surface-code figures and the classical solver's time, if asked for.
        fault_tolerant: Toffolis, further T gates and logical qubits, with no QRAM.
        classical: The modelled flops of all classical work, by part and as ``flops``.
        status: ``limit`` if the emulated run fell short of ε.

    Example:
        >>> cost = hq.estimate(hq.example("paw"))
        >>> cost.gates["qram"]["toffoli"] < cost.gates["qrom"]["toffoli"]
        True
    """

    n: int
    s: int
    basis: Literal["emulated", "model"]
    method: str
    evolution: str
    eps: float
    message: str
    iterations: int
    shots: int
    qubits: int
    queries: dict[str, int]
    store_writes: int
    gates: dict[str, dict[str, int]]
    t_gates: dict[str, int]
    depth: dict[str, int]
    stages: dict[str, dict[str, dict[str, int]]]
    measurements: dict[str, dict[str, Any]]
    evolutions: dict[str, dict[str, Any]]
    certificate: dict[str, Any]
    physical: dict[str, Any] | None = None
    _: KW_ONLY
    stop: str | None
    filter: str
    block_encoding: str | None
    sampling: str = "even"
    ground_energy: str = "lanczos"
    fault_tolerant: dict[str, int]
    classical: dict[str, int]
    status: Literal["converged", "limit"] = "converged"

    def to_dict(self) -> dict[str, Any]:
        """Return the fields by name."""
        return dict(vars(self))

    def to_json(self) -> str:
        """Return the fields as JSON."""
        return documents.dumps(self.to_dict())

    def __repr__(self) -> str:
        return f"Estimate(n={self.n}, s={self.s}, basis={self.basis!r}, qubits={self.qubits})"

    def __str__(self) -> str:
        return as_text(self._rows())

    def _repr_html_(self) -> str:
        return as_html(self._rows())

    def _rows(self) -> Rows:
        total = self.gates["qram"]["two_qubit"] or 1
        shares = {name: cost["qram"]["two_qubit"] / total for name, cost in self.stages.items()}
        timed, built, parts = self.certificate["seconds"], self.fault_tolerant, dict(self.classical)
        flops, stop = parts.pop("flops"), f", {self.stop} stop" if self.stop else ""
        rows = [
            ("basis", _BASES[self.basis]),
            (
                "instance",
                f"n = {self.n:,}, s = {self.s:,}, eps = {self.eps:g}, method {self.method}{stop}",
            ),
            ("sampling", f"{self.sampling}, with the ground energy {_GROUNDS[self.ground_energy]}"),
            ("circuits", design(self.to_dict()) + self._alternative()),
            ("run", f"{count(self.iterations)} Gibbs states, {count(self.shots)} shots"),
            ("qubits", qubit_purposes(self.qubits, self.n)),
            ("queries", f"{listing(self.queries)}; {count(self.store_writes)} writes"),
            *(
                (f"gates, {memory}", listing({**gates, "t": self.t_gates[memory]}))
                for memory, gates in self.gates.items()
            ),
            (
                "fault-tolerant",
                f"{count(built['toffoli'])} Toffoli and {count(built['t'])} T on "
                f"{count(built['qubits'])} logical qubits, with no QRAM",
            ),
            ("depth of a shot", f"at most {listing(self.depth)}"),
            ("stages, qram", ", ".join(f"{name} {share:.1%}" for name, share in shares.items())),
            ("classical work", f"{count(flops)} flops (modelled): {listing(parts)}"),
            (
                "certificate",
                f"{count(self.certificate['flops'])} classical flops (modelled)"
                + ("" if timed is None else f", {duration(timed)} (measured)"),
            ),
        ]
        return rows + (_physical_rows(self.physical) if self.physical else [])

    def _alternative(self) -> str:
        return "".join(
            f" ({name} takes {count(other['gates']['qram']['two_qubit'])} two-qubit gates under "
            f"qram, {count(other['gates']['qrom']['two_qubit'])} under qrom)"
            for name, other in self.evolutions.items()
            if name != self.evolution
        )


def _physical_rows(physical: dict[str, Any]) -> Rows:
    rows = [
        (
            f"surface code, {memory}",
            f"{count(physical[memory]['qubits'])} physical qubits, "
            f"{duration(physical[memory]['seconds'])} (modelled)",
        )
        for memory in ("qrom", "qram")
    ]
    classical = f"{duration(physical['classical_seconds'])} ({physical['classical_basis']})"
    return [*rows, ("classical solver", classical), ("crossover", physical["verdict"])]


def duration(seconds: float) -> str:
    """Format a time in the largest unit that it fills."""
    units = (("years", _YEAR), ("days", 86400), ("hours", 3600))
    name, size = next((unit for unit in units if seconds >= 2 * unit[1]), ("s", 1))
    return f"{seconds / size:.3g} {name}".replace("e+", "e")
