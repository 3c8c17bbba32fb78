"""What a release stored still opens, and still reads as it did.

Each format_N.jsonl is a platform with one of everything: its items as that format stored them,
and the replies that they gave. Never edit one. A new format gets a new file.
"""

import base64
import json
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.metering.billing.books import (
    assert_books_balance,
    budget_of,
    hold_a_cent,
    logs_of,
    spend_the_cent,
    wallet_of,
)
from tests.support.callers import created
from tollgate.base.ids import new_id
from tollgate.identity.tenants.end_users import end_users
from tollgate.infra import vault
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import commit

VERSIONS = sorted(int(path.stem[7:]) for path in Path(__file__).parent.glob("format_*.jsonl"))
each_format = pytest.mark.parametrize("version", VERSIONS)


def recorded(version, kind):
    lines = (Path(__file__).parent / f"format_{version}.jsonl").read_text().splitlines()
    entries = (json.loads(line, object_hook=with_bytes) for line in lines)
    return [entry[kind] for entry in entries if kind in entry]


def with_bytes(value):
    return {"B": base64.b64decode(value["B"])} if value.keys() == {"B"} else value


def shaped_like(then, now):
    """`now`, without the fields that have been added since `then`."""
    if isinstance(then, dict) and isinstance(now, dict):
        if "permissions" in then:
            # Built-in roles gain the permissions of new routes.
            now = now | {"permissions": [p for p in now["permissions"] if p in then["permissions"]]}
        return {name: shaped_like(then[name], now[name]) for name in then if name in now}
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return list(map(shaped_like, then, now))
    return now


def write_all(stack, writes):
    for start in range(0, len(writes), 25):
        stack.dynamodb.batch_write_item(RequestItems={stack.table_name: writes[start : start + 25]})


@pytest.fixture
def restore(stack, time_machine):
    """Puts a format's platform in the table, in place of all that it has, and gives its tenant."""

    def restore(version):
        (about,) = recorded(version, "about")
        time_machine.move_to(about["taken_at"])
        stack.skip_background()
        keys = [{"pk": it["pk"], "sk": it["sk"]} for it in stack.table_items(about["platform_id"])]
        write_all(stack, [{"DeleteRequest": {"Key": key}} for key in keys])
        puts = [{"PutRequest": {"Item": item}} for item in recorded(version, "item")]
        write_all(stack, puts)
        stack.skip_background()
        stack.cache.flushall()
        key = created(stack.admin.post(f"/v1/admin/platforms/{about['platform_id']}/api-keys"))
        path = f"/v1/platforms/{about['platform_id']}"
        return SimpleNamespace(
            id=about["platform_id"], path=path, http=stack.client(key["raw_key"])
        )

    return restore


@each_format
def test_a_stored_platform_reads_as_it_did(stack, version, restore):
    tenant = restore(version)
    for path, then in recorded(version, "reply"):
        client = stack.admin if "/admin/" in path else tenant.http
        assert shaped_like(then, created(client.get(path))) == then, path


def only_end_user(tenant):
    (user,) = created(tenant.http.get(f"{tenant.path}/end-users"))["data"]
    return SimpleNamespace(id=user["id"], path=f"{tenant.path}/end-users/{user['id']}")


def test_the_books_of_format_1_go_on(stack, restore):
    tenant = restore(1)
    user, old_rows = only_end_user(tenant), logs_of(tenant)
    spent = assert_books_balance(tenant, user)

    for _ in range(3):
        spend_the_cent(hold_a_cent(tenant, user))

    assert assert_books_balance(tenant, user) == spent + 30_000_000
    stack.run_background()
    assert assert_books_balance(tenant, user) == spent + 30_000_000
    rows = logs_of(tenant, limit=2)
    assert rows[3:] == old_rows
    page = created(tenant.http.get(f"{tenant.path}/logs", params={"limit": 2, "page": 2}))
    assert (page["data"], page["total"]) == (rows[2:4], len(rows))


