"""CloudFormation's intrinsic functions, with references pointing at local resources."""

import re
import uuid
from collections.abc import Mapping
from typing import Any

from click import ClickException

from tollgate.base.types import Json
from tollgate_cli.local.account import ACCOUNT, REGION, STACK_NAME

_NO_VALUE = object()
_STACK_UUID = uuid.UUID(int=0)
_PSEUDO_PARAMETERS = {
    "AWS::AccountId": ACCOUNT,
    "AWS::NoValue": _NO_VALUE,
    "AWS::Partition": "aws",
    "AWS::Region": REGION,
    "AWS::StackId": f"arn:aws:cloudformation:{REGION}:{ACCOUNT}:stack/{STACK_NAME}/{_STACK_UUID}",
    "AWS::StackName": STACK_NAME,
    "AWS::URLSuffix": "amazonaws.com",
}
_ARN_PREFIXES = {"AWS::DynamoDB::Table": "table/", "AWS::Lambda::Function": "function:"}


def to_text(value: Any) -> str:
    """A value as CloudFormation and API Gateway print it."""
    return str(value).lower() if isinstance(value, bool) else str(value)


class Resolver:
    """Names depend only on logical ids, so they are known before anything has been created."""

    def __init__(self, template: Json, parameters: Mapping[str, str], aws_endpoint: str) -> None:
        self._template = template
        self._aws_endpoint = aws_endpoint
        self._values: Json = dict(_PSEUDO_PARAMETERS)
        for name, declaration in template.get("Parameters", {}).items():
            value = to_text(parameters.get(name, declaration.get("Default", "")))
            self._values[name] = value.split(",") if "List" in declaration["Type"] else value

    def resources(self, kind: str) -> dict[str, Json]:
        """The resolved properties of each resource of this type whose condition holds."""
        return {
            logical_id: self.resolve(resource.get("Properties", {}))
            for logical_id, resource in self._template["Resources"].items()
            if resource["Type"] == kind
            and ("Condition" not in resource or self._condition(resource["Condition"]))
        }

    def name(self, logical_id: str) -> str:
        name = f"{STACK_NAME}-{logical_id}"
        # A key's id is chosen by KMS. An alias serves wherever the id does.
        return f"alias/{name}" if self._kind(logical_id) == "AWS::KMS::Key" else name

    def arn(self, logical_id: str) -> str:
        kind = self._kind(logical_id)
        service, prefix = kind.split("::")[1].lower(), _ARN_PREFIXES.get(kind, "")
        return f"arn:aws:{service}:{REGION}:{ACCOUNT}:{prefix}{self.name(logical_id)}"

    def queue_url(self, arn: str) -> str:
        return f"{self._aws_endpoint}/{ACCOUNT}/{arn.rpartition(':')[2]}"

    def resolve(self, node: Any) -> Any:
        if isinstance(node, list):
            return [value for item in node if (value := self.resolve(item)) is not _NO_VALUE]
        if not isinstance(node, dict):
            return node
        if len(node) == 1:
            [(name, argument)] = node.items()
            if name == "Ref":
                return self._ref(argument)
            if name == "Condition" and isinstance(argument, str):
                return self._condition(argument)
            if name.startswith("Fn::"):
                return self._call(name.removeprefix("Fn::"), argument)
        resolved = {name: self.resolve(value) for name, value in node.items()}
        return {name: value for name, value in resolved.items() if value is not _NO_VALUE}

    def _call(self, name: str, argument: Any) -> Any:
        if name == "If":  # The branch not taken may name resources that do not exist.
            return self.resolve(argument[1] if self._condition(argument[0]) else argument[2])
        functions: Json = {
            "And": lambda *conditions: all(conditions),
            "Equals": lambda left, right: to_text(left) == to_text(right),
            "GetAtt": self._attribute,
            "Join": lambda separator, parts: separator.join(map(to_text, parts)),
            "Not": lambda condition: not condition,
            "Or": lambda *conditions: any(conditions),
            "Select": lambda index, items: items[int(index)],
            "Split": lambda separator, text: text.split(separator),
            "Sub": self._substitute,
        }
        if name not in functions:
            raise ClickException(f"template.yaml uses Fn::{name}, which the local stack lacks.")
        arguments = self.resolve(argument)
        return functions[name](*(arguments if isinstance(arguments, list) else [arguments]))

    def _kind(self, logical_id: str) -> str:
        if logical_id not in self._template["Resources"]:
            raise ClickException(f"template.yaml refers to {logical_id}, which it does not define.")
        return str(self._template["Resources"][logical_id]["Type"])

    def _condition(self, name: str) -> bool:
        return bool(self.resolve(self._template["Conditions"][name]))

    def _ref(self, name: str) -> Any:
        if name in self._values:
            return self._values[name]
        if self._kind(name) == "AWS::SQS::Queue":
            return self.queue_url(self.arn(name))
        return self.name(name)

    def _attribute(self, *path: str) -> str:
        logical_id, _, attribute = ".".join(path).partition(".")
        if attribute in ("Arn", "ARN"):
            return self.arn(logical_id)
        if attribute == "StreamArn":
            return f"{self.arn(logical_id)}/stream/local"
        if attribute == "QueueUrl":
            return self.queue_url(self.arn(logical_id))
        return self.name(logical_id)

    def _substitute(self, text: str, variables: Json | None = None) -> str:
        def lookup(match: re.Match[str]) -> str:
            name = match[1]
            if name.startswith("!"):
                return f"${{{name[1:]}}}"
            if variables and name in variables:
                return to_text(variables[name])
            return to_text(self._attribute(name) if "." in name else self._ref(name))

        return re.sub(r"\$\{([^}]+)\}", lookup, text)
