"""The largest bodies, and the costliest ones within the limits, fit in a function's memory."""

import json
import sys

import pytest

from tests.routes.large_bodies import DIALECTS, peak_for_costly_bodies
from tests.support.function_process import LAMBDAS_OWN_MB, SOURCE, route_at


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux tells a process's peak memory")
@pytest.mark.parametrize(
    "name",
    # Chat takes the most.
    [pytest.param(it, marks=() if it == "chat" else pytest.mark.slow) for it in DIALECTS],
)
def test_costly_bodies_get_a_clear_answer_in_the_templates_memory(stack, provider, name, tmp_path):
    peak = peak_for_costly_bodies(stack, provider, DIALECTS[name], SOURCE, tmp_path)
    assert peak + LAMBDAS_OWN_MB <= route_at(stack, DIALECTS[name].path).function.memory_mb


def test_punctuation_in_a_text_is_not_counted_as_values(tenant, model, provider):
    pasted = json.dumps([{"a": ["\\", 1]}] * 110_000)
    assert tenant.chat(model, pasted).status_code == 200
    assert provider.requests[-1].json["messages"][0]["content"] == pasted


def test_of_thousands_of_mistakes_the_first_is_named(tenant):
    reply = tenant.http.post(f"{tenant.path}/api-keys", json={"scopes": [0] * 5000})
    assert reply.status_code == 422
    assert reply.json()["error"]["param"].startswith("scopes")