def test_a_hold_that_format_2_left_is_ended(stack, restore, time_machine):
    tenant = restore(2)
    before = wallet_of(tenant)
    assert before["held"] == 0.07

    time_machine.shift(960)
    stack.invoke("background.resolve_holds", {})

    assert logs_of(tenant)[0]["status"] == "abandoned"
    assert wallet_of(tenant) == before | {"held": 0}


def leave_a_hold_of_format_1(tenant, user, expires, cost=None):
    """As its functions do. With `cost`, the call has ended and could only leave its bill."""
    store, call_id = Store(tenant.id), new_id()
    stored = store.get(f"budget#{user.id}", "budget")
    terms = json.loads(stored["doc"])
    budget = {"end_user_id": user.id, "budget_id": terms["id"], "epoch": stored["epoch"]}
    claim = {"id": call_id, "platform_id": tenant.id, "expires": expires, "amount": 50_000_000}
    claim |= {"wallet_shard": 0, "budget": budget | {"period_start": terms["period_start"]}}
    row = {"id": call_id, "request_id": "r", "request_type": "chat.completion", "model": "m"}
    row |= {"model_id": "m", "end_user_id": user.id, "api_key_id": None}
    bills = {expires: row}
    if cost:
        bills[0] = row | {"id": new_id(), "status": "success", "cost": cost}
    taking = "ADD #held :amount, #free :less"
    values = {"amount": claim["amount"], "less": -claim["amount"]}
    commit(
        store.update("wallet#0", "shard", taking, values=values),
        store.update(f"budget#{user.id}", "budget", taking, values=values),
        *(
            Store.shared().put(
                f"holds#{int(call_id[-4:], 16) % 64}",
                f"{due:011d}#{call_id}",
                {"doc": json.dumps({"claim": claim, "row": each})},
            )
            for due, each in bills.items()
        ),
    )


def test_what_functions_of_format_1_leave_behind_is_ended_once(stack, restore, time_machine):
    tenant = restore(1)
    user = only_end_user(tenant)
    spent, expires = assert_books_balance(tenant, user), int(time.time()) + 900
    leave_a_hold_of_format_1(tenant, user, expires)
    leave_a_hold_of_format_1(tenant, user, expires, cost=20_000_000)
    spend_the_cent(hold_a_cent(tenant, user))

    stack.invoke("background.resolve_holds", {})
    assert budget_of(tenant, user)["held_usd"] == 0.05
    time_machine.shift(960)
    for _ in range(2):
        stack.invoke("background.resolve_holds", {})

    assert [row["status"] for row in logs_of(tenant)[:3]] == ["abandoned", "success", "success"]
    assert assert_books_balance(tenant, user) == spent + 30_000_000


@each_format
def test_a_stored_secret_decrypts(version, monkeypatch):
    (about,) = recorded(version, "about")
    context = {"platform_id": about["platform_id"], "record_id": "record"}

    def unwrap(data_key, given_context):
        """The KMS key that wrapped it is gone."""
        assert (data_key, given_context) == (about["sealed"]["data_key"], context)
        return bytes.fromhex(about["data_key"])

    monkeypatch.setattr(vault, "_unwrap", unwrap)
    sealed = vault.Sealed(**about["sealed"])
    assert vault.unseal(Store(about["platform_id"]), "record", sealed) == "a secret"


def test_the_cache_can_be_shared_with_the_first_release(stack, tenant, model):
    tenant.new_plan("free", models=["other"])
    user = tenant.new_end_user(plan="free")
    assert user.chat(model).status_code == 403
    stack.settle()
    name = end_users(Store(tenant.id)).cached(user.id).name
    mark, _, stored = stack.cache.get(name).split(b"=", 2)
    assert mark == b"lease:"  # Which that release takes for a miss.

    as_it_stores_them = {
        key: value for key, value in json.loads(stored).items() if key != "plan_id"
    }
    stack.cache.set(name, json.dumps(as_it_stores_them), ex=60)
    assert user.chat(model).status_code == 403
