"""Public keys' limits. The limiter is called directly where a test needs many addresses."""

import pytest

from tests.support.callers import created
from tollgate.base.errors import TryLater
from tollgate.identity.access.context import AuthContext
from tollgate.metering.limits.limiter import Limiter

pytestmark = pytest.mark.usefixtures("clock")

VISITOR = "203.0.113.7"


@pytest.fixture
def agent_id(tenant, model):
    return tenant.new_agent(model)


@pytest.fixture
def new_key(tenant, agent_id):
    return lambda **limits: tenant.new_key(
        type="public", agent_ids=[agent_id], rate_limits=limits or None
    )


def refusal(key, address=VISITOR, tokens=1):
    """The message that a call is refused with, or None."""
    auth = AuthContext("public", platform_id=key.record["platform_id"], key_id=key.id)
    try:
        Limiter(auth, address).reserve(tokens)
    except TryLater as error:
        return error.message
    return None


def admitted(key, calls, **call):
    return [refusal(key, **call) for _ in range(calls)].count(None)


def test_a_visitor_gets_three_calls_in_five_seconds(new_key, agent_id, clock):
    key = new_key()
    replies = [key.chat(agent_id) for _ in range(4)]
    assert [reply.status_code for reply in replies] == [200, 200, 200, 429]
    assert replies[3].headers["retry-after"] == "5"
    assert "your address: 3 requests per 5 seconds" in replies[3].json()["error"]["message"]
    clock.shift(5)
    assert key.chat(agent_id).status_code == 200


def test_without_the_cache_a_public_key_is_refused(stack, new_key, agent_id, provider):
    key = new_key()
    stack.stop_cache()
    assert key.chat(agent_id).status_code == 503
    assert provider.requests == []


def test_addresses_are_counted_by_subscriber(new_key):
    key = new_key(per_address={"rpm_limit": 1})
    for first, same in [
        ("2001:db8:0:1::1", "2001:DB8:0:1:ffff::2"),
        (VISITOR, f"::ffff:{VISITOR}"),
    ]:
        assert refusal(key, first) is None
        assert "your address" in refusal(key, same)
    assert refusal(key, "2001:db8:0:2::1") is None
    assert refusal(new_key(per_address={"rpm_limit": 1})) is None


def test_neither_limit_is_used_up_by_the_others_refusals(new_key, clock):
    key = new_key(per_address={"rpm_limit": 3})
    assert admitted(key, 20) == 3
    assert sum(admitted(key, 1, address=f"198.51.100.{n}") for n in range(20)) == 7
    assert "this public key: 10 requests per 5 seconds" in refusal(key, "192.0.2.1")
    clock.shift(5)
    assert admitted(key, 4, address="192.0.2.1") == 3


def test_the_longer_defaults_bind_a_patient_visitor(new_key, clock):
    key, total = new_key(), 0
    for _ in range(8):
        total += admitted(key, 3)
        clock.shift(5)
    assert total == 20
    assert "20 requests per minute" in refusal(key)
    clock.shift(60)
    assert admitted(key, 3, tokens=40_000) == 2
    assert "100,000 tokens per 5 minutes" in refusal(key, tokens=40_000)


@pytest.mark.parametrize(
    ("limits", "tokens", "expected"),
    [
        ({"rpm_limit": 5}, 1, 5),
        ({"rpm_limit": 310}, 1, 310),
        ({"rpd_limit": 2}, 1, 2),
        ({"rpd_limit": 200_000}, 1, 200),
        ({"tpm_limit": 1000}, 400, 2),
        ({"tpm_limit": 60_000_000}, 30_000_000, 2),
    ],
)
def test_no_default_masks_an_override(new_key, limits, tokens, expected):
    key = new_key(**limits, per_address=limits)
    assert admitted(key, expected + 1, tokens=tokens) == expected


def test_a_changed_limit_binds_the_next_call(tenant, new_key):
    key = new_key()
    assert refusal(key) is None
    created(tenant.http.patch(key.path, json={"rate_limits": {"rpm_limit": 1}}))
    assert "this public key: 1 request per minute" in refusal(key)
