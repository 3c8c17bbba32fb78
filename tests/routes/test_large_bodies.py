"""The largest bodies, and the costliest ones within the limits, fit in a function's memory."""

import json
import sys

import pytest

from tests.support.provider import error
from tollgate.infra.api_io.parsing import MOST_VALUES
from tollgate.routes.route import LARGEST_BODY_BYTES

CHAT = "/v1/chat/completions"
HELLO = '[{"role": "user", "content": "Hello"}]'
NEARLY_MOST = MOST_VALUES - 20


def listing(value, times):
    return f"[{','.join([value] * times)}]"


def body(model, **fields):
    """Fields are given as JSON text."""
    members = "".join(f', "{name}": {text}' for name, text in fields.items())
    return f'{{"model": "{model.slug}"{members}}}'


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux caps a running process's memory")
def test_costly_bodies_get_a_clear_answer_in_512_mb(stack, tenant, model, provider):
    import resource

    [instance] = stack.start_instances()
    resource.prlimit(instance.process.pid, resource.RLIMIT_DATA, (512 * 2**20,) * 2)
    http = stack.client(tenant.key, instance.base_url)
    provider.always(error(400, "The prompt is too long."))
    cases = [
        (body(model, messages=HELLO, user=f'"{"a" * LARGEST_BODY_BYTES}"'), 413, "4,194,304 bytes"),
        (body(model, messages=listing("0", 2_000_000)), 413, "400,000 JSON values"),
        (body(model, messages=listing("[[[[[]]]]]", 100_000)), 413, "400,000 JSON values"),
        (body(model, messages="[" * 300_000), 400, "nested more than 200"),
        ('"' + '\\",' * 1_000_000, 400, "not valid JSON"),
        (body(model, messages=listing("0", NEARLY_MOST)), 422, "`messages[0]`"),
        (body(model, messages=HELLO, more=listing("[]", NEARLY_MOST // 2)), 400, "too long"),
    ]
    for content, status, cause in cases:
        reply = http.post(CHAT, content=content)
        assert reply.status_code == status, cause
        assert cause in reply.json()["error"]["message"]


def test_punctuation_in_a_text_is_not_counted_as_values(tenant, model, provider):
    pasted = json.dumps([{"a": ["\\", 1]}] * 110_000)
    assert tenant.chat(model, pasted).status_code == 200
    assert provider.requests[-1].json["messages"][0]["content"] == pasted


def test_of_thousands_of_mistakes_the_first_is_named(tenant):
    reply = tenant.http.post(f"{tenant.path}/api-keys", json={"scopes": [0] * 5000})
    assert reply.status_code == 422
    assert reply.json()["error"]["param"].startswith("scopes")
