"""The template as CloudFormation gets it, against what AWS demands and what we rely on."""

import json
import re
from collections import Counter, defaultdict
from graphlib import TopologicalSorter

import pytest

from tests.deploy.rights import Need, Roles, needs_of
from tests.routes.contract import OPEN
from tollgate_cli.local.account import ACCOUNT
from tollgate_cli.local.blueprint import Blueprint
from tollgate_cli.local.intrinsics import Resolver

FUNCTION = "AWS::Lambda::Function"
SLOW_ROUTES = {
    "/v1/chat/completions",
    "/v1/responses",
    "/v1/messages",
    "/v1/embeddings",
    "/v1/query",
    "/v1/answer",
}


@pytest.fixture(scope="module")
def blueprint():
    return Blueprint()


@pytest.fixture(scope="module")
def resources(blueprint):
    return blueprint.template["Resources"]


def only(resolver, kind):
    [properties] = resolver.resources(kind).values()
    return properties


def references(node):
    """The logical ids and parameters that a part of the template names."""
    if isinstance(node, dict):
        if "Ref" in node:
            yield node["Ref"]
        if "Fn::GetAtt" in node:
            yield node["Fn::GetAtt"][0]
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            yield from references(child)
    elif isinstance(node, str):
        yield from re.findall(r"\$\{(\w+)", node)


def test_the_inference_routes_really_stream(blueprint):
    streaming = {route.path for route in blueprint.routes if route.streams}
    assert streaming >= SLOW_ROUTES
    for route in blueprint.routes:
        uri, function = route.integration["uri"], route.function
        # On a mismatch between a route and its runtime, the caller gets a 500 or an empty body.
        assert route.streams == function.has_stream_runtime, route.path
        if route.streams:
            assert route.integration["responseTransferMode"] == "STREAM"
            assert uri.endswith(
                f":lambda:path/2021-11-15/functions/{function.arn}/response-streaming-invocations"
            )
        else:
            assert uri.endswith(f":lambda:path/2015-03-31/functions/{function.arn}/invocations")
        assert function.timeout_seconds <= route.timeout_seconds <= (900 if route.streams else 29)


def test_the_authorizer_is_asked_about_every_request(blueprint):
    definition = only(blueprint.resolver, "AWS::ApiGateway::RestApi")["Body"]
    [scheme] = definition["components"]["securitySchemes"].values()
    authorizer = scheme["x-amazon-apigateway-authorizer"]
    assert (authorizer["type"], authorizer["authorizerResultTtlInSeconds"]) == ("request", 0)
    # With one, a request that lacks it is refused, and keys come in a header or in the query.
    assert "identitySource" not in authorizer
    assert {route.path for route in blueprint.routes if not route.authorizer} == OPEN


def test_the_api_is_regional(blueprint):
    api = only(blueprint.resolver, "AWS::ApiGateway::RestApi")
    assert api["EndpointConfiguration"] == {"Types": ["REGIONAL"]}


def test_the_access_log_is_one_line_of_json_that_cannot_hold_a_key(blueprint):
    stage = only(blueprint.resolver, "AWS::ApiGateway::Stage")
    line = stage["AccessLogSetting"]["Format"]
    assert "\n" not in line
    assert {value.removeprefix("$context.") for value in json.loads(line).values()} == {
        *("requestId", "requestTime", "httpMethod", "resourcePath", "status", "responseLatency"),
        *("identity.sourceIp", "authorizer.platform_id", "authorizer.key_id"),
    }
    assert "MethodSettings" not in stage  # Execution logs hold query strings.


def test_gateway_responses_have_our_error_body_and_cors(blueprint):
    assert {"DEFAULT_4XX", "DEFAULT_5XX"} <= blueprint.gateway_responses.keys()
    for response in blueprint.gateway_responses.values():
        body = response["responseTemplates"]["application/json"]
        assert json.loads(body)["error"].keys() == {
            "message",
            "type",
            "code",
            "param",
            "request_id",
        }
        assert "$context.error.message" not in body  # It can quote the Authorization header.
        headers = response["responseParameters"]
        assert headers["gatewayresponse.header.Access-Control-Allow-Origin"] == "'*'"


def test_the_table_and_the_key_outlive_the_stack(resources):
    for name in ("Table", "VaultKey"):
        assert resources[name]["DeletionPolicy"] == "RetainExceptOnCreate"
        assert resources[name]["UpdateReplacePolicy"] == "Retain"
    recovery = resources["Table"]["Properties"]["PointInTimeRecoverySpecification"]
    assert recovery["PointInTimeRecoveryEnabled"] is True


