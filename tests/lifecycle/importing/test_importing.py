import csv
import itertools

import httpx
import pytest
from click.testing import CliRunner

from tests.support.callers import created
from tollgate.lifecycle.importing import applying
from tollgate_cli import importing

SHEET = """Our customers

Customer ID;Name;Plan;Max USD
007;José;Pro plan;5,00
=1+1;Formula;;
c-3;Lost;gold;
"""


def send(caller, tenant, content, **query):
    return caller.http.post(f"{tenant.path}/end-users/import", content=content, params=query)


def stored(tenant):
    users = created(tenant.http.get(f"{tenant.path}/end-users", params={"limit": 100}))["data"]
    return {it["external_id"]: (it["display_name"], it["plan"], it["max_usd"]) for it in users}


def counts(report):
    return report["created"], report["updated"], report["unchanged"], len(report["keys"])


def numbered(count):
    return "external_id,max_usd\n" + "".join(f"c-{number},5\n" for number in range(count))


@pytest.fixture(autouse=True)
def _plans(tenant):
    tenant.new_plan("free", is_default=True, budget={"max_usd": 1})
    tenant.new_plan("pro", name="Pro plan")


@pytest.fixture
def command(stack, tenant, tmp_path):
    def run(content, *options):
        (tmp_path / "people.csv").write_text(content)
        arguments = ["end-users", str(tmp_path / "people.csv"), "--url", stack.base_url, *options]
        environment = {"TOLLGATE_PLATFORM_KEY": tenant.key}
        return CliRunner().invoke(importing.importing, arguments, env=environment)

    return run


def keys_in(path):
    return list(csv.reader(path.read_text().splitlines()))[1:]


def test_a_dry_run_tells_what_the_import_then_does(stack, tenant):
    preview = created(send(tenant, tenant, SHEET.encode("cp1252"), dry_run=True))
    assert (counts(preview), stored(tenant)) == ((2, 0, 0, 0), {})
    report = created(send(tenant, tenant, SHEET.encode("cp1252")))
    assert (report["rows"], report["errors"]) == (preview["rows"], preview["errors"])
    assert [error["row"] for error in report["errors"]] == [6]
    assert stored(tenant) == {"007": ("José", "pro", 5), "=1+1": ("Formula", "free", 1)}
    for key in report["keys"]:
        me = created(stack.client(key["raw_key"]).get("/v1/me"))
        owner = created(tenant.http.get(f"{tenant.path}/end-users/{me['end_user_id']}"))
        assert owner["external_id"] == key["external_id"]


def test_a_repeat_changes_nothing_and_makes_no_key(stack, tenant):
    created(send(tenant, tenant, SHEET))
    with stack.aws_calls() as calls:
        assert counts(created(send(tenant, tenant, SHEET))) == (0, 0, 2, 0)
    assert "TransactWriteItems" not in [call.operation for call in calls]


def test_json_rows_update_what_they_give_and_keep_the_rest(tenant):
    created(send(tenant, tenant, SHEET))
    rows = [
        {"external_id": "007", "display_name": "", "max_usd": "7.50"},
        {"external_id": "=1+1", "plan": "pro", "max_usd": 2},
        {"external_id": 12},
        {"external_id": "x", "max_usd": "5,00"},
        "c-9",
    ]
    report = created(tenant.http.post(f"{tenant.path}/end-users/import", json={"rows": rows}))
    assert (counts(report), [error["row"] for error in report["errors"]]) == ((1, 2, 0, 1), [4, 5])
    assert stored(tenant) == {
        "007": ("José", "pro", 7.5),
        "=1+1": ("Formula", "pro", 2),
        "12": (None, "free", 1),
    }


def test_a_cap_has_the_plans_period_and_outlasts_a_change_to_the_plan(tenant):
    plan = tenant.new_plan("daily", budget={"max_usd": 3, "period": "daily"})
    tenant.new_end_user(external_id="known", plan="daily")
    sheet = "external_id,plan,max_usd\nknown,daily,3\nnew,daily,3\n"
    assert counts(created(send(tenant, tenant, sheet))) == (1, 1, 0, 1)
    assert counts(created(send(tenant, tenant, sheet))) == (0, 0, 2, 0)
    created(tenant.http.patch(plan["path"], json={"budget": {"max_usd": 9}}))
    for user in created(tenant.http.get(f"{tenant.path}/end-users"))["data"]:
        budget = created(tenant.http.get(f"{tenant.path}/end-users/{user['id']}/budget"))
        assert (budget["max_usd"], budget["period"]) == (3, "daily")


def test_a_long_file_is_read_whole_and_imported_by_offset(tenant):
    long = numbered(502) + "c-0,9\n"
    assert "`offset=0`" in send(tenant, tenant, long).json()["error"]["message"]
    first = created(send(tenant, tenant, long, offset=0, dry_run=True))
    assert (first["created"], first["total_rows"], first["next_offset"]) == (500, 503, 500)
    last = created(send(tenant, tenant, long, offset=500))
    assert (last["next_offset"], last["errors"][0]["row"]) == (None, 504)
    assert set(stored(tenant)) == {"c-500", "c-501"}


