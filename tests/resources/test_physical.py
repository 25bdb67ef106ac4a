"""What qdk's estimator is allowed to record."""

from queue import SimpleQueue

import pytest

from hu_quantum import estimate, example
from hu_quantum.resources.physical import load_qdk


@pytest.mark.slow
def test_nothing_is_recorded_if_qdk_was_imported_first_with_its_telemetry_on(monkeypatch):
    load_qdk()
    from qdk import telemetry

    recorded = SimpleQueue()  # no thread reads this queue, so the test can send nothing
    monkeypatch.setattr(telemetry, "telemetry_queue", recorded)
    monkeypatch.setattr(telemetry, "TELEMETRY_ENABLED", True)
    assert estimate(example("paw"), physical=True).physical["qram"]["qubits"] > 0
    assert recorded.empty()
    telemetry.log_telemetry("the user's own call", 1)
    assert recorded.qsize() == 1
