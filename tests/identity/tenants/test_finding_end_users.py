import unicodedata
from unittest import mock

from tests.support.callers import created
from tollgate.identity.tenants import end_user_lists
from tollgate.identity.tenants.end_users import EndUser, end_users
from tollgate.infra.storage import search
from tollgate.infra.storage.store import Store

COMPOSED, DECOMPOSED = (unicodedata.normalize(form, "José") for form in ("NFC", "NFD"))


def page(caller, tenant=None, **query):
    return created(caller.http.get(f"{(tenant or caller).path}/end-users", params=query))


def found(caller, tenant=None, **query):
    return [user["external_id"] for user in page(caller, tenant, **query)["data"]]


def load(tenant, rows):
    report = created(tenant.http.post(f"{tenant.path}/end-users/import", json={"rows": rows}))
    assert report["created"] == len(rows)


def store_as_first_released(tenant, *external_ids):
    """It kept an id as it was sent, and wrote nothing for a search."""
    with mock.patch.object(EndUser, "search_texts", return_value=()):
        return [
            end_users(Store(tenant.id)).create(EndUser(platform_id=tenant.id, external_id=each))
            for each in external_ids
        ]


def test_a_search_matches_the_start_of_a_name_or_an_id(tenant, other_tenant):
    tenant.new_plan("pro")
    tenant.new_end_user(external_id="c-1", display_name="Ácme  GmbH", plan="pro")
    tenant.new_end_user(external_id="acme-2", display_name="Acme Two")
    tenant.new_end_user(external_id="c-3", display_name="Not Acme")
    other_tenant.new_end_user(external_id="acme-theirs")
    assert found(tenant, q=" ACME") == ["acme-2", "c-1"]
    assert page(tenant, q="acme")["total"] == 2
    assert found(tenant, q="acme g") == found(tenant, q="acme", plan="pro") == ["c-1"]
    assert found(tenant, plan="pro") == ["c-1"]
    assert found(tenant, q="C-") == ["c-3", "c-1"]
    assert len(found(tenant, q="", plan="")) == 3


def test_a_search_follows_changes_and_keeps_no_deleted_name(stack, tenant):
    tenant.new_plan("pro")
    user = tenant.new_end_user(external_id="c-1", display_name="Before")
    created(tenant.http.patch(user.path, json={"display_name": "After", "plan": "pro"}))
    assert (found(tenant, q="bef"), found(tenant, q="aft", plan="pro")) == ([], ["c-1"])
    tenant.http.delete(user.path)
    assert "after" not in str(stack.table_items(f"{tenant.id}#end_users"))


def test_a_search_shows_only_what_the_scopes_cover(tenant):
    mine = tenant.new_end_user(external_id="a-mine")
    tenant.new_end_user(external_id="a-other")
    created(tenant.http.post(f"{mine.path}/budget", json={"max_usd": 5}))
    key = tenant.new_key(scopes=[f"end_users:read:{mine.id}"])
    (shown,) = page(key, tenant, q="a-")["data"]
    assert (shown["external_id"], shown["max_usd"]) == ("a-mine", None)
    assert found(key, tenant, q="b") == []


def test_many_matches_are_paged_without_gaps_at_a_steady_cost(stack, tenant, monkeypatch):
    monkeypatch.setattr(search, "COUNTED", 6)

    def items_read(**query):
        page(tenant, **query)
        with stack.aws_calls() as calls:
            page(tenant, limit=4, **query)
        # Without the shares of a count, whose number is a matter of chance.
        return sum(it["sk"]["S"][0] != "#" for call in calls for it in call.items_read)

    tenant.new_plan("free", is_default=True)
    ids = [f"c-{number:02}" for number in range(40)]
    queries = ({}, {"q": "c-"}, {"plan": "free"}, {"q": "c-", "plan": "free"})
    load(tenant, [{"external_id": each, "display_name": f"C-{each}"} for each in ids[:10]])
    few = [items_read(**query) for query in queries]
    load(tenant, [{"external_id": each, "display_name": f"C-{each}"} for each in ids[10:]])
    assert [items_read(**query) for query in queries] == few
    pages = [page(tenant, q="c-", limit=15, page=number) for number in (1, 2, 3)]
    assert [user["external_id"] for each in pages for user in each["data"]] == ids
    counts = [(each["total"], each["total_is_exact"]) for each in pages]
    assert counts == [(16, False), (31, False), (40, True)]


def test_end_users_of_the_first_release_are_found_too(tenant, monkeypatch):
    store_as_first_released(tenant, "old-1", "old-2", "old-3")
    tenant.new_end_user(external_id="old-but-new")
    with monkeypatch.context() as hurried:
        hurried.setattr(search, "_CATCH_UP_BATCH", 3)
        hurried.setattr(end_user_lists, "_SPARE_SECONDS", 1000)
        assert tenant.http.get(f"{tenant.path}/end-users?q=old").status_code == 503
        assert found(tenant, q="old") == ["old-but-new", "old-3", "old-2", "old-1"]
    store_as_first_released(tenant, "old-during-a-deploy")
    assert found(tenant, q="old-d") == ["old-during-a-deploy"]


def test_an_id_is_one_customer_composed_or_decomposed(tenant):
    first = tenant.new_end_user(external_id=DECOMPOSED)
    assert tenant.new_end_user(external_id=COMPOSED).id == first.id
    assert found(tenant, external_id=DECOMPOSED) == [COMPOSED]


def test_an_id_that_was_stored_decomposed_stays_findable(tenant):
    (old,) = store_as_first_released(tenant, DECOMPOSED)
    assert tenant.new_end_user(external_id=COMPOSED).id == old.id
    assert found(tenant, external_id=COMPOSED) == found(tenant, q="jose") == [DECOMPOSED]
    rows = {"rows": [{"external_id": COMPOSED}]}
    assert created(tenant.http.post(f"{tenant.path}/end-users/import", json=rows))["created"] == 0
    taking = tenant.http.patch(tenant.new_end_user().path, json={"external_id": COMPOSED})
    assert taking.status_code == 409


def test_two_stored_spellings_stay_two_customers(tenant):
    both = store_as_first_released(tenant, DECOMPOSED, COMPOSED)
    assert [tenant.new_end_user(external_id=it.external_id).id for it in both] == [
        it.id for it in both
    ]
