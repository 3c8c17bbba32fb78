"""An SQS queue as an event source."""

import contextlib
import json
import threading
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor

from botocore.exceptions import ClientError

from tollgate.base.types import Json
from tollgate_cli.local.account import REGION
from tollgate_cli.local.blueprint import Blueprint
from tollgate_cli.local.functions import Activity, Functions, log
from tollgate_cli.local.resources import Endpoints
from tollgate_cli.local.sources.source import Source


class QueueSource(Source):
    """A failed message comes back after its visibility timeout, until the queue redrives it."""

    def __init__(
        self, mapping: Json, blueprint: Blueprint, endpoints: Endpoints, functions: Functions
    ) -> None:
        super().__init__(mapping, blueprint, endpoints, functions)
        self._url = self._resolver.queue_url(mapping["EventSourceArn"])
        self._failed_receipts: deque[str] = deque(maxlen=1000)
        workers = int(mapping.get("ScalingConfig", {}).get("MaximumConcurrency", 5))
        self._workers = ThreadPoolExecutor(workers, self.function.name)
        self._free_workers = threading.Semaphore(workers)
        self._activity = Activity()

    def skip(self) -> None:
        self._failed_receipts.clear()
        self._endpoints.client("sqs").purge_queue(QueueUrl=self._url)

    def end_waits(self) -> None:
        """Make the messages that failed available now."""
        while self._failed_receipts:
            with contextlib.suppress(ClientError):  # It has come back by itself.
                self._endpoints.client("sqs").change_message_visibility(
                    QueueUrl=self._url,
                    ReceiptHandle=self._failed_receipts.pop(),
                    VisibilityTimeout=0,
                )

    def poll(self) -> int:
        messages = self._receive()
        self._deliver(messages)
        return len(messages)

    def keep_up(self) -> None:
        """As Lambda does, with as many invocations at once as the mapping allows."""
        while self._free_workers.acquire(blocking=False):
            try:
                messages = self._receive()
            except BaseException:
                self._free_workers.release()
                raise
            if not messages:
                self._free_workers.release()
                return
            self._activity.begin()
            self._workers.submit(self._deliver, messages).add_done_callback(self._on_done)

    def wait_until_idle(self, seconds: float = 60) -> None:
        self._activity.wait_until_idle(seconds)

    def _on_done(self, work: Future[None]) -> None:
        self._activity.end()
        self._free_workers.release()
        if error := work.exception():
            log.error("%s will be tried again: %s", self.function.logical_id, error)

    def _receive(self) -> list[Json]:
        reply = self._endpoints.client("sqs").receive_message(
            QueueUrl=self._url,
            MaxNumberOfMessages=min(int(self._mapping.get("BatchSize", 10)), 10),
            MessageSystemAttributeNames=["All"],
        )
        return list(reply.get("Messages", []))

    def _deliver(self, messages: list[Json]) -> None:
        sqs = self._endpoints.client("sqs")
        records = [record for record in map(self._as_event, messages) if self._wants(record)]
        ids = [record["messageId"] for record in records]
        failed = self._failures(records, ids) if records else []
        for message in messages:
            if message["MessageId"] in failed:
                self._failed_receipts.append(message["ReceiptHandle"])
            else:
                sqs.delete_message(QueueUrl=self._url, ReceiptHandle=message["ReceiptHandle"])

    def _wants(self, record: Json) -> bool:
        try:
            return self._passes({**record, "body": json.loads(record["body"])})
        except ValueError:
            return self._passes(record)

    def _as_event(self, message: Json) -> Json:
        return {
            "messageId": message["MessageId"],
            "receiptHandle": message["ReceiptHandle"],
            "body": message["Body"],
            "attributes": message.get("Attributes", {}),
            "messageAttributes": {},
            "md5OfBody": message["MD5OfBody"],
            "eventSource": "aws:sqs",
            "eventSourceARN": self._mapping["EventSourceArn"],
            "awsRegion": REGION,
        }
