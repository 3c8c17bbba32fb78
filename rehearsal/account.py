"""The emulated AWS account, and what is done in it."""

import botocore.session
import httpx

from rehearsal.tools import run
from tests.support.callers import created
from tollgate_cli import bundle
from tollgate_cli.api import api_client
from tollgate_cli.local import demo_provider
from tollgate_cli.local.account import REGION

# ministack's root user. Functions get their own role's credentials, and IAM is enforced on them.
ROOT_KEY = "test"


class Account:
    """The emulated AWS account."""

    def __init__(self, url):
        self._url = url
        self._variables = {
            "AWS_ENDPOINT_URL": url,
            "AWS_ACCESS_KEY_ID": ROOT_KEY,
            "AWS_SECRET_ACCESS_KEY": ROOT_KEY,
        }

    def client(self, service):
        keys = {"aws_access_key_id": ROOT_KEY, "aws_secret_access_key": ROOT_KEY}
        session = botocore.session.get_session()
        return session.create_client(service, REGION, endpoint_url=self._url, **keys)

    def run(self, *command, **options):
        return run(*command, **self._variables | options)

    def sam_deploy(self, build, name, **parameters):
        options = ["--template-file", build / "template.yaml", "--stack-name", name]
        options += ["--config-file", bundle.ROOT / "samconfig.toml", "--no-confirm-changeset"]
        if parameters:
            options += ["--parameter-overrides", *(f"{k}={v}" for k, v in parameters.items())]
        self.run("sam", "deploy", *options)
        return self.outputs(name)

    def outputs(self, name):
        """With ApiUrl moved to the emulator's own address."""
        [stack] = self.client("cloudformation").describe_stacks(StackName=name)["Stacks"]
        assert stack["StackStatus"] in ("CREATE_COMPLETE", "UPDATE_COMPLETE")
        outputs = {each["OutputKey"]: each["OutputValue"] for each in stack["Outputs"]}
        api = httpx.URL(outputs["ApiUrl"])
        api_id = api.host.removesuffix(f".execute-api.{REGION}.amazonaws.com")
        return outputs | {"ApiUrl": f"{self._url}/_aws/execute-api/{api_id}{api.path}"}

    def url_of_the_newest_api(self):
        """For a command that calls its stack's API before the API's id can be known."""
        return f"{self._url}/_aws/execute-api/newest/prod"


def store_a_platform(outputs, provider_url):
    """One with a provider key, and an end user who has a budget and has made a call."""
    with api_client(outputs["ApiUrl"], outputs["AdminKey"]) as admin:
        fields = {"slug": "kept", "protocol": "openai", "base_url": provider_url}
        provider_id = created(admin.post("/v1/admin/providers", json=fields))["id"]
        config = {"provider_id": provider_id, "provider_model_id": demo_provider.CHAT_MODEL}
        config |= demo_provider.NOMINAL_PRICES
        created(admin.post("/v1/admin/models", json={"slug": "kept", "provider_configs": [config]}))
        platform = created(admin.post("/v1/admin/platforms", json={"name": "Kept"}))
    path, key = f"/v1/platforms/{platform['id']}", platform["api_key"]["raw_key"]
    with api_client(outputs["ApiUrl"], key) as owner:
        fields = {"provider_id": provider_id, "api_key": demo_provider.API_KEY}
        created(owner.post(f"{path}/llm-configs", json=fields))
        created(owner.post(f"{path}/wallet/topup", json={"amount": 10}))
        user = created(owner.post(f"{path}/end-users", json={"external_id": "kept"}))
        created(owner.post(f"{path}/end-users/{user['id']}/budget", json={"max_usd": 5}))
    ask(outputs, user["api_key"]["raw_key"])
    return {"path": path, "key": key, "user": user}


def ask(outputs, key):
    with api_client(outputs["ApiUrl"], key) as caller:
        question = {"model": "kept", "messages": [{"role": "user", "content": "Still there?"}]}
        answer = created(caller.post("/v1/chat/completions", json=question))
    assert answer["choices"][0]["message"]["content"].endswith("Still there?")
