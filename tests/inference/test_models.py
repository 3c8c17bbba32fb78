"""/v1/models."""

import uuid

import openai
import pytest

from tests.inference.support import add_fallback, refusal
from tests.providers.reference import assert_openai_schema
from tests.support.callers import created


def listed(caller):
    return [model.id for model in caller.openai.models.list()]


def test_only_models_that_the_key_can_call_are_shown(tenant, other_tenant, provider, model):
    slug = f"vendor-{uuid.uuid4().hex[:8]}/Llama-3.3:70b"
    provider.serve(tenant, slug=slug)
    assert listed(tenant.new_end_user()) == [model.slug, slug]
    assert listed(other_tenant) == []
    with pytest.raises(openai.NotFoundError):
        other_tenant.openai.models.retrieve(slug)

    narrow = tenant.new_key(scopes=[f"models:use:{slug.partition('/')[0]}"])
    assert listed(narrow) == [slug]
    assert narrow.openai.models.retrieve(slug).id == slug
    assert created(narrow.http.get(f"/v1/models/{slug}/"))["id"] == slug
    assert refusal(narrow.http.get(f"/v1/models/{model.slug}"))[:2] == (403, "scope_denied")
    for path in ("embeddings", "responses"):
        reply = narrow.http.post(f"/v1/{path}", json={"model": model.slug, "input": "Hi"})
        assert refusal(reply)[:2] == (403, "scope_denied")


def test_a_model_is_owned_by_the_provider_tried_first(tenant, model, new_provider):
    fallback = add_fallback(tenant, model, new_provider())
    assert tenant.openai.models.retrieve(model.slug).owned_by == model.provider_slug
    tenant.http.delete(f"{tenant.path}/llm-configs/{model.config_id}")
    assert tenant.openai.models.retrieve(model.slug).owned_by == fallback["slug"]
    assert_openai_schema("ListModelsResponse", created(tenant.http.get("/v1/models")))


def test_agents_are_listed_beside_models(tenant, model):
    agent = tenant.new_agent(model, slug="support")
    assert listed(tenant) == [model.slug, agent]
    only_agents = tenant.new_key(scopes=["agents:use"])
    assert listed(only_agents) == [agent]
    assert only_agents.openai.models.retrieve("agent:support").id == agent
    assert refusal(only_agents.chat(model))[:2] == (403, "scope_denied")


def test_anthropics_sdk_reads_the_list_and_pages_through_it(tenant, provider):
    import anthropic

    limits = {"context_window": 200_000, "max_output_tokens": 64_000}
    slugs = sorted(provider.serve(tenant, name="Sonnet", **limits).slug for _ in range(3))
    client = anthropic.Anthropic(api_key=tenant.key, base_url=tenant.stack.base_url)
    assert [model.id for model in client.models.list(limit=2)] == slugs
    assert [model.id for model in client.models.list(limit=1, before_id=slugs[2])] == slugs[1::-1]

    page = created(tenant.http.get("/v1/models?limit=2&client_version=1"))
    assert (len(page["data"]), page["has_more"]) == (2, True)
    assert limits.items() <= page["data"][0].items()
    read = anthropic.types.ModelInfo.model_validate(page["data"][0])
    assert (read.display_name, read.max_input_tokens, read.max_tokens) == (
        "Sonnet",
        *limits.values(),
    )
    for name, value in [("limit", 0), ("limit", 1001), ("after_id", "nothing")]:
        reply = tenant.http.get("/v1/models", params={name: value})
        assert refusal(reply) == (422, "validation_error", name)


def test_an_end_user_sees_their_own_models_or_else_their_plans(tenant, provider, model):
    other = provider.serve(tenant)
    tenant.new_plan("a", models=[model.slug])
    member = tenant.new_end_user(plan="a")
    assert listed(member) == [model.slug]
    assert listed(tenant.new_end_user(plan="a", models=[other.slug])) == [other.slug]
    assert refusal(member.http.get(f"/v1/models/{other.slug}"))[:2] == (403, "permission_denied")
    on_behalf = {"tollgate-end-user": member.record["external_id"]}
    assert created(tenant.http.get("/v1/models", headers=on_behalf))["last_id"] == model.slug
    assert len(listed(tenant)) == 2


def test_a_retired_model_is_not_listed(tenant, provider, model):
    retired = provider.serve(tenant, retires_on="2020-01-01")
    assert listed(tenant) == [model.slug]
    assert created(tenant.http.get(f"/v1/models/{retired.slug}"))["lifecycle"] == "retired"
