from datetime import UTC, datetime

import pytest
import time_machine


@pytest.fixture
def mid_month():
    """A running clock that starts far from the turn of any day or month."""
    with time_machine.travel(datetime(2032, 5, 14, 12, tzinfo=UTC)) as clock:
        yield clock
