"""Every change between versions of the result and checkpoint formats.

A file is brought up to the current version as it is read, so no other module knows an older one.
Entry k of each list takes a document from version k + 1 to the next, in place.
"""

from collections.abc import Callable
from typing import Any

Document = dict[str, Any]
Migration = Callable[[Document], None]


def _add_design(record: Document, method: str) -> None:
    """Version 1 had one stop, one filter and one block encoding on the simulator."""
    record["stop"] = "certificate" if method == "fast" else None
    record["filter"] = "phase-estimation"
    record["block_encoding"] = "colours" if record["evolution"] == "walk" else None


def _result_1_to_2(result: Document) -> None:
    # Without the weights, the only bound known is the SDP's.
    better = max if result["sense"] == "max" else min
    result["bound"] = better(result["sdp_lower"], result["sdp_upper"], result["value"])
    result.update(optimal=False, tolerance=0.0)
    resources = result.get("resources")
    if resources is None:
        return
    if "jobs" not in resources:
        _add_design(resources, result["method"])
        resources.update(tolerance=0.0, vetoes=0)
        return
    # Devices kept no schedule, but a fast run that converged ended on its last state.
    schedule: list[Document | None] = [None] * len(result["history"])
    if (result["status"], result["method"]) == ("converged", "fast"):
        schedule[-1] = {key: result["hamiltonian"][key] for key in ("a", "d")}
    resources.update(synthesis="eigenvectors", schedule=schedule)


def _checkpoint_1_to_2(checkpoint: Document) -> None:
    settings = checkpoint["settings"]
    oracle = checkpoint.get("loop", {}).get("oracle", {})
    if "ledger" in oracle:
        _add_design(settings, settings["method"])
        oracle["ledger"] = None  # It had no counts by circuit, so the schedule is counted again.
    if "jobs" in checkpoint:
        settings["synthesis"] = "eigenvectors"
        oracle["schedule"] = [None] * oracle.get("iterations", 0)
        checkpoint["jobs"]["sessions"] = []
        for charge in checkpoint["jobs"]["charges"]:
            # Version 1 timed the jobs of a session itself, so the service is asked again.
            if charge.pop("elapsed", 0):
                charge.setdefault("held", charge["seconds"])


def _add_energy_range(record: Document) -> None:
    """Version 2 had one energy range for the product circuits of a device."""
    if "product" in record:
        record["product"]["energy_range"] = "power"


def _result_2_to_3(result: Document) -> None:
    _add_energy_range(result.get("resources") or {})


def _checkpoint_2_to_3(checkpoint: Document) -> None:
    _add_energy_range(checkpoint["settings"])


def _add_sampling(record: Document) -> None:
    """Up to version 3, a simulator sampled MaxQP's states evenly, and sized them by Lanczos."""
    if "stop" in record:
        record.update(sampling="even", ground_energy="lanczos")


def _result_3_to_4(result: Document) -> None:
    _add_sampling(result.get("resources") or {})
    result.update(feasible=True, violations=[])


def _checkpoint_3_to_4(checkpoint: Document) -> None:
    _add_sampling(checkpoint["settings"])


RESULT_MIGRATIONS: list[Migration] = [_result_1_to_2, _result_2_to_3, _result_3_to_4]
CHECKPOINT_MIGRATIONS: list[Migration] = [
    _checkpoint_1_to_2,
    _checkpoint_2_to_3,
    _checkpoint_3_to_4,
]
RESULT_VERSION = len(RESULT_MIGRATIONS) + 1
CHECKPOINT_VERSION = len(CHECKPOINT_MIGRATIONS) + 1


def migrate(document: Document, migrations: list[Migration]) -> None:
    """Bring ``document`` from its own format version to the current one."""
    for migration in migrations[document["format_version"] - 1 :]:
        migration(document)
        document["format_version"] += 1
