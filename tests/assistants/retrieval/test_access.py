from tests.assistants.retrieval.shelf import Shelf
from tests.support.callers import created
from tests.support.provider import TEXT

LEAVE = "Staff get twenty days of leave"


def key_with(tenant, *scopes):
    return tenant.new_key(scopes=list(scopes)).http


def names(reply):
    return [row["name"] for row in created(reply)["data"]]


def test_a_path_scope_writes_only_below_its_path(tenant, shelf):
    old = shelf.add("v1/leave", LEAVE)
    writer = key_with(tenant, "collections:write:handbook/v2/**")
    own = created(shelf.put("v2/hr/leave", LEAVE, writer))
    for refused in [
        shelf.put("v1/leave", "Overwritten", writer),
        shelf.put("v20/leave", LEAVE, writer),
        Shelf(tenant, shelf.model, "other").put("v2/leave", LEAVE, writer),
        writer.delete(f"{shelf.documents}/{old['id']}"),
        writer.delete(shelf.path),
        writer.patch(shelf.path, json={"name": "mine"}),
        writer.get(f"{shelf.documents}/{own['id']}"),
        shelf.query(LEAVE, writer),
    ]:
        assert refused.json()["error"]["code"] == "scope_denied"
        assert "v1" not in refused.text or "v1" in refused.request.content.decode()
    assert writer.delete(f"{shelf.documents}/{own['id']}").status_code == 204
    assert shelf.read(old)["contents"] == LEAVE


def test_lists_and_searches_show_only_what_the_scope_covers(tenant, shelf):
    hidden = shelf.add("private/leave", LEAVE)
    shelf.add("public/leave", f"{LEAVE} or so")
    other = Shelf(tenant, shelf.model, "payroll")
    reader = key_with(tenant, "collections:read:handbook/public", "collections:use:handbook/public")
    assert names(reader.get(f"{tenant.path}/collections")) == ["handbook"]
    assert names(reader.get(shelf.documents)) == ["public/leave"]
    assert reader.get(shelf.documents).json()["total"] == 1
    assert names(reader.get(shelf.documents, params={"name": "private/leave"})) == []
    assert names(tenant.http.get(shelf.documents, params={"name": "private/leave"})) != []
    assert names(shelf.query(LEAVE, reader, top=1)) == ["public/leave"]
    assert reader.get(f"{shelf.documents}/{hidden['id']}").status_code == 403
    refused = other.query(LEAVE, reader)
    assert refused.status_code == 403 and "payroll" not in refused.text


def test_a_rename_brings_nothing_within_reach(tenant, shelf):
    def rename(name, *scopes):
        return key_with(tenant, *scopes).patch(shelf.path, json={"name": name}).status_code

    assert rename("mine", "collections:write:mine") == 403
    assert rename("theirs", "collections:write:handbook") == 403
    assert rename("mine", "collections:write", "collections:read:mine") == 403
    assert rename("mine", "collections:write", "collections:use:mine/faq") == 403
    assert key_with(tenant, "collections:write:*").delete(shelf.path).status_code == 403
    assert rename("mine", "collections:*:mine", "collections:*:handbook") == 200
    assert shelf.query(LEAVE, collections="mine").status_code == 200
    assert shelf.query(LEAVE, collections="handbook").status_code == 404


def test_a_search_stays_within_its_platform(other_tenant, shelf, provider):
    shelf.add("leave", LEAVE)
    theirs = Shelf(other_tenant, provider.serve(other_tenant, kind="embedding"))
    theirs.add("leave", f"{LEAVE} elsewhere")
    user = other_tenant.new_end_user().http
    assert theirs.found(LEAVE, http=user, collections=["handbook"]) == [f"{LEAVE} elsewhere"]
    assert shelf.query(LEAVE, user).status_code == 404


def test_a_public_key_reaches_only_what_it_lists(tenant, shelf, model, provider):
    shelf.add("leave", LEAVE)
    Shelf(tenant, shelf.model, "payroll")
    agent = tenant.new_agent(model, system_prompt="Be brief.")
    origin = "https://shop.example"
    key = tenant.new_key(
        type="public", agent_ids=[agent], collection_ids=[shelf.id], allowed_origins=[origin]
    ).http
    assert shelf.query(LEAVE, key).json()["error"]["code"] == "permission_denied"
    key.headers["origin"] = origin
    for name in ("payroll", "missing"):
        assert shelf.query(LEAVE, key, collections=[name]).json()["error"]["code"] == "scope_denied"
    question = {"collections": ["handbook"], "terms": LEAVE}
    assert key.post("/v1/answer", json={**question, "model": model.slug}).status_code == 422

    answered = key.post("/v1/answer", json={**question, "model": agent})
    assert (created(answered)["answer"], len(answered.json()["sources"])) == (TEXT, 1)
    assert "tollgate-cost-usd" not in answered.headers
    prompt = str(provider.requests[-1].json["messages"])
    assert "Be brief." in prompt and f"{LEAVE}\\n</source>" in prompt


def test_a_search_counts_against_rate_limits_even_if_there_is_nothing_to_search(tenant, shelf):
    user = tenant.new_end_user()
    created(tenant.http.put(f"{user.path}/rate-limits", json={"rpd_limit": 2}))
    assert shelf.found(LEAVE, http=user.http) == []
    shelf.add("leave", LEAVE)
    assert [shelf.query(LEAVE, user.http).status_code for _ in range(2)] == [200, 429]
