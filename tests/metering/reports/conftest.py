import pytest

from tollgate.metering.totals import backlog


@pytest.fixture
def early_folds(monkeypatch):
    """A few dozen calls are folded into the pages, rather than a few thousand."""
    monkeypatch.setattr(backlog, "FULL_BYTES", 2_500)
