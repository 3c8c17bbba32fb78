"""template.yaml's parameters, and its form for Lambda Managed Instances."""

import json
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import cache

import click
from samtranslator.yaml_helper import yaml_parse

from tollgate.base.types import Json
from tollgate_cli import bundle
from tollgate_cli.local.intrinsics import Resolver

MANAGED_OUTPUT = "CapacityProviderArn"
# The functions that spend their time waiting for a model.
_MANAGED_FUNCTIONS = ("InferenceChat", "InferenceResponses", "InferenceMessages")
# The least memory that Lambda allows there, which brings one processor, and the most calls for it.
_MANAGED_MEMORY_MB, _CALLS_A_PROCESS = 2048, 64


@cache
def _as_json() -> str:
    return json.dumps(yaml_parse(bundle.TEMPLATE.read_text()))


def ordinary() -> Json:
    """A copy of its own, in which YAML's aliases are written out."""
    return dict(json.loads(_as_json()))


def on_managed_instances() -> Json:
    """SAM refuses a condition around `CapacityProviderConfig`, so no parameter can choose it."""
    template = ordinary()
    resources = template["Resources"]
    resources["CapacityProvider"] = {
        "Type": "AWS::Serverless::CapacityProvider",
        "Properties": {
            "VpcConfig": {
                "SubnetIds": {"Ref": "SubnetIds"},
                "SecurityGroupIds": [{"Ref": "FunctionSecurityGroup"}],
            },
            "InstanceRequirements": {"Architectures": [{"Ref": "Architecture"}]},
        },
    }
    # This form always has a VPC, and what refers to its group has no condition.
    del resources["FunctionSecurityGroup"]["Condition"]
    # From its name: cfn-lint does not know that this type has the attribute Arn.
    account = "arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}"
    provider = {"Fn::Sub": account + ":capacity-provider:${CapacityProvider}"}
    for name in _MANAGED_FUNCTIONS:
        # Under a new name, so that the old function serves until the new one is ready.
        function = resources[f"{name}Managed"] = resources.pop(name)
        function["IgnoreGlobals"] = ["VpcConfig"]
        del function["Properties"]["ReservedConcurrentExecutions"]
        function["Properties"] |= {
            "MemorySize": _MANAGED_MEMORY_MB,
            "PublishToLatestPublished": True,
            "CapacityProviderConfig": {
                "Arn": provider,
                "PerExecutionEnvironmentMaxConcurrency": _CALLS_A_PROCESS,
                "ExecutionEnvironmentMemoryGiBPerVCpu": _MANAGED_MEMORY_MB // 1024,
            },
        }
    del template["Conditions"]["ReservesForStreams"]
    template["Metadata"]["cfn-lint"]["config"]["ignore_checks"].append("W2001")  # Its parameter.
    template["Outputs"][MANAGED_OUTPUT] = {"Value": provider}
    return template


def read_parameters(pairs: Sequence[str]) -> dict[str, str]:
    """From `Name=value` texts. Names and listed values are taken in any letter case."""
    declared: Json = ordinary()["Parameters"]
    names = {name.lower(): name for name in declared}
    parameters = {}
    for pair in pairs:
        given, has_value, value = map(str.strip, pair.partition("="))
        if not has_value:
            raise click.UsageError(f"Write the parameter as {given}=VALUE.")
        if given.lower() not in names:
            similar = [names[it] for it in get_close_matches(given.lower(), names)] or declared
            raise click.UsageError(f"There is no parameter {given}. Try: {', '.join(similar)}.")
        name = names[given.lower()]
        parameters[name] = _checked(name, value, declared[name])
    return parameters


def reserved_concurrency(parameters: Mapping[str, str]) -> int:
    template = ordinary()
    resolve = Resolver(template, parameters, "").resolve
    settings = (each.get("Properties", {}) for each in template["Resources"].values())
    reserved = resolve([each.get("ReservedConcurrentExecutions", 0) for each in settings])
    return sum(map(int, reserved))


def _checked(name: str, value: str, declaration: Json) -> str:
    allowed = [str(each) for each in declaration.get("AllowedValues", ())]
    if allowed and value.lower() not in allowed:
        raise click.UsageError(f"{name} must be one of {', '.join(allowed)}.")
    if declaration["Type"] == "Number":
        least, most = declaration.get("MinValue", 0), declaration.get("MaxValue", 10**9)
        if not (value.isdecimal() and least <= int(value) <= most):
            raise click.UsageError(f"{name} must be a whole number from {least} to {most}.")
    return value.lower() if allowed else value
