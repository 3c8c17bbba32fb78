"""What `tollgate deploy` checks, chooses and refuses. The rehearsal runs it with the real SAM."""

import json
import os
import sys
from functools import cache
from unittest import mock

import boto3
import pytest
from botocore.stub import Stubber
from click.testing import CliRunner

from tollgate_cli.aws_account import Account
from tollgate_cli.deployment import template
from tollgate_cli.local.blueprint import Blueprint
from tollgate_cli.main import main

# It keeps what it was asked and the template that it was given.
SAM = f"""#!{sys.executable}
import json, os, shutil, sys
if sys.argv[1] == "--version":
    print("SAM CLI, version " + os.environ.get("SAM_VERSION", "1.170.0"))
elif sys.argv[1] == "deploy":
    shutil.copy("template.json", sys.path[0])
    json.dump(sys.argv, open(sys.path[0] + "/asked.json", "w"))
    print(json.dumps({{"type": "result", "status": "changeset_created", "changeset_id": "set"}}))
"""
VPC = ("-p", "VpcId=vpc-1", "-p", "SubnetIds=subnet-1,subnet-2")
WHEN = "2030-01-01T00:00:00Z"


class Aws:
    """An account's answers, in the order in which they are asked for."""

    def __init__(self, folder):
        self.folder = folder
        services = ("sts", "cloudformation", "lambda", "apigateway")
        self.stubs = {name: Stubber(stubbed_client(name)) for name in services}

    def deploy(self, *options, stack=None, quota=1000, log_role=None, changes=(), answer="n"):
        say = {name: stub.add_response for name, stub in self.stubs.items()}
        say["sts"]("get_caller_identity", {"Account": "1", "Arn": "arn:aws:iam::1:user/operator"})
        if stack:
            say["cloudformation"]("describe_stacks", {"Stacks": [stack]})
        else:
            absent = ("describe_stacks", "ValidationError", "Stack with id tollgate does not exist")
            self.stubs["cloudformation"].add_client_error(*absent)
        limits = {"ConcurrentExecutions": quota, "UnreservedConcurrentExecutions": quota}
        say["lambda"]("get_account_settings", {"AccountLimit": limits})
        say["apigateway"]("get_account", {"cloudwatchRoleArn": log_role} if log_role else {})
        listed = [{"ResourceChange": change} for change in changes]
        say["cloudformation"]("describe_change_set", {"Changes": listed})
        if answer == "n":
            say["cloudformation"]("delete_change_set", {})
        else:
            for operation, reply in answer:
                say["cloudformation"](operation, reply)
        for stub in self.stubs.values():
            stub.activate()
        typed = "n" if answer == "n" else "y"
        try:
            with mock.patch.object(Account, "client", lambda _, name: self.stubs[name].client):
                return CliRunner().invoke(main, ["deploy", *options], input=f"{typed}\n")
        finally:
            for stub in self.stubs.values():
                stub.deactivate()

    @property
    def parameters(self):
        asked = json.loads((self.folder / "asked.json").read_text())
        return {
            name: json.loads(value)
            for name, _, value in (it.partition("=") for it in asked)
            if value
        }

    @property
    def template(self):
        return json.loads((self.folder / "template.json").read_text())


@cache
def stubbed_client(service):
    return boto3.Session("a", "b", region_name="us-east-1").client(service)


@pytest.fixture
def aws(tmp_path):
    scripts = {"sam": SAM, "make": "#!/bin/sh\necho Make 4.3", "python3.13": "#!/bin/sh\necho 3.13"}
    for name, text in scripts.items():
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    with mock.patch.dict(os.environ, PATH=str(tmp_path)):
        yield Aws(tmp_path)


def deployed(status="UPDATE_COMPLETE", outputs=("VaultKeyArn",), **parameters):
    return {
        "StackName": "tollgate",
        "CreationTime": WHEN,
        "StackStatus": status,
        "Outputs": [{"OutputKey": name, "OutputValue": "x"} for name in outputs],
        "Parameters": [{"ParameterKey": k, "ParameterValue": v} for k, v in parameters.items()],
    }


def change(name, action="Modify", **fields):
    return {"LogicalResourceId": name, "Action": action, **fields}


def test_missing_and_old_tools_are_named(aws):
    os.environ["SAM_VERSION"] = "1.99.0"
    assert "The SAM CLI is 1.99. Upgrade it to 1.170" in aws.deploy().output
    (aws.folder / "make").unlink()
    (aws.folder / "python3.13").write_text("#!/bin/sh\necho shim 3.13; exit 127")
    result = aws.deploy()
    assert result.exit_code == 1
    assert "make is missing" in result.output and "python3.13 is missing" in result.output


