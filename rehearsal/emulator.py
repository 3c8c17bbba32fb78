"""The whole of ministack, with stand-ins for what it lacks: `python -m rehearsal.emulator`.

The template and the artifacts are deployed as they are. Each function below fills one gap.
"""

import os
import sys
import uuid
from contextlib import ExitStack

from ministack import app
from ministack.core import iam_actions, iam_evaluator, lambda_runtime
from ministack.services import apigateway_v1, dynamodb, elasticache, sts
from ministack.services.cloudformation import provisioners

from tests.deploy.elasticache import Endpoint
from tests.support import loopback
from tollgate_cli.local.account import ACCOUNT, REGION
from tollgate_cli.local.wire import HOST

_ANY_METHOD = "x-amazon-apigateway-any-method"


def add_serverless_caches(valkey_url, certificate):
    """ministack has no such resource. Ours is a Valkey behind TLS, which asks ministack's IAM."""
    running = {}

    def create(logical_id, properties, stack_name):
        name = properties["ServerlessCacheName"]
        arn = f"arn:aws:elasticache:{REGION}:{ACCOUNT}:serverlesscache:{name}"
        [user_id] = elasticache._user_groups[properties["UserGroupId"]]["UserIds"]
        user = elasticache._users[user_id]

        def credentials_of(access_key):
            statements = iam_evaluator.resolve_principal(access_key, ACCOUNT).policies
            for resource in (arn, user["ARN"]):
                asked = ("", "AssumedRole", ACCOUNT, "elasticache:Connect", resource, REGION)
                verdict = iam_evaluator.evaluate(iam_evaluator.EvalContext(*asked), statements)
                if verdict.decision != "Allow":
                    return None
            session = sts._sessions[access_key]
            return session["SecretAccessKey"], session["SessionToken"]

        running[name] = ExitStack()
        endpoint = Endpoint(valkey_url, certificate, name, user, credentials_of)
        port = running[name].enter_context(endpoint).port
        return name, {"ARN": arn, "Endpoint.Address": HOST, "Endpoint.Port": str(port)}

    provisioners._RESOURCE_HANDLERS["AWS::ElastiCache::ServerlessCache"] = {
        "create": create,
        "delete": lambda name, properties: running.pop(name).close(),
    }


def create_vector_indexes():
    """ministack's DynamoDB has them, but its CloudFormation leaves them out."""
    handlers = provisioners._RESOURCE_HANDLERS["AWS::DynamoDB::Table"]
    create = handlers["create"]

    def create_whole(logical_id, properties, stack_name):
        name, attributes = create(logical_id, properties, stack_name)
        dynamodb._tables[name]["VectorIndexes"] = [
            dynamodb._vector_index_record(name, index, online=False)
            for index in properties["VectorIndexes"]
        ]
        return name, attributes

    handlers["create"] = create_whole


def authorize_sqs_batches():
    """On AWS, the right to SendMessage covers SendMessageBatch, which is no IAM action."""
    extract = iam_actions.extract_iam_action

    def extract_as_aws_does(*arguments):
        action = extract(*arguments)
        return "sqs:SendMessage" if action == "sqs:SendMessageBatch" else action

    iam_actions.extract_iam_action = extract_as_aws_does


def run_functions_on(python):
    """ministack would use its own interpreter, and with it all the packages that it has."""
    script = lambda_runtime._PYTHON_WORKER_SCRIPT
    lambda_runtime._detect_runtime_binary = lambda runtime: (python, script)
    del os.environ["PYTHONPATH"]


def buffer_streaming_routes():
    """ministack cannot stream, nor read a streaming URI. It calls the plain handler instead."""
    find = apigateway_v1._extract_lambda_ref_from_integration_uri
    apigateway_v1._extract_lambda_ref_from_integration_uri = lambda uri: find(
        uri.replace("/response-streaming-invocations", "/invocations")
    )


def import_whole_definitions():
    """ministack has gateway responses and ANY methods, but does not read them from OpenAPI."""
    import_api = apigateway_v1._import_rest_api

    def import_all(definition, settings):
        paths = {
            path: {method.replace(_ANY_METHOD, "any"): it for method, it in methods.items()}
            for path, methods in definition["paths"].items()
        }
        # Nor does it unescape the `*~1*` of the resource's own BinaryMediaTypes.
        binary = {"binaryMediaTypes": definition["x-amazon-apigateway-binary-media-types"]}
        api_id = import_api({**definition, "paths": paths}, {**settings, **binary})
        for kind, response in definition["x-amazon-apigateway-gateway-responses"].items():
            apigateway_v1._put_gateway_response(api_id, kind, response)
        return api_id

    apigateway_v1._OPENAPI_HTTP_METHODS.add("any")
    apigateway_v1._import_rest_api = import_all


def name_the_newest_api():
    """An `execute-api` host name does not resolve here, and an API's id is not known in advance."""
    parse, import_api, made = app._parse_execute_api_url, apigateway_v1._import_rest_api, []

    def import_and_note(*arguments):
        made.append(import_api(*arguments))
        return made[-1]

    def parse_with_name(host, path):
        found = parse(host, path)
        return (made[-1], *found[1:]) if found and found[0] == "newest" else found

    apigateway_v1._import_rest_api = import_and_note
    app._parse_execute_api_url = parse_with_name


def complete_events():
    """API Gateway always sends a handler `domainName`, and an authorizer `requestId`."""
    build, authorize = apigateway_v1._build_lambda_event_v1, apigateway_v1._invoke_authorizer_lambda

    def build_whole(*arguments, **options):
        event = build(*arguments, **options)
        event["requestContext"]["domainName"] = event["headers"]["host"]
        return event

    def authorize_whole(authorizer, event, *owner):
        event["requestContext"]["requestId"] = str(uuid.uuid4())
        return authorize(authorizer, event, *owner)

    apigateway_v1._build_lambda_event_v1 = build_whole
    apigateway_v1._invoke_authorizer_lambda = authorize_whole


if __name__ == "__main__":
    sys.addaudithook(loopback.check)
    del sys.argv[1:]  # The port, which ministack takes from GATEWAY_PORT.
    add_serverless_caches(os.environ["VALKEY_URL"], os.environ["SSL_CERT_FILE"])
    run_functions_on(os.environ["FUNCTION_PYTHON"])
    create_vector_indexes()
    authorize_sqs_batches()
    buffer_streaming_routes()
    import_whole_definitions()
    name_the_newest_api()
    complete_events()
    app.main()
