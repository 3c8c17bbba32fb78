"""Usage with markup and tags, as the platform and as an end user see it."""

import pytest

from tests.metering.billing.books import cent_model, refusal, usage_of
from tests.metering.reports.past import reported
from tests.support.callers import created

CENT = 10**7


def tagged(caller, model, cents, tags):
    caller.http.headers["tollgate-tags"] = tags
    created(caller.chat(model, max_tokens=cents))


@pytest.fixture
def ada(tenant):
    tenant.new_plan("pro", markup_percent=50)
    return tenant.new_end_user(external_id="ada", display_name="Ada", plan="pro")


def test_usage_by_tag_and_for_one_end_user(stack, tenant, provider, ada):
    model, other = cent_model(provider, tenant), tenant.new_end_user()
    tagged(ada, model, 2, "feature=search,env=prod")
    tagged(ada, model, 4, "env=prod")
    stack.run_background()
    tagged(other, model, 8, "feature=r%C3%A9sum%C3%A9")

    assert reported(tenant, group_by="tag:feature") == {
        "résumé": (1, 8 * CENT, 8 * CENT),
        None: (1, 4 * CENT, 6 * CENT),
        "search": (1, 2 * CENT, 3 * CENT),
    }
    own = reported(tenant, group_by="tag:env", end_user_id=ada.id)
    assert own == {"prod": (2, 6 * CENT, 9 * CENT)}
    assert usage_of(tenant, group_by="tag:unused")["tags"] == ["env", "feature"]
    second = usage_of(tenant, group_by="end_user")["data"][1]
    assert (second["key"], second["external_id"], second["display_name"]) == (ada.id, "ada", "Ada")


def test_an_end_user_sees_only_their_own_price(tenant, other_tenant, provider, ada):
    model = cent_model(provider, tenant)
    for caller, cents in ((ada, 2), (tenant, 5), (tenant.new_end_user(), 7)):
        created(caller.chat(model, max_tokens=cents))

    reply = ada.http.get("/v1/me/usage", params={"group_by": "model"})

    counts = {"requests": 1, "errors": 0, "prompt_tokens": 10, "completion_tokens": 2}
    counts |= {"total_tokens": 12, "price_usd": 0.03}
    assert (reply.json()["data"], reply.json()["totals"]) == (
        [counts | {"key": model.slug}],
        counts,
    )
    assert "cost" not in reply.text
    assert created(other_tenant.new_end_user().http.get("/v1/me/usage"))["total"] == 0
    assert usage_of(other_tenant, end_user_id=ada.id)["total"] == 0
    assert refusal(tenant.http.get("/v1/me/usage")) == (403, "wrong_key_type")
    for query in ({"group_by": "end_user"}, {"end_user_id": ada.id}):
        assert refusal(ada.http.get("/v1/me/usage", params=query)) == (422, "validation_error")


@pytest.mark.parametrize("group_by", ["tag", "tag:", "tag:a b", "month"])
def test_an_unknown_grouping_names_the_known_ones(tenant, group_by):
    error = tenant.http.get(f"{tenant.path}/usage", params={"group_by": group_by}).json()["error"]
    assert error["param"] == "group_by"
    assert "`tag:feature`" in error["message"]
