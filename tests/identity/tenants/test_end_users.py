from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.callers import created


@pytest.mark.backend("moto")
def test_an_end_user_from_creation_to_deletion(tenant):
    metadata = {"plan": "pro", "seats": 3, "ratio": 0.1, "note": "", "tags": [None]}
    user = tenant.new_end_user(external_id="u-1", display_name="Ada", metadata=metadata)
    other = tenant.new_end_user(external_id="u-2")
    assert tenant.http.get(user.path).json()["metadata"] == metadata

    def find(external_id):
        page = tenant.http.get(f"{tenant.path}/end-users", params={"external_id": external_id})
        return [row["id"] for row in page.json()["data"]]

    assert tenant.http.patch(other.path, json={"external_id": "u-1"}).status_code == 409
    changed = tenant.http.patch(user.path, json={"external_id": "u-3", "display_name": None}).json()
    assert (changed["display_name"], changed["metadata"]) == (None, metadata)
    assert (find("u-1"), find("u-3")) == ([], [user.id])

    assert tenant.http.delete(user.path).status_code == 204
    assert tenant.http.get(user.path).status_code == 404
    assert tenant.new_end_user(external_id="u-3").id != user.id


def test_a_repeated_external_id_gives_the_same_user_and_a_fresh_key(stack, tenant, other_tenant):
    def enrol(_):
        return tenant.http.post(f"{tenant.path}/end-users", json={"external_id": "same"})

    with ThreadPoolExecutor(6) as pool:
        replies = list(pool.map(enrol, range(6)))
    assert sorted(reply.status_code for reply in replies) == [200] * 5 + [201]
    (user_id,) = {reply.json()["id"] for reply in replies}
    keys = {reply.json()["api_key"]["raw_key"] for reply in replies}
    assert [stack.client(key).get("/v1/me").json()["end_user_id"] for key in keys] == [user_id] * 6
    assert other_tenant.new_end_user(external_id="same").id != user_id


def test_lists_are_paged_newest_first(tenant):
    ids = [tenant.new_end_user().id for _ in range(5)]
    tenant.http.delete(f"{tenant.path}/end-users/{ids.pop(2)}")
    pages = [
        tenant.http.get(f"{tenant.path}/end-users", params={"page": page, "limit": 3}).json()
        for page in (1, 2, 3)
    ]
    assert [[row["id"] for row in page["data"]] for page in pages] == [ids[:0:-1], ids[:1], []]
    assert {page["total"] for page in pages} == {4}


def test_a_number_as_id_a_blank_name_and_an_amount_as_text_are_accepted(tenant):
    user = tenant.new_end_user(external_id=42, display_name="  ")
    assert (user.record["external_id"], user.record["display_name"]) == ("42", None)
    assert (
        created(tenant.http.post(f"{user.path}/budget", json={"max_usd": "5.00"}))["max_usd"] == 5
    )


@pytest.mark.parametrize("amount", ["5,00", "1.000", "1_0", "nan", "", True])
def test_an_amount_that_could_be_misread_is_refused(tenant, amount):
    reply = tenant.http.post(f"{tenant.new_end_user().path}/budget", json={"max_usd": amount})
    assert reply.status_code == 422
