"""From a budget's change to the receiver, through the table's stream and the queue."""

import json
import time
from unittest import mock

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from tests.metering.billing.books import user_with_budget
from tests.support.callers import created
from tests.support.provider import CUT, Gate, Reply
from tollgate.infra.queues import Queue
from tollgate.metering.webhooks import turns
from tollgate.metering.webhooks.deliveries import Delivery, enqueue
from tollgate.metering.webhooks.sending import WAITS_SECONDS


@pytest.fixture(autouse=True)
def _quiet_queues(stack, allow_private_urls):
    stack.skip_background()
    stack.take_messages("DeadLetterQueue")


@pytest.fixture
def user(tenant):
    return user_with_budget(tenant, 5)


@pytest.fixture
def top_up(stack, tenant, user):
    def top_up(**fields):
        created(tenant.http.post(f"{user.path}/budget/topup", json={"amount_usd": 2, **fields}))
        stack.run_background()

    return top_up


def subscribe(tenant, receiver, event="budget.topped_up", **fields):
    fields = {"url": f"{receiver.url}/hook", "events": [event], **fields}
    webhook = created(tenant.http.post(f"{tenant.path}/webhooks", json=fields))
    return f"{tenant.path}/webhooks/{webhook['id']}", Webhook(webhook["secret"])


def test_the_standard_library_verifies_a_delivery(tenant, user, top_up, provider):
    _, verifier = subscribe(tenant, provider)
    top_up(reason="Café ☕")
    (request,) = provider.requests
    event = verifier.verify(request.body, request.headers)
    data = event["data"]
    assert event["event_id"] == f"{data['transaction_id']}:budget.topped_up"
    assert (event["event_type"], event["api_version"]) == ("budget.topped_up", "2026-04-11")
    assert (data["platform_id"], data["end_user_id"]) == (tenant.id, user.id)
    assert (data["amount_usd"], data["max_usd_after"], data["reason"]) == (2, 7, "Café ☕")
    for name in ("id", "timestamp", "signature"):
        assert request.headers[f"svix-{name}"] == request.headers[f"webhook-{name}"]
    with pytest.raises(WebhookVerificationError):
        verifier.verify(request.body + b" ", request.headers)


def test_only_active_subscribers_of_the_platform_are_told(tenant, other_tenant, top_up, provider):
    subscribe(tenant, provider, url=f"{provider.url}/wanted")
    subscribe(tenant, provider, "budget.suspended")
    subscribe(tenant, provider, is_active=False)
    subscribe(other_tenant, provider)
    top_up()
    assert [request.path for request in provider.requests] == ["/wanted"]


def test_only_the_receiver_that_failed_is_tried_again(stack, tenant, top_up, new_provider):
    flaky, sound = new_provider(), new_provider()
    _, verifier = subscribe(tenant, flaky)
    subscribe(tenant, sound)
    flaky.enqueue(Reply([CUT]), Reply(status=302, headers={"location": sound.url}))
    top_up()
    for _ in range(3):
        stack.retry_background()
    assert (len(flaky.requests), len(sound.requests)) == (3, 1)
    assert len({(request.headers["webhook-id"], request.body) for request in flaky.requests}) == 1
    assert verifier.verify(flaky.requests[-1].body, flaky.requests[-1].headers)


def test_retries_back_off_and_end_in_the_dead_letter_queue(stack, tenant, top_up, provider):
    subscribe(tenant, provider, url=f"{provider.url}/hook?token=planted")
    provider.always(Reply(status=500))
    with stack.aws_calls() as calls, stack.logs() as logs:
        top_up()
        for _ in range(len(WAITS_SECONDS) + 1):
            stack.retry_background()
    waits = [c.params["VisibilityTimeout"] for c in calls if "VisibilityTimeout" in c.params]
    assert waits == [*WAITS_SECONDS, 0]
    (dead,) = stack.take_messages("DeadLetterQueue")
    assert [request.body.decode() for request in provider.requests] == [
        json.loads(dead)["body"]
    ] * 8
    assert "answered with status 500" in logs.getvalue()
    assert "planted" not in logs.getvalue()


def test_retries_follow_a_corrected_url_and_stop_at_deletion(stack, tenant, top_up, new_provider):
    broken, mended = new_provider(), new_provider()
    broken.always(Reply(status=404))
    (moved, _), (deleted, _) = subscribe(tenant, broken), subscribe(tenant, broken)
    top_up()
    created(tenant.http.patch(moved, json={"url": mended.url}))
    tenant.http.delete(deleted)
    stack.retry_background()
    assert (len(broken.requests), len(mended.requests)) == (2, 1)


