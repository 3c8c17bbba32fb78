"""SQS queues, which carry background work that is slow or may have to be tried again."""

from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import BaseModel

from tollgate.base.errors import Unavailable
from tollgate.infra import aws

LONGEST_DELAY_SECONDS = 900
_BATCH = 10


@dataclass(frozen=True)
class Queue:
    url: str

    def send(self, messages: Sequence[BaseModel], delay_seconds: int = 0) -> None:
        """If this fails, some of the messages may have been sent."""
        entries = [
            {"Id": str(n), "MessageBody": message.model_dump_json(), "DelaySeconds": delay_seconds}
            for n, message in enumerate(messages)
        ]
        for start in range(0, len(entries), _BATCH):
            with aws.unavailable_on_failure("SQS"):
                reply = aws.client("sqs").send_message_batch(
                    QueueUrl=self.url, Entries=entries[start : start + _BATCH]
                )
            if reply.get("Failed"):
                raise Unavailable("SQS did not take every message.")

    def retry_after(self, receipt: str, seconds: int) -> None:
        """Set when a message that was received, and is not deleted, comes back."""
        with aws.unavailable_on_failure("SQS"):
            aws.client("sqs").change_message_visibility(
                QueueUrl=self.url, ReceiptHandle=receipt, VisibilityTimeout=seconds
            )
