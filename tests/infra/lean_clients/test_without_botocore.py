"""What a first call does without botocore comes out as botocore would have it."""

import os
import subprocess
import sys
from unittest import mock

import botocore.session
import pytest
from botocore.auth import SigV4QueryAuth
from botocore.awsrequest import AWSRequest

from tests.support.function_process import SOURCE
from tollgate.infra import aws
from tollgate.infra.cache.iam import sign_in_token

ON_LAMBDA = {
    "LAMBDA_TASK_ROOT": "/var/task",
    "AWS_REGION": "eu-west-1",
    "AWS_ACCESS_KEY_ID": "AKIDEXAMPLE",
    "AWS_SECRET_ACCESS_KEY": "secret",
    "AWS_SESSION_TOKEN": "a+token/with= signs~",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_EC2_METADATA_DISABLED": "true",
}


@pytest.fixture
def on_lambda():
    """Sets up a new process's state, with these variables besides Lambda's."""

    def start(**variables):
        os.environ.update(variables)
        aws._clients.clear()
        aws._plain_setup.cache_clear()
        session = botocore.session.Session()
        aws.session = lambda: session
        return session

    with (
        mock.patch.dict(os.environ, ON_LAMBDA, clear=True),
        mock.patch.dict(aws._clients),
        mock.patch.object(aws, "session"),
    ):
        yield start
    aws._plain_setup.cache_clear()


@pytest.mark.parametrize(
    "variables",
    [
        *({"AWS_REGION": name} for name in ("us-east-1", "ap-southeast-7", "il-central-1")),
        *({"AWS_REGION": name} for name in ("cn-north-1", "us-gov-west-1", "eusc-de-east-1")),
        {"AWS_REGION": "us-iso-east-1"},
        {"AWS_USE_FIPS_ENDPOINT": "true", "AWS_REGION": "us-east-2"},
        {"AWS_USE_DUALSTACK_ENDPOINT": "true"},
        {"AWS_ENDPOINT_URL": "http://127.0.0.1:1", "AWS_ENDPOINT_URL_KMS": "http://127.0.0.1:2"},
        {"AWS_ENDPOINT_URL": "http://127.0.0.1:1", "AWS_IGNORE_CONFIGURED_ENDPOINT_URLS": "true"},
    ],
    ids=str,
)
def test_endpoints_and_credentials_are_botocores(on_lambda, variables):
    session = on_lambda(**variables)
    for service in ("dynamodb", "kms"):
        client = session.create_client(service, os.environ["AWS_REGION"])
        assert aws.endpoint(service) == client.meta.endpoint_url
    assert aws.credentials()[:3] == session.get_credentials().get_frozen_credentials()[:3]


def test_credentials_that_are_not_in_the_variables_come_from_botocore(on_lambda):
    """As on Managed Instances, where they are fetched and renewed."""
    session = on_lambda(AWS_ACCESS_KEY_ID="", AWS_SECRET_ACCESS_KEY="")
    session.set_credentials("AKIDFETCHED", "fetched", "token")
    assert aws.credentials()[:3] == ("AKIDFETCHED", "fetched", "token")


def test_the_caches_token_is_botocores_to_the_letter(on_lambda, time_machine):
    time_machine.move_to("2030-01-02T03:04:05Z", tick=False)
    credentials = on_lambda().get_credentials()
    parameters = {"Action": "connect", "User": "the-user", "ResourceType": "ServerlessCache"}
    request = AWSRequest("GET", "https://the-cache/", params=parameters)
    SigV4QueryAuth(credentials, "elasticache", "eu-west-1", 900).add_auth(request)
    assert f"https://{sign_in_token('The-Cache', 'the-user')}" == request.url


def test_the_functions_of_a_model_call_start_without_the_slow_libraries():
    program = """
import sys
from tollgate.base.startup import importing
with importing():
    import auth.authorize, inference.chat, inference.messages, inference.responses
from tollgate.infra.cache.iam import sign_in_token
sign_in_token("cache", "user")
slow = {"aws_lambda_powertools", "botocore.session", "importlib.metadata", "urllib3"}
print(*sorted(slow & sys.modules.keys()))
"""
    path = os.pathsep.join(map(str, (SOURCE.layer, SOURCE.functions)))
    variables = ON_LAMBDA | {"PYTHONPATH": path, "TABLE_NAME": "t", "CACHE_URL": "valkeys://c"}
    loaded = subprocess.check_output([sys.executable, "-c", program], env=variables, text=True)
    assert loaded.split() == []