def test_a_stored_url_is_checked_again_when_it_is_called(stack, tenant, top_up, provider):
    subscribe(tenant, provider)
    with stack.settings(ALLOW_PRIVATE_URLS="false"), stack.logs() as logs:
        top_up()
    assert provider.requests == []
    assert "was not called" in logs.getvalue()


@pytest.mark.parametrize("operation", ["SendMessageBatch", "Decrypt"])
def test_an_event_outlasts_a_failure_of_aws(stack, tenant, top_up, provider, operation):
    subscribe(tenant, provider)
    failed = []

    def fail_once(call):
        if call.operation == operation and not failed:
            failed.append(call)
            call.fail()

    with stack.intercept(fail_once):
        top_up()
    stack.retry_background()
    assert (len(failed), len(provider.requests)) == (1, 1)


def test_characters_that_sqs_refuses_are_delivered(stack, tenant, top_up, provider):
    _, verifier = subscribe(tenant, provider)

    def refuse_as_sqs_does(call):
        if any(
            odd in str(each["MessageBody"])
            for each in call.params.get("Entries", ())
            for odd in "\ufffe\uffff"
        ):
            call.fail("InvalidMessageContents")

    with stack.intercept(refuse_as_sqs_does):
        top_up(reason="a\uffff\ufffeb")
    (request,) = provider.requests
    assert verifier.verify(request.body, request.headers)["data"]["reason"] == "a\uffff\ufffeb"


@pytest.fixture
def queue(stack):
    yield Queue(stack.blueprint.environment["WEBHOOK_QUEUE_URL"])
    stack.skip_background()


def delivery_to(tenant, receiver, **fields):
    path, _ = subscribe(tenant, receiver)
    names = {"platform_id": tenant.id, "webhook_id": path.rpartition("/")[2]}
    return Delivery(event_type="budget.topped_up", event_id="e", body="{}", **names, **fields)


@pytest.mark.parametrize("backlog", [100, pytest.param(1000, marks=pytest.mark.slow)])
def test_a_receiver_that_hangs_holds_up_no_other_platform(
    stack, tenant, other_tenant, new_provider, queue, monkeypatch, backlog
):
    # So that no worker comes free by itself, however slow the machine is.
    monkeypatch.setattr("tollgate.metering.webhooks.sending.TIMEOUT_SECONDS", 600)
    monkeypatch.setattr(turns, "_LEASE_SECONDS", 600)
    hanging, sound, gate = new_provider(), new_provider(), Gate()
    hanging.always(Reply([gate, b"{}"]))
    with stack.aws_calls() as calls:
        enqueue(queue, [delivery_to(tenant, hanging)] * backlog)
    enqueue(queue, [delivery_to(other_tenant, sound)])
    [source] = [it for it in stack.background.sources if "Webhooks" in it.function.logical_id]
    give_up_at = time.monotonic() + 100
    while not sound.requests and time.monotonic() < give_up_at:
        source.keep_up()
        time.sleep(0.01)
    gate.wait_until_reached(turns.WORKERS_PER_PLATFORM)
    reached = len(hanging.requests)
    gate.release()
    source.wait_until_idle()
    assert (len(sound.requests), reached) == (1, turns.WORKERS_PER_PLATFORM)
    groups = {each["MessageGroupId"] for call in calls for each in call.params.get("Entries", ())}
    assert groups == {tenant.id}


def test_being_put_off_uses_up_no_attempt_and_adds_none(
    stack, tenant, provider, queue, monkeypatch
):
    provider.always(Reply(status=500))
    monkeypatch.setattr(turns.random, "randint", lambda least, most: 0)
    enqueue(queue, [delivery_to(tenant, provider)])
    stack.run_background()
    [source] = [it for it in stack.background.sources if "Webhooks" in it.function.logical_id]
    with mock.patch.object(turns, "WORKERS_PER_PLATFORM", 0):
        source.end_waits()
        assert [source.poll() for _ in range(10)] == [1] * 10
    assert len(provider.requests) == 1
    for _ in range(len(WAITS_SECONDS) + 2):
        stack.retry_background()
    assert (len(provider.requests), len(stack.take_messages("DeadLetterQueue"))) == (8, 1)
