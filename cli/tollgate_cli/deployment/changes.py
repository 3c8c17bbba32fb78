"""Reading a change set, refusing one that would lose data, and running it."""

import sys
import time
from collections import Counter
from collections.abc import Mapping

import click

from tollgate.base.types import Json
from tollgate_cli.aws_account import Account, explained

POLL_SECONDS = 3

# By logical id: what it is, and the parameter by which the operator gives another on purpose.
_LASTING = {
    "Table": ("the table", "ExistingTableName"),
    "VaultKey": ("the KMS key", "ExistingKeyArn"),
}


class ChangeSet:
    def __init__(self, account: Account, stack: str, change_set_id: str) -> None:
        self._cloudformation = account.client("cloudformation")
        self._stack = stack
        self._name = {"StackName": stack, "ChangeSetName": change_set_id}
        with explained("Cannot read the change set"):
            pages = self._cloudformation.get_paginator("describe_change_set").paginate(**self._name)
            self.changes: list[Json] = [
                each["ResourceChange"] for page in pages for each in page["Changes"]
            ]

    def summary(self) -> str:
        counts = Counter(change["Action"].lower() for change in self.changes)
        told = ", ".join(f"{count} to {action}" for action, count in counts.items())
        replaced = [
            it["LogicalResourceId"] for it in self.changes if it.get("Replacement") == "True"
        ]
        more = f" and {len(replaced) - 10} more" if replaced[10:] else ""
        replacing = f" Replaced: {', '.join(replaced[:10])}{more}." if replaced else ""
        return f"Resources: {told or 'none to change'}.{replacing}"

    def require_data_kept(self, given: Mapping[str, str]) -> None:
        """For an upgrade. `given` are the parameters that the operator named this time."""
        for change in self.changes:
            if change["LogicalResourceId"] not in _LASTING:
                continue
            what, parameter = _LASTING[change["LogicalResourceId"]]
            is_kept = change["Action"] == "Modify" and change.get("Replacement", "False") == "False"
            is_restore = change["Action"] == "Remove" and given.get(parameter)
            if not (is_kept or is_restore):
                self.discard()
                raise click.ClickException(
                    f"This deploy would replace {what}, and the gateway would lose its data. "
                    f"Nothing has been changed. Keep {parameter} as it is."
                )

    def discard(self) -> None:
        with explained("Cannot delete the change set"):
            self._cloudformation.delete_change_set(**self._name)

    def run(self) -> None:
        with explained("The deploy may still be running. See the CloudFormation console"):
            earlier = {event["EventId"] for event in self._newest_events()}
            self._cloudformation.execute_change_set(**self._name)
            status, events = self._follow(earlier)
        if status in ("CREATE_COMPLETE", "UPDATE_COMPLETE"):
            return
        causes = [
            f"{event['LogicalResourceId']}: {event.get('ResourceStatusReason', '')}"
            for event in events
            if event["ResourceStatus"].endswith("FAILED")
        ]
        # The first failure cancels the rest, which then fail too.
        raise click.ClickException("\n".join([f"The deploy ended in {status}.", *causes[:3]]))

    def _follow(self, earlier: set[str]) -> tuple[str, list[Json]]:
        """The stack's last status, and this deploy's events, oldest first."""
        seen, events, ended = set(earlier), list[Json](), set[str]()
        with click.progressbar(length=len(self.changes), label="Deploying", file=sys.stderr) as bar:
            while True:
                for event in self._events_after(seen):
                    seen.add(event["EventId"])
                    events.append(event)
                    name, status = event["LogicalResourceId"], event["ResourceStatus"]
                    if status.endswith("IN_PROGRESS"):
                        continue
                    if event["ResourceType"] == "AWS::CloudFormation::Stack":
                        return status, events
                    bar.update(name not in ended)
                    ended.add(name)
                time.sleep(POLL_SECONDS)

    def _events_after(self, seen: set[str]) -> list[Json]:
        fresh: list[Json] = []
        paginator = self._cloudformation.get_paginator("describe_stack_events")
        for page in paginator.paginate(StackName=self._stack):
            unseen = [event for event in page["StackEvents"] if event["EventId"] not in seen]
            fresh += unseen
            if len(unseen) < len(page["StackEvents"]):
                break
        return fresh[::-1]

    def _newest_events(self) -> list[Json]:
        reply = self._cloudformation.describe_stack_events(StackName=self._stack)
        return list(reply["StackEvents"])
