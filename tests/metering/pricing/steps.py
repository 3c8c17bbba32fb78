"""A provider that counts for free, and calls that run side by side."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from tests.metering.pricing.samples import SONNET
from tests.support.callers import created
from tests.support.provider import PATIENCE_SECONDS, Gate, Reply, chat
from tollgate.infra.cache.connection import run
from tollgate.infra.storage.store import Store

LIMIT = "tollgate-max-output-tokens"


def sonnet(provider, tenant, prices=(), **fields):
    fields = {"max_output_tokens": 64_000, "context_window": 1_000_000, **fields}
    return provider.serve(tenant, prices=SONNET | dict(prices), **fields)


def like_anthropic(count, **usage):
    def answer(request):
        if "count_tokens" in request.path:
            return Reply({"input_tokens": count})
        return Reply(
            {
                "id": "msg_1",
                "type": "message",
                "role": "assistant",
                "model": request.json["model"],
                "content": [{"type": "text", "text": "Hello"}],
                "stop_reason": "end_turn",
                "usage": {"input_tokens": count, "output_tokens": 10, **usage},
            }
        )

    return answer


def fit_output(tenant):
    created(tenant.http.patch(tenant.path, json={"settings": {"fit_output_to_budget": True}}))


@contextmanager
def side_by_side(provider):
    """Gives a function that starts a call, and the gate at which the provider keeps each one."""
    gate = Gate()
    provider.always(chat(gate, "Hello"))
    with ThreadPoolExecutor(16) as pool:
        try:
            yield pool.submit, gate
        finally:
            gate.release()


def until_waiting(tenant, calls):
    give_up_at = time.monotonic() + PATIENCE_SECONDS
    while run(("LLEN", Store(tenant.id).scoped("waiting")))[0] != calls:
        assert time.monotonic() < give_up_at, f"The line never had {calls} calls"
        time.sleep(0.01)


def statuses(started):
    return [each.result().status_code for each in started]
