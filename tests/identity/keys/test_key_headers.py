"""The headers in which Anthropic's and Azure's SDKs send a key."""

import pytest


@pytest.mark.parametrize("header", ["x-api-key", "X-Api-Key", "api-key"])
def test_a_key_is_read_from_its_own_header(stack, tenant, header):
    reply = stack.client().get("/v1/me", headers={header: tenant.key})
    assert reply.json()["platform_id"] == tenant.id


def test_the_first_place_that_holds_a_key_wins(stack, tenant):
    def status(headers, **query):
        return stack.client().get("/v1/me", headers=headers, params=query).status_code

    right, wrong = tenant.key, "sk-plat_wrong"
    assert status({"authorization": f"Bearer {right}", "x-api-key": wrong}) == 200
    assert status({"authorization": f"Bearer {wrong}", "x-api-key": right}) == 401
    assert status({"authorization": "Bearer", "x-api-key": right}) == 200
    assert status({"x-api-key": wrong, "api-key": right}) == 401
    assert status({"api-key": wrong}, **{"api-key": right}) == 401
