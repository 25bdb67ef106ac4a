import pytest

from tests.ibm_mock.wiring import install


@pytest.fixture
def ibm(monkeypatch, tmp_path):
    """The mock of IBM's service, with an empty working folder for checkpoints."""
    monkeypatch.chdir(tmp_path)
    return install(monkeypatch)
