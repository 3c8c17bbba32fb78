"""SQS queues, which carry background work that is slow or may have to be tried again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from pydantic import BaseModel

from tollgate.base.errors import Unavailable
from tollgate.infra import aws

M = TypeVar("M", bound=BaseModel)

LONGEST_DELAY_SECONDS = 900
_BATCH = 10


@dataclass(frozen=True)
class Queue:
    url: str

    def send(
        self,
        messages: Sequence[M],
        delay_seconds: int = 0,
        tenant_of: Callable[[M], str] | None = None,
    ) -> None:
        """If this fails, some of the messages may have been sent.

        Told each message's tenant, SQS serves the quiet ones ahead of one that has a backlog.
        """
        entries = [
            {
                "Id": str(n),
                # SQS refuses some characters that JSON allows, such as U+FFFF.
                "MessageBody": message.model_dump_json(ensure_ascii=True),
                "DelaySeconds": delay_seconds,
                **({"MessageGroupId": tenant_of(message)} if tenant_of else {}),
            }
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
