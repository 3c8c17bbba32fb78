"""examples/stripe-meters, with Stripe's SDK against a mock of its meter API."""

import runpy
import sys
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest

from tests.metering.reports.past import at, call, write
from tests.support.provider import Reply

SCRIPT = Path(__file__).parents[2] / "examples" / "stripe-meters" / "send_statement.py"
DAY = 86_400
METER = {
    "id": "mtr_1",
    "object": "billing.meter",
    "event_name": "model_usage",
    "customer_mapping": {"type": "by_id", "event_payload_key": "stripe_customer_id"},
    "value_settings": {"event_payload_key": "value"},
}


def refused(message):
    return Reply({"error": {"type": "invalid_request_error", "message": message}}, 400)


class Meters:
    """An identifier is unique for a day, and an event shows in summaries after an hour."""

    def __init__(self):
        self.now = at("2025-02-01T01:00").timestamp()
        self.events = []
        self.refuses = None

    def __call__(self, request):
        if request.headers["authorization"] != "Bearer sk_test_mock":
            return Reply({"error": {"type": "invalid_request_error"}}, 401)
        url = urlsplit(request.path)
        routes = {
            "/v1/billing/meters/mtr_1": lambda _: Reply(METER),
            "/v1/billing/meters/mtr_1/event_summaries": self._summary,
            "/v1/billing/meter_events": self._create,
        }
        return routes[url.path](dict(parse_qsl(url.query or request.body.decode())))

    def billed(self):
        return [(it["payload[stripe_customer_id]"], it["payload[value]"]) for it in self.events]

    def _create(self, event):
        if not self.now - 35 * DAY <= int(event["timestamp"]) <= self.now + 300:
            return refused("The event's timestamp must be within the past 35 days.")
        if event["payload[stripe_customer_id]"] == self.refuses or len(event["identifier"]) > 100:
            return refused("Invalid request.")
        if event["identifier"] in [it["identifier"] for it in self._since(DAY)]:
            return refused(f"An event already exists with identifier {event['identifier']}.")
        self.events.append(event | {"received": self.now})
        return Reply({"object": "billing.meter_event"})

    def _summary(self, query):
        start, end = int(query["start_time"]), int(query["end_time"])
        if start % 60 or end % 60:
            return refused("The times must be aligned with minute boundaries.")
        value = sum(
            int(it["payload[value]"])
            for it in self.events
            if it not in self._since(3_600)
            and it["payload[stripe_customer_id]"] == query["customer"]
            and start <= int(it["timestamp"]) < end
        )
        return Reply({"object": "list", "data": [{"aggregated_value": value}], "has_more": False})

    def _since(self, seconds):
        return [event for event in self.events if event["received"] > self.now - seconds]


@pytest.fixture
def meters(provider):
    meters = Meters()
    provider.always(meters)
    return meters


@pytest.fixture
def send(stack, tenant, provider, monkeypatch):
    variables = {"TOLLGATE_URL": stack.base_url, "TOLLGATE_KEY": tenant.key}
    for name, value in (variables | {"STRIPE_API_KEY": "sk_test_mock"}).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("stripe.enable_telemetry", False)

    def send(month="2025-01"):
        monkeypatch.setattr(sys, "argv", ["send", month, "mtr_1", "--stripe-url", provider.url])
        runpy.run_path(str(SCRIPT), run_name="__main__")

    return send


def spend(tenant, price, model="m", **end_user):
    user_id = end_user.pop("id", None) or tenant.new_end_user(**end_user).id
    write(tenant, [call("2025-01-15", end_user_id=user_id, model=model, cost=1, price=price)])
    return user_id


def test_each_customer_is_billed_once_however_often_it_runs(tenant, meters, send):
    first = spend(tenant, 1_500_000_400, external_id="cus_A")
    spend(tenant, 400, "other", id=first)
    for name in ("ann", "bob"):
        spend(tenant, 10**9, external_id=name, metadata={"stripe_customer_id": "cus_B"})
    write(tenant, [call("2025-01-15", cost=10**9)])

    meters.refuses = "cus_B"
    with pytest.raises(SystemExit, match="again"):
        send()
    meters.refuses = None
    for seconds in (0, 60, 3 * DAY):
        meters.now += seconds
        send()
        assert meters.billed() == [("cus_A", "1500001"), ("cus_B", "2000000")]


def test_nothing_is_sent_while_something_is_unsure(tenant, meters, send):
    spend(tenant, 10**9, external_id="cus_A")
    spend(tenant, 10**9, external_id="nameless")
    with pytest.raises(SystemExit, match="stripe_customer_id of: nameless"):
        send()
    with pytest.raises(SystemExit, match="can still change"):
        send("2999-01")
    assert meters.events == []


def test_a_deleted_end_user_is_billed_by_their_external_id(tenant, meters, send, capsys):
    for name in ("cus_A", "nameless"):
        user_id = spend(tenant, 10**9, external_id=name)
        assert tenant.http.delete(f"{tenant.path}/end-users/{user_id}").status_code == 204
    send()
    assert meters.billed() == [("cus_A", "1000000")]
    assert "Not billed: $1.0 of nameless" in capsys.readouterr().out