def test_the_stack_is_well_within_cloudformations_quotas(blueprint, resources):
    assert len(resources) < 450
    assert len(json.dumps(blueprint.template, indent=1)) < 900_000
    assert len(blueprint.template["Parameters"]) <= 200


def test_functions_are_within_lambdas_quotas(blueprint):
    for function in blueprint.resolver.resources(FUNCTION).values():
        # Real names and ARNs are longer than the local ones: allow 250 bytes each.
        assert sum(len(name) + 250 for name in function["Environment"]["Variables"]) < 4096
        assert function["Timeout"] <= 900
        assert int(function["MemorySize"]) <= 3008  # A new account's limit.
        assert len(function["Layers"]) <= 5


def test_roles_are_within_iams_quotas(blueprint):
    for policy in blueprint.resolver.resources("AWS::IAM::ManagedPolicy").values():
        assert len(json.dumps(policy["PolicyDocument"])) < 6144 / 2
    for role in blueprint.resolver.resources("AWS::IAM::Role").values():
        assert len(role["ManagedPolicyArns"]) <= 10
        assert len(json.dumps(role.get("Policies", []))) < 10_240 / 2


def test_api_gateway_can_import_the_paths(blueprint):
    children = defaultdict(set)
    for route in blueprint.routes:
        parts = route.path.split("/")[1:]
        for depth, part in enumerate(parts):
            children[tuple(parts[:depth])].add(part)
            assert re.fullmatch(r"[\w.:-]+|\{\w+\}", part) or (
                re.fullmatch(r"\{\w+\+\}", part) and depth == len(parts) - 1
            ), route.path
    assert 1 + sum(map(len, children.values())) <= 300
    for parent, parts in children.items():
        assert sum(part.startswith("{") for part in parts) <= 1, f"Two variables below {parent}"
    assert not children[()] & {"ping", "sping"}


def test_api_gateway_may_invoke_each_function_that_it_names(blueprint):
    permitted = {
        blueprint.function_at(permission["FunctionName"])
        for permission in blueprint.resolver.resources("AWS::Lambda::Permission").values()
        if permission["Principal"] == "apigateway.amazonaws.com"
    }
    named = {each for route in blueprint.routes for each in (route.function, route.authorizer)}
    assert permitted == named - {None}


def test_event_sources_fit_their_streams_and_queues(blueprint):
    resolver = blueprint.resolver
    queues = {resolver.arn(name): it for name, it in resolver.resources("AWS::SQS::Queue").items()}
    readers = Counter()
    for mapping in resolver.resources("AWS::Lambda::EventSourceMapping").values():
        source = mapping["EventSourceArn"]
        readers[source] += 1
        if source in queues:
            timeout = blueprint.function_at(mapping["FunctionName"]).timeout_seconds
            assert queues[source]["VisibilityTimeout"] >= 6 * timeout
            assert "RedrivePolicy" in queues[source]
        else:
            patterns = [each["Pattern"] for each in mapping["FilterCriteria"]["Filters"]]
            assert len([json.loads(pattern) for pattern in patterns]) <= 5
            assert "OnFailure" in mapping["DestinationConfig"]
    assert max(readers.values()) <= 2


def test_nothing_is_circular_and_functions_deploy_in_small_waves(resources):
    def needs(resource):
        ordered = resource.get("DependsOn", [])
        named = [*references(resource), *([ordered] if isinstance(ordered, str) else ordered)]
        return resources.keys() & named

    graph = {name: needs(resource) for name, resource in resources.items()}
    waves = {}
    for name in TopologicalSorter(graph).static_order():
        earlier = max((waves[each] for each in graph[name]), default=0)
        waves[name] = earlier + (resources[name]["Type"] == FUNCTION)
    sizes = Counter(wave for name, wave in waves.items() if resources[name]["Type"] == FUNCTION)
    assert max(sizes.values()) <= 14, "Give the new function its neighbour's DependsOn"
    # API Gateway refuses a stage with access logs until the account has a role for them.
    assert "AccessLogs" in graph["ApiprodStage"]
    assert "ApiAccount" in graph["AccessLogs"]


def test_only_functions_that_call_out_may_decrypt(blueprint):
    roles, key = Roles(blueprint), blueprint.environment["KMS_KEY_ID"]
    decrypt = Need("kms:Decrypt", key)
    assert {role for role in roles.statements if roles.allows(role, decrypt)} == {
        "OutboundRole",
        "WebhookRole",
    }
    assert [grant for grant in roles.granted() if "*" in grant[1]] == []


