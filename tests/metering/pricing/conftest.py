import pytest

from tollgate.metering.pricing import turns


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """Calls here wait until a gate is opened, however slow the machine."""
    monkeypatch.setattr(turns, "WAIT_SECONDS", 25.0)
