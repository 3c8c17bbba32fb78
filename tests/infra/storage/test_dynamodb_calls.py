"""What goes to DynamoDB, and what its refusals become. No emulator checks a signature."""

import time
import zlib
from threading import Event, Thread
from unittest import mock

import botocore.session
import pytest
from botocore.credentials import Credentials
from botocore.exceptions import ClientError, HTTPClientError

from tests.providers.wire import HANG_UP, head, serving, soon
from tollgate.infra import aws
from tollgate.infra.storage import dynamodb

ROLE = Credentials("AKIDEXAMPLE", "secret", "session-token")
KEY = {"TableName": "t", "Key": {"pk": {"S": "é"}}}
TRANSACTION = {"TransactItems": [{"Delete": KEY}]}


def error(code, **fields):
    return {"__type": f"com.amazonaws.dynamodb.v20120810#{code}", "message": "No.", **fields}


@pytest.fixture
def wire(stack):
    with (
        serving() as server,
        stack.settings(AWS_ENDPOINT_URL_DYNAMODB=server.url),
        mock.patch.dict(aws._clients, clear=True),
        mock.patch.object(aws.session(), "get_credentials", return_value=ROLE),
    ):
        yield server


def botocore_client(wire):
    keys = (ROLE.access_key, ROLE.secret_key, ROLE.token)
    return botocore.session.Session().create_client(
        "dynamodb", aws.region(), None, True, None, wire.url, *keys
    )


def test_a_call_is_sent_and_signed_as_botocore_does_it(wire, time_machine):
    time_machine.move_to("2030-01-02T03:04:05Z", tick=False)
    theirs = botocore_client(wire)

    def with_our_spelling(params, **_):
        params["body"] = '{"TableName":"t","Key":{"pk":{"S":"é"}}}'.encode()

    theirs.meta.events.register("before-call", with_our_spelling)
    wire.reply({"Item": KEY["Key"]})
    wire.reply({"Item": KEY["Key"]})

    assert dynamodb.call("GetItem", KEY)["Item"] == theirs.get_item(**KEY)["Item"]
    ours, reference = wire.received
    assert ours.headers.items() <= reference.headers.items()
    assert ours.headers["x-amz-security-token"] == "session-token"
    assert "Signature=" in ours.headers["authorization"]


def test_a_refusal_reads_as_botocore_reads_it_and_is_not_sent_again(wire):
    reasons = [{"Code": "ConditionalCheckFailed", "Item": KEY["Key"]}, {"Code": "None"}]
    for _ in range(2):
        wire.reply(error("TransactionCanceledException", CancellationReasons=reasons), 400)

    with pytest.raises(ClientError) as ours:
        dynamodb.call("TransactWriteItems", TRANSACTION)
    with pytest.raises(ClientError) as theirs:
        botocore_client(wire).transact_write_items(**TRANSACTION)

    assert len(wire.received) == 2
    for part in ("Error", "CancellationReasons"):
        assert ours.value.response[part] == theirs.value.response[part]


@pytest.mark.parametrize(
    "fail",
    [
        lambda wire: wire.reply(error("ThrottlingException"), 400),
        lambda wire: wire.reply(error("TransactionInProgressException"), 400),
        lambda wire: wire.reply(b"<html>", 503),
        lambda wire: wire.reply(b"{", 200),
        lambda wire: wire.reply(b"{}", x_amz_crc32=zlib.crc32(b"[]")),
        lambda wire: wire.script(b"HTTP/1.1 200", HANG_UP),
    ],
    ids=["throttled", "in progress", "5xx", "garbled", "wrong checksum", "cut"],
)
def test_a_transaction_is_tried_three_times_under_one_token(wire, fail):
    for _ in range(4):
        fail(wire)
    wire.reply(b"{}", x_amz_crc32=zlib.crc32(b"{}"))

    with pytest.raises((ClientError, HTTPClientError)):
        dynamodb.call("TransactWriteItems", TRANSACTION)
    assert dynamodb.call("TransactWriteItems", TRANSACTION) == {}

    tokens = [request.body["ClientRequestToken"] for request in wire.received]
    assert tokens == [tokens[0]] * 3 + [tokens[3]] * 2
    assert tokens[0] != tokens[3]


def test_several_calls_are_all_sent_before_any_is_answered(wire):
    all_in, seen = Event(), []
    for _ in range(3):
        wire.script(all_in, head(content_length=2) + b"{}")

    def answer_once_all_are_in():
        deadline = soon(3)
        while len(wire.received) < 3 and time.monotonic() < deadline:
            time.sleep(0.01)
        seen.append(len(wire.received))
        all_in.set()

    Thread(target=answer_once_all_are_in).start()

    assert dynamodb.call_each([("GetItem", KEY)] * 3) == [{}] * 3
    assert (seen, len(wire.received)) == ([3], 3)


def test_of_several_calls_only_the_one_that_broke_is_sent_again(wire):
    wire.reply({"Item": {}})
    wire.reply(error("ConditionalCheckFailedException"), 400)
    wire.script(b"HTTP/1.1 200", HANG_UP)
    wire.reply({"Item": {}})

    outcomes = dynamodb.call_each([("GetItem", KEY | {"n": n}) for n in range(3)])

    [refusal] = [each for each in outcomes if each != {"Item": {}}]
    assert aws.error_code(refusal) == "ConditionalCheckFailedException"
    sent = [request.body["n"] for request in wire.received]
    assert len(sent) == 4
    assert sent.count(outcomes.index(refusal)) == 1