def test_every_traced_function_may_read_the_collectors_headers():
    secret = f"arn:aws:secretsmanager:us-east-1:{ACCOUNT}:secret:headers"
    traced = Blueprint(parameters={"OtlpHeadersSecretArn": secret})
    roles, reading = Roles(traced), Need("secretsmanager:GetSecretValue", secret)
    assert {role for role in roles.statements if roles.allows(role, reading)} == {
        function.role for function in traced.functions.values() if function.has_stream_runtime
    }


@pytest.mark.parametrize("in_vpc", [False, True])
def test_the_cache_and_the_functions_are_on_one_network(blueprint, in_vpc):
    parameters = {"VpcId": "vpc-1", "SubnetIds": "subnet-1,subnet-2"} if in_vpc else {}
    resolver = Resolver(blueprint.template, parameters, "")
    cache = only(resolver, "AWS::ElastiCache::ServerlessCache")
    subnets = ["subnet-1", "subnet-2"] if in_vpc else None
    assert cache["ConnectionType"] == ("vpc" if in_vpc else "public")
    assert cache.get("SubnetIds") == subnets
    for function in resolver.resources(FUNCTION).values():
        assert function.get("VpcConfig", {}).get("SubnetIds") == subnets
    run_policy = resolver.resources("AWS::IAM::ManagedPolicy")["RunPolicy"]
    assert ("ec2:CreateNetworkInterface" in json.dumps(run_policy)) == in_vpc


def test_the_cache_user_signs_in_with_iam_under_a_valid_name(blueprint):
    user = only(blueprint.resolver, "AWS::ElastiCache::User")
    assert user["AuthenticationMode"] == {"Type": "iam"}
    assert user["UserId"] == user["UserName"]
    # The cache takes this name too, with "-vpc" at most, and may have 40 characters.
    assert re.fullmatch(r"[a-z](-?[a-z0-9]){,35}", user["UserId"])


def test_an_existing_table_and_key_replace_every_use_of_our_own(blueprint):
    parameters = {
        "ExistingTableName": "restored",
        "ExistingTableStreamArn": "arn:restored-stream",
        "ExistingKeyArn": "arn:kept-key",
    }
    resolver = Resolver(blueprint.template, parameters, "")
    kinds = {resource["Type"] for resource in blueprint.template["Resources"].values()}
    deployed = {name: it for kind in kinds for name, it in resolver.resources(kind).items()}
    text = json.dumps([deployed, resolver.resolve(blueprint.template["Outputs"])])
    assert not {"Table", "VaultKey"} & deployed.keys()
    assert not re.search(r"tollgate-(Table|VaultKey)\b", text)
    assert all(value in text for value in parameters.values())


def test_streams_cannot_take_the_concurrency_that_revocation_needs(blueprint):
    def reserved(**parameters):
        functions = Resolver(blueprint.template, parameters, "").resources(FUNCTION).values()
        found = {it["Handler"]: it.get("ReservedConcurrentExecutions") for it in functions}
        return {name.removesuffix(".handler"): int(n) for name, n in found.items() if n}

    assert reserved() == {}  # A new account has too little to reserve any.
    assert (
        reserved(AuthorizerConcurrency=100, RevocationConcurrency=5, StreamConcurrency=200).items()
        >= {
            "auth.authorize": 100,
            "api_keys.delete": 5,
            "end_users.update": 5,
            "inference.chat": 200,
            "inference.messages": 200,
        }.items()
    )


def test_the_architecture_memory_and_warm_throughput_are_parameters(blueprint):
    def chosen(**parameters):
        resolver = Resolver(blueprint.template, parameters, "")
        chat = resolver.resources(FUNCTION)["InferenceChat"]
        table = only(resolver, "AWS::DynamoDB::Table")
        return chat["Architectures"], chat["MemorySize"], table.get("WarmThroughput")

    assert chosen() == (["arm64"], "384", None)
    assert chosen(Architecture="x86_64", StreamingMemory=1024, WarmWriteUnits=15000) == (
        ["x86_64"],
        "1024",
        {"WriteUnitsPerSecond": "15000"},
    )


@pytest.mark.parametrize(
    ("account", "name", "external_id", "is_allowed"),
    [
        ("210987654321", "any", "tollgate-1", True),
        ("210987654321", "any", "", False),
        (ACCOUNT, "tollgate-bedrock-acme", "tollgate-1", True),
        (ACCOUNT, "admin", "tollgate-1", False),
    ],
)
def test_in_its_own_account_the_gateway_assumes_only_roles_meant_for_bedrock(
    blueprint, account, name, external_id, is_allowed
):
    asked = {"RoleArn": f"arn:aws:iam::{account}:role/{name}", "ExternalId": external_id}
    [need] = needs_of("sts", "AssumeRole", asked)
    assert Roles(blueprint).allows("OutboundRole", need) == is_allowed
