import time

import pytest
import time_machine


@pytest.fixture
def clock(stack):
    """A clock that moves only by `shift`."""
    with time_machine.travel(int(time.time()), tick=False) as traveller:
        yield traveller
        stack.settle()
