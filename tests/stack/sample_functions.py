"""The handlers of sample_template.yaml. Tests replace the entries of `behaviour`."""

import json
from pathlib import Path
from types import SimpleNamespace

from tollgate.infra.api_io.response import Response

TEMPLATE = Path(__file__).with_name("sample_template.yaml")


def policy(resource, effect="Allow", **context):
    statement = {"Action": "execute-api:Invoke", "Effect": effect, "Resource": resource}
    return {
        "principalId": "someone",
        "policyDocument": {"Statement": [statement]},
        "context": context,
    }


behaviour = {
    "guard": lambda event, context: policy(event["methodArn"]),
    "buffered": lambda event, context: {"statusCode": 200, "body": json.dumps(event)},
    "streamed": lambda event, context: Response(200, {"x-kind": "streamed"}, iter([b"a", b"b"])),
}


def guard(event, context):
    return behaviour["guard"](event, context)


def buffered(event, context):
    return behaviour["buffered"](event, context)


streamed = SimpleNamespace(respond=lambda event, context: behaviour["streamed"](event, context))
