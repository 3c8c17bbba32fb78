import csv
import io

import pytest
import time_machine

from tests.metering.billing.books import cent_model, refusal
from tests.metering.reports.past import (
    at,
    call,
    deliver,
    record,
    some_calls,
    stated,
    statement_of,
    write,
)
from tests.support.callers import created


def csv_of(tenant, month):
    reply = tenant.http.get(f"{tenant.path}/statements/{month}", params={"format": "csv"})
    assert reply.headers["content-type"] == "text/csv; charset=utf-8"
    return reply, list(csv.DictReader(io.StringIO(reply.content.decode("utf-8-sig"))))


def test_a_month_has_its_own_calls_to_the_nano_dollar(tenant, other_tenant):
    user = tenant.new_end_user(external_id="007", display_name="Zoë, Ltd")
    edges = ["2024-12-31T23:59:59.999", "2025-01-01", "2025-01-31T23:59:59.999", "2025-02-01"]
    write(tenant, [call(edge, end_user_id=user.id, cost=10**15 + 1, price=3) for edge in edges])
    write(tenant, [call("2025-01-15", cost=1)])

    reply, (own, theirs) = csv_of(tenant, "2025-01")

    assert (own["end_user_id"], own["cost_usd"], own["is_deleted"]) == ("", "0.000000001", "false")
    assert list(theirs.values()) == [
        *(user.id, "007", "Zoë, Ltd", "", "m", "2", "0", "0"),
        *("2000000.000000002", "0.000000006", "false"),
    ]
    assert reply.headers["tollgate-statement-final"] == "true"
    assert statement_of(tenant, "2025-1")["totals"]["requests"] == 3
    assert statement_of(other_tenant, "2025-01")["data"] == []
    path = f"{tenant.path}/statements/2025-01"
    assert refusal(other_tenant.http.get(path)) == (404, "not_found")
    assert refusal(user.http.get(path)) == (403, "wrong_key_type")


def test_the_file_has_every_row_of_a_long_statement(stack, tenant):
    rows = some_calls(2_100, end_users=2_100, days=20)
    deliver(stack, [record(tenant, row) for row in rows])
    _, lines = csv_of(tenant, "2025-01")
    assert [line["end_user_id"] for line in lines] == sorted(row.end_user_id for row in rows)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "a;=1", "\uff1d1", '"=1'])
def test_cells_that_users_wrote_stay_text(tenant, text):
    user = tenant.new_end_user(external_id=text, display_name=text)
    write(tenant, [call("2025-01-15", end_user_id=user.id)])
    _, (line,) = csv_of(tenant, "2025-01")
    safe = text.replace(";", ";'") if ";" in text else f"'{text}"
    assert (line["external_id"], line["display_name"]) == (safe, safe)
    assert statement_of(tenant, "2025-01")["data"][0]["external_id"] == text


def test_a_deleted_end_users_rows_stay(stack, tenant, provider):
    model = cent_model(provider, tenant)
    tenant.new_plan("pro", markup_percent=100)
    user = tenant.new_end_user(external_id="gone", plan="pro")
    stack.skip_background()
    with time_machine.travel(at("2025-05-10")):
        created(user.chat(model, max_tokens=3))
    assert tenant.http.delete(user.path).status_code == 204
    stack.run_background()

    (row,) = statement_of(tenant, "2025-05")["data"]

    shown = [
        row[name] for name in ("end_user_id", "external_id", "plan", "is_deleted", "price_usd")
    ]
    assert shown == [user.id, "gone", "pro", True, 0.06]


def test_a_month_is_final_only_once_its_last_call_is_booked(stack, tenant, provider):
    model = cent_model(provider, tenant)

    def lose_the_row(aws_call):
        if not aws_call.is_read and f"{tenant.id}#calls#" in str(aws_call.params):
            aws_call.fail()

    with time_machine.travel(at("2025-05-31T23:50")) as clock:
        with stack.intercept(lose_the_row):
            created(tenant.chat(model, max_tokens=3))
        for moment in ("2025-05-31T23:55", "2025-06-01T00:05"):
            clock.move_to(at(moment))
            assert statement_of(tenant, "2025-05")["is_final"] is False
        stack.run_schedules()
        assert statement_of(tenant, "2025-05")["is_final"] is True
        assert stated(tenant, "2025-05") == {(None, model.slug): (1, 3 * 10**7, 3 * 10**7)}
        assert statement_of(tenant, "2025-06")["is_final"] is False


@pytest.mark.parametrize(
    ("target", "param"),
    [
        *((month, "month") for month in ("2025-13", "2025", "2025-01-01", "0000-01", "latest")),
        ("2025-01?cursor=nonsense", "cursor"),
        ("2025-01?format=xlsx", "format"),
    ],
)
def test_bad_input_is_named(tenant, target, param):
    reply = tenant.http.get(f"{tenant.path}/statements/{target}")
    assert (reply.status_code, reply.json()["error"]["param"]) == (422, param)
