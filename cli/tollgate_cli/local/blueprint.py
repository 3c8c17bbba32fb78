"""What the local stack has to run, read from the transformed template."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from click import ClickException

from tollgate.base.types import Json
from tollgate_cli import bundle
from tollgate_cli.local.account import STACK_NAME
from tollgate_cli.local.intrinsics import Resolver, to_text
from tollgate_cli.local.transform import transformed_template

_WRAPPER = "AWS_LAMBDA_EXEC_WRAPPER"
_ANY_METHOD = "x-amazon-apigateway-any-method"


@dataclass(frozen=True)
class FunctionSpec:
    logical_id: str
    name: str
    arn: str
    handler: str
    role: str  # The logical id.
    timeout_seconds: int
    memory_mb: int
    has_stream_runtime: bool


@dataclass(frozen=True)
class RouteSpec:
    method: str  # "ANY" stands for every method.
    path: str
    function: FunctionSpec
    authorizer: FunctionSpec | None
    streams: bool
    timeout_seconds: float
    integration: Json


class Blueprint:
    def __init__(
        self,
        aws_endpoint: str = "",
        parameters: Mapping[str, str] | None = None,
        template: Path = bundle.TEMPLATE,
    ) -> None:
        self.template = transformed_template(template, parameters or {})
        self.resolver = Resolver(self.template, parameters or {}, aws_endpoint)
        self.functions: dict[str, FunctionSpec] = {}
        self.environment: dict[str, str] = {}
        for logical_id, properties in self.resolver.resources("AWS::Lambda::Function").items():
            self._add_function(logical_id, properties)

        [api] = self.resolver.resources("AWS::ApiGateway::RestApi").values()
        [stage] = self.resolver.resources("AWS::ApiGateway::Stage").values()
        self._definition: Json = api["Body"]
        self.stage: str = stage["StageName"]
        self.gateway_responses: Json = self._definition.get(
            "x-amazon-apigateway-gateway-responses", {}
        )
        media_types = self._definition.get("x-amazon-apigateway-binary-media-types", [])
        self.binary_media_types = [name.replace("~1", "/") for name in media_types]
        self.routes = [
            self._route(method, path, operation)
            for path, operations in self._definition["paths"].items()
            for method, operation in operations.items()
            if "x-amazon-apigateway-integration" in operation
        ]

    def function_at(self, reference: str) -> FunctionSpec:
        """The function with this name, ARN or integration URI."""
        [logical_id] = re.findall(rf"{STACK_NAME}-(\w+)", reference)
        return self.functions[logical_id]

    def find_function(self, name: str) -> FunctionSpec:
        """The function that a person means by a logical id, or by a handler's module."""
        module = name.removeprefix("functions/").removesuffix(".py").replace("/", ".")
        for spec in self.functions.values():
            names = (spec.logical_id, spec.handler, spec.handler.rpartition(".")[0])
            if module.lower() in map(str.lower, names):
                return spec
        similar = get_close_matches(name, self.functions, cutoff=0.5)
        hint = f" Did you mean {' or '.join(similar)}?" if similar else ""
        raise ClickException(f"template.yaml has no function {name}.{hint}")

    def _add_function(self, logical_id: str, properties: Json) -> None:
        variables = properties.get("Environment", {}).get("Variables", {})
        self.functions[logical_id] = FunctionSpec(
            logical_id=logical_id,
            name=self.resolver.name(logical_id),
            arn=self.resolver.arn(logical_id),
            handler=properties["Handler"],
            role=properties["Role"].rpartition("-")[2],
            timeout_seconds=int(properties.get("Timeout", 3)),
            memory_mb=int(properties.get("MemorySize", 128)),
            has_stream_runtime=bool(variables.pop(_WRAPPER, None)),
        )
        for name, value in variables.items():
            if self.environment.setdefault(name, to_text(value)) != to_text(value):
                raise ClickException(
                    f"{logical_id} gives {name} another value than an earlier function does. "
                    "The local stack runs all functions in one process, with one environment."
                )

    def _route(self, method: str, path: str, operation: Json) -> RouteSpec:
        integration = operation["x-amazon-apigateway-integration"]
        if "uri" not in integration:
            raise ClickException(f"{path} has a mock integration, which the local stack lacks.")
        return RouteSpec(
            method="ANY" if method == _ANY_METHOD else method.upper(),
            path=path,
            function=self.function_at(integration["uri"]),
            authorizer=self._authorizer(operation),
            streams=integration.get("responseTransferMode") == "STREAM",
            timeout_seconds=int(integration.get("timeoutInMillis", 29_000)) / 1000,
            integration=integration,
        )

    def _authorizer(self, operation: Json) -> FunctionSpec | None:
        schemes = self._definition.get("securityDefinitions") or self._definition.get(
            "components", {}
        ).get("securitySchemes", {})
        for requirement in operation.get("security", []):
            for name in requirement:
                if authorizer := schemes.get(name, {}).get("x-amazon-apigateway-authorizer"):
                    return self.function_at(authorizer["authorizerUri"])
        return None
