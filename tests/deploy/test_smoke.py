"""`tollgate smoke` passes on a working gateway, fails on a broken one, and leaves nothing."""

import re

import pytest
from click.testing import CliRunner

from tests.support.provider import CUT, Reply, chat, error
from tollgate_cli.main import main


@pytest.fixture
def smoke(stack):
    def run(*options, url=stack.base_url, key=stack.admin_key):
        variables = {"TOLLGATE_ADMIN_KEY": key, "TOLLGATE_PROVIDER_KEY": None}
        before = totals(stack)
        result = CliRunner().invoke(main, ["smoke", url, *options], env=variables)
        stack.settle()
        assert totals(stack) == before, "Something was left behind"
        assert not re.search(r"sk-(admin|plat|eu)_|provider-secret", result.output)
        return result

    return run


@pytest.fixture
def own_server(provider):
    url = f"{provider.url}/v1"
    return ("--provider-url", url, "--model", "its-name", "--provider-key", "provider-secret")


def totals(stack):
    lists = ("platforms", "providers", "models")
    return [stack.admin.get(f"/v1/admin/{name}?limit=1").json()["total"] for name in lists]


def test_it_passes_with_a_server_of_your_own(stack, smoke, provider, own_server):
    result = smoke(*own_server, "--embedding-model", "its-embedder", url=f"{stack.base_url}/v1/")
    assert result.exit_code == 0, result.output
    assert re.search(r"A streamed answer arrives: in \d+ pieces", result.output)
    assert "a search finds a stored document" in result.output
    assert {it.json["model"] for it in provider.requests} == {"its-name", "its-embedder"}
    assert {it.headers["authorization"] for it in provider.requests} == {"Bearer provider-secret"}


def test_it_passes_with_a_model_of_the_catalog(smoke, model):
    result = smoke("--model", model.slug, "--provider-key", "provider-secret")
    assert result.exit_code == 0, result.output
    assert "Retrieval: not checked" in result.output


@pytest.mark.parametrize(
    ("replies", "step", "cause"),
    [
        ([error(401)], "The end user chats", "provider_key_rejected"),
        ([chat(), chat("One", CUT)], "A streamed answer arrives", "The stream broke"),
        ([chat(), chat(), chat("One", CUT)], "The Responses API answers", "not response.completed"),
        (
            [chat(), chat(), chat(), chat("One", CUT)],
            "The Messages API answers",
            "not message_stop",
        ),
    ],
)
def test_a_failing_step_is_named(smoke, provider, own_server, replies, step, cause):
    provider.enqueue(*replies)
    result = smoke(*own_server)
    assert result.exit_code == 1
    assert f"FAILED  {step}" in result.output
    assert cause in result.output


def test_it_notices_that_the_cache_is_out_of_reach(stack, smoke, own_server):
    stack.stop_cache()
    result = smoke(*own_server)
    assert result.exit_code == 1
    assert "FAILED  The cache takes our pipelines" in result.output
    assert "cannot reach the cache" in result.output


def test_bad_input_is_explained(smoke, provider, model):
    assert "401" in smoke(key="not-a-key").output
    assert "has no model absent" in smoke("--model", "absent").output
    assert "Give --provider-key" in smoke("--model", model.slug).output
    assert "name one of its models" in smoke("--provider-url", provider.url).output
    assert "must be an https://" in smoke(url="llm.example.com").output

    provider.enqueue(Reply({"message": "Forbidden"}, 403), Reply(b"<html>"))
    assert "lack its stage" in smoke(url=provider.url).output
    assert "not one of Tollgate's" in smoke(url=provider.url).output
    provider.close()
    assert "No whole answer came" in smoke(url=provider.url).output