def test_the_largest_rows_fit_a_transaction(stack, tenant):
    for number in range(5):
        tenant.new_plan(f"p{number}")
    rows = "".join(f"c-{number},Name,p{number},5\n" for number in range(5))
    with stack.aws_calls() as calls:
        report = created(send(tenant, tenant, "external_id,name,plan,max_usd\n" + rows))
    assert counts(report) == (5, 0, 0, 5)
    assert max(len(call.params.get("TransactItems", ())) for call in calls) <= 100


@pytest.mark.parametrize(
    ("scopes", "lacking"),
    [(["end_users:write", "inference"], "budget.write"), (["end_users:*", "budget:*"], ".use")],
)
def test_an_import_hands_out_no_right_that_its_key_lacks(tenant, scopes, lacking):
    reply = send(tenant.new_key(scopes=scopes), tenant, SHEET)
    assert (reply.status_code, stored(tenant)) == (403, {})
    assert lacking in reply.json()["error"]["message"]


def test_a_failure_half_way_still_returns_the_keys_that_were_made(stack, tenant):
    transactions = itertools.count()

    def fail_after_the_first(call):
        if call.operation == "TransactWriteItems" and next(transactions):
            call.fail()

    with stack.intercept(fail_after_the_first):
        report = created(send(tenant, tenant, numbered(7)))
    assert (counts(report), [error["row"] for error in report["errors"]]) == ((5, 0, 0, 5), [7, 8])
    assert counts(created(send(tenant, tenant, numbered(7)))) == (2, 0, 5, 2)


def test_rows_that_there_is_no_time_for_are_named(tenant, monkeypatch):
    monkeypatch.setattr(applying, "_SPARE_SECONDS", 1000)
    (error,) = created(send(tenant, tenant, numbered(1)))["errors"]
    assert "Import it again" in error["message"]


def test_someone_who_signs_up_during_the_import_costs_no_other_row(stack, tenant):
    waiting = ["c-1"]

    def sign_up(call):
        if call.operation == "TransactWriteItems" and waiting:
            tenant.new_end_user(external_id=waiting.pop())

    with stack.intercept(sign_up):
        report = created(send(tenant, tenant, numbered(3)))
    assert [key["external_id"] for key in report["keys"]] == ["c-0", "c-2"]
    assert [error["row"] for error in report["errors"]] == [3]


def test_the_command_adds_new_keys_to_a_private_file(tenant, command, tmp_path, monkeypatch):
    monkeypatch.setattr(importing, "MOST_ROWS", 2)
    path = tmp_path / "people.keys.csv"
    assert "2 created" in command(SHEET, "--dry-run").output
    assert (stored(tenant), path.exists()) == ({}, False)
    first = command(SHEET)
    assert first.exit_code == 1
    assert "Row 6: No plan has the slug `gold`" in first.output
    assert "sk-eu_" not in first.output
    before = keys_in(path)
    assert [row[0] for row in before] == ["007", "'=1+1"]
    second = command(SHEET.replace("gold", "pro"))
    assert (second.exit_code, keys_in(path)[:2], len(keys_in(path))) == (0, before, 3)
    assert path.stat().st_mode & 0o777 == 0o600
    assert {each.name for each in tmp_path.iterdir()} == {"people.csv", path.name}


def test_keys_whose_reply_was_lost_are_replaced(stack, tenant, command, tmp_path, monkeypatch):
    tenant.new_end_user(external_id="c-0")
    send_request = httpx.Client.send

    def lose_the_reply(client, request, **options):
        reply = send_request(client, request, **options)
        if request.url.params.get("dry_run") == "false":
            raise httpx.ReadError("The line went dead")
        return reply

    with monkeypatch.context() as patch:
        patch.setattr(httpx.Client, "send", lose_the_reply)
        assert "Run this again" in command(numbered(3)).output
    assert command(numbered(3)).exit_code == 0
    keys = dict(keys_in(tmp_path / "people.keys.csv"))
    assert list(keys) == ["c-1", "c-2"]
    assert all(stack.client(key).get("/v1/me").is_success for key in keys.values())


def test_the_command_takes_a_pasted_key_but_not_a_whole_header(tenant, command):
    refused = command(numbered(1), "--key", f"Bearer {tenant.key}")
    assert (refused.exit_code, "give the key alone: sk-plat_" in refused.output) == (2, True)
    assert command(numbered(1), "--key", f" {tenant.key}\n").exit_code == 0


@pytest.mark.parametrize("name", ["people.csv", "no-such-folder/keys.csv"])
def test_nobody_is_created_if_the_keys_have_nowhere_to_go(tenant, command, tmp_path, name):
    result = command(numbered(1), "--keys", str(tmp_path / name))
    assert (result.exit_code, stored(tenant)) == (1, {})
    assert name in result.output
    assert (tmp_path / "people.csv").read_text() == numbered(1)
