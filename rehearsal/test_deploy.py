"""A stack's life, with the real commands: deploy, smoke, delete, and deploy on its data."""

import io
import json
import time
import zipfile

import pytest

from rehearsal.account import ask, store_a_platform
from rehearsal.tools import TOLLGATE, run
from tests.support.callers import created
from tollgate_cli.api import api_client
from tollgate_cli.local import demo_provider

BACKGROUND_SECONDS = 300


@pytest.fixture(scope="module")
def deployed(account, installed, tmp_path_factory):
    """The outputs and AdminKey of a stack that a wheel deployed, from an empty folder."""
    options = ("--yes", "--json", "--url", account.url_of_the_newest_api())
    elsewhere = {"cwd": tmp_path_factory.mktemp("elsewhere"), "PYTHONPATH": ""}
    printed = account.run(installed, "deploy", *options, **elsewhere)
    return account.outputs("tollgate") | {"AdminKey": json.loads(printed)["admin_key"]}


def test_the_uploaded_layer_fits_lambda_and_keeps_its_wrapper_executable(account, deployed):
    s3 = account.client("s3")
    uploads = [
        s3.get_object(Bucket=bucket["Name"], Key=each["Key"])["Body"].read()
        for bucket in s3.list_buckets()["Buckets"]
        for each in s3.list_objects_v2(Bucket=bucket["Name"]).get("Contents", [])
    ]
    # All functions share one archive.
    code, layer = sorted((data for data in uploads if data.startswith(b"PK")), key=len)
    files = [zipfile.ZipFile(io.BytesIO(data)) for data in (code, layer)]
    assert len(layer) < 50 * 2**20
    assert sum(each.file_size for archive in files for each in archive.infolist()) < 250 * 2**20
    assert files[1].getinfo("bin/stream-runtime").external_attr >> 16 & 0o555 == 0o555


def test_bootstrap_loaded_the_catalog(deployed):
    with api_client(deployed["ApiUrl"], deployed["AdminKey"]) as admin:
        assert created(admin.get("/v1/admin/models?limit=1"))["total"] > 20


def test_smoke_passes_and_the_background_erases_its_platform(account, deployed, provider_url):
    options = ["--admin-key", deployed["AdminKey"], "--provider-url", provider_url]
    options += ["--provider-key", demo_provider.API_KEY, "--model", demo_provider.CHAT_MODEL]
    options += ["--embedding-model", demo_provider.EMBEDDING_MODEL]
    printed = run(*TOLLGATE, "smoke", deployed["ApiUrl"], *options)
    print(printed)
    assert "a search finds a stored document" in printed
    assert "BUFFERED" in printed  # ministack cannot stream, and smoke must see that.

    # From the table's stream to the dispatcher, to the queue, to the eraser.
    def traces():
        pages = account.client("dynamodb").get_paginator("scan")
        items = (
            it for page in pages.paginate(TableName=deployed["TableName"]) for it in page["Items"]
        )
        return [item["pk"] for item in items if "harbour office" in str(item)]

    give_up_at = time.monotonic() + BACKGROUND_SECONDS
    while left := traces():
        assert time.monotonic() < give_up_at, f"Never erased: {left}"
        time.sleep(1)


def test_the_data_outlives_the_stack_and_serves_one_of_plain_sam(
    account, deployed, build, provider_url
):
    stored = store_a_platform(deployed, provider_url)

    cloudformation = account.client("cloudformation")
    cloudformation.delete_stack(StackName="tollgate")
    waiter = cloudformation.get_waiter("stack_delete_complete")
    waiter.wait(StackName="tollgate", WaiterConfig={"Delay": 1})
    assert account.client("lambda").list_functions()["Functions"] == []

    table = account.client("dynamodb").describe_table(TableName=deployed["TableName"])["Table"]
    restored = account.sam_deploy(
        build,
        "restored",
        ExistingTableName=table["TableName"],
        ExistingTableStreamArn=table["LatestStreamArn"],
        ExistingKeyArn=deployed["VaultKeyArn"],
    )
    ask(restored, stored["user"]["api_key"]["raw_key"])