@pytest.mark.parametrize(
    ("options", "account", "cause"),
    [
        (("--region", "eu-west1"), {}, "Did you mean eu-west-1?"),
        (("-p", "AlarmMail=a@b.c"), {}, "no parameter AlarmMail. Try: AlarmEmail"),
        (("-p", "AlarmEmail"), {}, "as AlarmEmail=VALUE"),
        (("-p", "Architecture=arm"), {}, "one of arm64, x86_64"),
        (("-p", "StreamingMemory=1GB"), {}, "a whole number from"),
        (("-p", "StreamConcurrency=400"), {}, "reserve 1,200 more, and Lambda has 900"),
        (("--managed-instances",), {}, "Add -p VpcId"),
        ((), {"stack": deployed("ROLLBACK_COMPLETE")}, "sam delete --stack-name tollgate"),
        ((), {"stack": deployed("UPDATE_IN_PROGRESS")}, "when that has ended"),
        ((), {"stack": deployed(outputs=())}, "is not Tollgate's"),
    ],
)
def test_what_would_fail_is_explained_before_anything_is_built(aws, options, account, cause):
    result = aws.deploy(*options, **account)
    assert result.exit_code and cause in result.output
    assert not (aws.folder / "asked.json").exists()


def test_credentials_that_do_not_work_are_explained(aws):
    aws.stubs["sts"].add_client_error("get_caller_identity", "ExpiredToken", "It has expired")
    assert "Sign in, or give --profile" in aws.deploy().output


def test_a_usual_account_keeps_concurrency_for_keys_and_its_own_log_role(aws):
    aws.deploy("-p", "alarmemail = a b@example.com", log_role="arn:aws:iam::1:role/logs")
    assert aws.parameters == {
        "AuthorizerConcurrency": "100",
        "RevocationConcurrency": "3",
        "SetApiLogRole": "false",
        "AlarmEmail": "a b@example.com",
    }


def test_a_new_account_is_warned_and_reserves_nothing(aws):
    assert "WARNING Lambda runs only 10 functions" in aws.deploy(quota=10).output
    assert aws.parameters == {}


def test_an_upgrade_keeps_the_parameters_and_managed_instances(aws):
    kept = {
        "AuthorizerConcurrency": "0",
        "RevocationConcurrency": "0",
        "VpcId": "v",
        "SubnetIds": "s",
    }
    stack = deployed(outputs=("VaultKeyArn", template.MANAGED_OUTPUT), **kept)
    aws.deploy(stack=stack, log_role="arn:aws:iam::1:role/the-stacks-own")
    assert aws.parameters == {}
    assert "CapacityProvider" in aws.template["Resources"]


@pytest.mark.parametrize(
    "danger",
    [
        change("Table", Replacement="True"),
        change("Table", Replacement="Conditional"),
        change("Table", "Remove"),
        change("Table", "Add"),
        change("VaultKey", Replacement="True"),
    ],
)
def test_an_upgrade_never_replaces_the_table_or_the_key(aws, danger):
    result = aws.deploy("--yes", stack=deployed(), changes=[change("Api"), danger])
    assert result.exit_code == 1 and "would replace the" in result.output
    aws.stubs["cloudformation"].assert_no_pending_responses()


def test_a_restore_and_a_change_in_place_are_allowed(aws):
    changes = [change("Table", "Remove"), change("VaultKey", Replacement="False")]
    result = aws.deploy("-p", "ExistingTableName=restored", stack=deployed(), changes=changes)
    assert "Resources: 1 to remove, 1 to modify.\nDeploy?" in result.output


def test_a_failed_deploy_gives_its_first_cause(aws):
    def event(name, status, kind="AWS::ElastiCache::ServerlessCache", reason="-"):
        fields = {"LogicalResourceId": name, "ResourceStatus": status, "ResourceType": kind}
        fields |= {"StackId": "s", "StackName": "tollgate", "Timestamp": WHEN}
        return fields | {"EventId": name + status, "ResourceStatusReason": reason}

    old = event("tollgate", "CREATE_COMPLETE", "AWS::CloudFormation::Stack")
    end = event("tollgate", "UPDATE_ROLLBACK_COMPLETE", "AWS::CloudFormation::Stack")
    events = [end, event("Cache", "UPDATE_FAILED", reason="No Valkey 9 here"), old]
    answer = [
        ("describe_stack_events", {"StackEvents": [old]}),
        ("execute_change_set", {}),
        ("describe_stack_events", {"StackEvents": events}),
    ]
    result = aws.deploy(stack=deployed(), changes=[change("Cache")], answer=answer)
    assert result.exit_code == 1
    assert "ended in UPDATE_ROLLBACK_COMPLETE.\nCache: No Valkey 9 here" in result.output


def test_on_managed_instances_the_model_routes_stream_from_a_capacity_provider(aws):
    aws.deploy("--managed-instances", *VPC)
    parameters = {"VpcId": "vpc-1", "SubnetIds": "subnet-1,subnet-2"}
    blueprint = Blueprint(parameters=parameters, template=aws.folder / "template.json")
    functions = blueprint.resolver.resources("AWS::Lambda::Function")
    managed = {
        route.path
        for route in blueprint.routes
        if route.streams and "CapacityProviderConfig" in functions[route.function.logical_id]
    }
    assert managed == {"/v1/chat/completions", "/v1/responses", "/v1/messages"}
    [provider] = blueprint.resolver.resources("AWS::Lambda::CapacityProvider").values()
    assert provider["VpcConfig"]["SubnetIds"] == ["subnet-1", "subnet-2"]
