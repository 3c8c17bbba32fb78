"""A table's stream as an event source."""

import contextlib
import json
import time
import uuid

from botocore.exceptions import ClientError

from tollgate.base.types import Json
from tollgate.infra.aws import error_code
from tollgate_cli.local.account import REGION
from tollgate_cli.local.blueprint import Blueprint
from tollgate_cli.local.functions import Functions, log
from tollgate_cli.local.resources import Endpoints
from tollgate_cli.local.sources.source import Source

# Lambda's default is to retry until the record expires, a day later.
RETRIES_WHEN_UNBOUNDED = 10


class StreamSource(Source):
    """Reads the changes made after it was created."""

    def __init__(
        self, mapping: Json, blueprint: Blueprint, endpoints: Endpoints, functions: Functions
    ) -> None:
        super().__init__(mapping, blueprint, endpoints, functions)
        self._streams = endpoints.client("dynamodbstreams")
        parsing = "before-parse.dynamodb-streams.GetRecords"
        self._streams.meta.events.register(parsing, _keep_records_as_sent, unique_id=parsing)
        table = mapping["EventSourceArn"].split("/")[1]
        description = endpoints.client("dynamodb").describe_table(TableName=table)
        self._arn = description["Table"]["LatestStreamArn"]
        self.skip()

    def skip(self) -> None:
        self.seek("LATEST")

    def seek(self, position: str) -> None:
        self._iterators = {shard: self._iterator(shard, position) for shard in self._shards()}
        self._last_read: dict[str, str] = {}

    def poll(self) -> int:
        count = 0
        for shard, iterator in list(self._iterators.items()):
            if iterator is None:
                continue
            records = [self._as_event(record) for record in self._read(shard, iterator)]
            count += len(records)
            wanted = [record for record in records if self._passes(record)]
            size = int(self._mapping.get("BatchSize", 100))
            for start in range(0, len(wanted), size):
                self._deliver(shard, wanted[start : start + size])
        return count

    def _shards(self) -> list[str]:
        description = self._streams.describe_stream(StreamArn=self._arn)["StreamDescription"]
        return [shard["ShardId"] for shard in description["Shards"]]

    def _iterator(self, shard: str, kind: str, **position: str) -> str | None:
        reply = self._streams.get_shard_iterator(
            StreamArn=self._arn, ShardId=shard, ShardIteratorType=kind, **position
        )
        return str(reply["ShardIterator"])

    def _read(self, shard: str, iterator: str) -> list[Json]:
        try:
            page = self._streams.get_records(ShardIterator=iterator)
        except ClientError as error:
            page = self._streams.get_records(ShardIterator=self._renewed_iterator(shard, error))
        self._iterators[shard] = page.get("NextShardIterator")
        if self._iterators[shard] is None:  # The shard is closed; its children carry on.
            for child in set(self._shards()) - set(self._iterators):
                self._iterators[child] = self._iterator(child, "TRIM_HORIZON")
        if page["Records"]:
            self._last_read[shard] = _sequence_number(page["Records"][-1])
        return list(page["Records"])

    def _renewed_iterator(self, shard: str, error: ClientError) -> str | None:
        # One expires while a laptop sleeps. DynamoDB Local calls a shard's empty start trimmed.
        code = error_code(error)
        if code not in ("ExpiredIteratorException", "TrimmedDataAccessException"):
            raise error
        if code == "ExpiredIteratorException" and (last := self._last_read.get(shard)):
            with contextlib.suppress(ClientError):  # That record may have been trimmed since.
                return self._iterator(shard, "AFTER_SEQUENCE_NUMBER", SequenceNumber=last)
        return self._iterator(shard, "TRIM_HORIZON")

    def _as_event(self, record: Json) -> Json:
        return {**record, "awsRegion": REGION, "eventSourceARN": self._arn}

    def _deliver(self, shard: str, records: list[Json]) -> None:
        retries = int(self._mapping.get("MaximumRetryAttempts", -1))
        attempts = 1 + (RETRIES_WHEN_UNBOUNDED if retries < 0 else retries)
        for attempt in range(attempts):
            if attempt:
                self.pause(min(0.1 * 2**attempt, 5))
            numbers = [_sequence_number(record) for record in records]
            failed = self._failures(records, numbers)
            if not failed:
                return
            records = records[numbers.index(failed[0]) :]  # A stream resumes at its first failure.
            if self._mapping.get("BisectBatchOnFunctionError") and len(records) > 1:
                self._deliver(shard, records[: len(records) // 2])
                self._deliver(shard, records[len(records) // 2 :])
                return
        self._give_up(shard, records, attempts)

    def _give_up(self, shard: str, records: list[Json], attempts: int) -> None:
        log.error("%s gave up on %d stream records", self.function.logical_id, len(records))
        queue = self._mapping.get("DestinationConfig", {}).get("OnFailure", {}).get("Destination")
        if not queue:
            return
        notice = {
            "version": "1.0",
            "timestamp": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
            "requestContext": {
                "requestId": str(uuid.uuid4()),
                "functionArn": self.function.arn,
                "condition": "RetryAttemptsExhausted",
                "approximateInvokeCount": attempts,
            },
            "DDBStreamBatchInfo": {
                "streamArn": self._arn,
                "shardId": shard,
                "startSequenceNumber": _sequence_number(records[0]),
                "endSequenceNumber": _sequence_number(records[-1]),
                "batchSize": len(records),
            },
        }
        self._endpoints.client("sqs").send_message(
            QueueUrl=self._resolver.queue_url(queue), MessageBody=json.dumps(notice)
        )


def _sequence_number(record: Json) -> str:
    return str(record["dynamodb"]["SequenceNumber"])


def _keep_records_as_sent(response_dict: Json, customized_response_dict: Json, **_: object) -> None:
    """Lambda gets records in their wire form. Having botocore parse them is slow besides."""
    if response_dict["status_code"] == 200:
        customized_response_dict.update(json.loads(response_dict["body"]))
        response_dict["body"] = b"{}"
