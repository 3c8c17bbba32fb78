"""Finding which of a call's reads of the table wait for one another."""

import threading
import time

from tests.support.callers import created

# Reads that are made together overlap by this much, however they are scheduled.
LATENCY_SECONDS = 0.6


def reads_in_a_row(stack, make_call):
    """The longest chain of reads, each begun after the last had ended, before the first write."""
    chains, ended, writes, lock = {}, [()], [], threading.Lock()

    def before(call):
        if call.service != "dynamodb" or writes:
            return
        if not call.is_read:
            writes.append(call)
            return
        with lock:
            chains[id(call)] = (*max(ended, key=len), call.params)
        time.sleep(LATENCY_SECONDS)

    def after(call):
        with lock:
            ended.append(chains.pop(id(call), ()))

    with stack.intercept(before, after):
        created(make_call())
        stack.settle()
    assert writes
    return max(ended, key=len)
