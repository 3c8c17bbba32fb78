"""The operator's AWS account, for the commands that use their credentials."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import boto3
import click
from botocore.exceptions import BotoCoreError, ClientError

from tollgate.base.types import Json
from tollgate.infra import aws

F = TypeVar("F", bound=Callable[..., Any])

# A laptop is further from the table than a function is.
_TABLE_TIMEOUT_MS = "20000"


def account_options(command: F) -> F:
    region = click.option(
        "--region", metavar="REGION", help="The stack's Region, if not that of your AWS profile."
    )
    profile = click.option("--profile", metavar="NAME", help="The AWS profile to use.")
    return region(profile(command))


class Account:
    """Making one also points the layer's own AWS calls at it."""

    def __init__(self, region: str | None, profile: str | None) -> None:
        self.profile = profile
        if profile:
            aws.session().set_config_variable("profile", profile)
        with explained("Cannot read your AWS settings"):
            self._session = boto3.Session(botocore_session=aws.session())
            found = region or os.environ.get("AWS_REGION") or self._session.region_name
        if not found:
            raise click.ClickException("No AWS Region is set. Give one with --region.")
        self.region: str = found.strip().lower()
        os.environ["AWS_REGION"] = self.region
        os.environ.setdefault("DYNAMODB_TIMEOUT_MS", _TABLE_TIMEOUT_MS)

    def client(self, service: str) -> Any:
        return self._session.client(service, self.region)

    def known_regions(self) -> list[str]:
        session = self._session
        partitions = session.get_available_partitions()
        return [it for each in partitions for it in session.get_available_regions("lambda", each)]

    def stack(self, name: str) -> Json | None:
        """As CloudFormation describes it, or None if there is no such stack."""
        with explained(f"Cannot read stack {name}"):
            try:
                [found] = self.client("cloudformation").describe_stacks(StackName=name)["Stacks"]
            except ClientError as error:
                if "does not exist" in str(error):
                    return None
                raise
        return dict(found)

    def open_stack(self, name: str) -> dict[str, str]:
        """The outputs of a deployed stack. The layer's storage then reaches its table."""
        stack = self.stack(name)
        if stack is None:
            raise click.ClickException(f"There is no stack {name} in {self.region}.")
        outputs = outputs_of(stack)
        if not {"ApiUrl", "TableName"} <= outputs.keys():
            raise click.ClickException(
                f"Stack {name} ({stack['StackStatus']}) lacks the outputs ApiUrl and TableName. "
                "Is it a Tollgate stack, and has it finished deploying?"
            )
        os.environ["TABLE_NAME"] = outputs["TableName"]
        return outputs


def outputs_of(stack: Json) -> dict[str, str]:
    return {each["OutputKey"]: each["OutputValue"] for each in stack.get("Outputs", [])}


@contextmanager
def explained(what: str) -> Iterator[None]:
    try:
        yield
    except (BotoCoreError, ClientError) as error:
        raise click.ClickException(f"{what}: {error}") from error
