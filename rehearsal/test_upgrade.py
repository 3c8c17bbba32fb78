"""`tollgate deploy` upgrades a stack of the first release, with the data that it holds."""

import json
import platform
import sys

import pytest

from rehearsal.account import ask, store_a_platform
from rehearsal.tools import TOLLGATE, run
from tests.support.callers import created
from tollgate_cli.api import api_client

FIRST_RELEASE = "85e9024"


def test_a_released_stack_is_upgraded_and_keeps_its_books(account, provider_url, tmp_path):
    if run("git", "rev-parse", "--is-shallow-repository").strip() == "true":
        pytest.skip("A shallow clone does not have the first release")
    run("git", "archive", "--output", tmp_path / "release.tar", FIRST_RELEASE)
    run("tar", "-xf", "release.tar", cwd=tmp_path)
    run("sam", "build", cwd=tmp_path, LAYER_MACHINE=platform.machine())
    before = account.sam_deploy(tmp_path / ".aws-sam" / "build", "tollgate")
    options = ("--stack", "tollgate", "--no-catalog", "--json")
    its_own = {"cwd": tmp_path, "PYTHONPATH": f"{tmp_path}/cli:{tmp_path}/layers/common"}
    printed = account.run(sys.executable, "-m", "tollgate_cli", "bootstrap", *options, **its_own)
    before["AdminKey"] = json.loads(printed)["admin_key"]
    stored = store_a_platform(before, provider_url)
    user_path = f"{stored['path']}/end-users/{stored['user']['id']}"
    with api_client(before["ApiUrl"], stored["key"]) as owner:
        used = created(owner.get(f"{user_path}/budget"))["used_usd"]

    account.run(*TOLLGATE, "deploy", "--yes")

    after = account.outputs("tollgate")
    assert (after["TableName"], after["VaultKeyArn"]) == (
        before["TableName"],
        before["VaultKeyArn"],
    )
    ask(after, stored["user"]["api_key"]["raw_key"])
    with api_client(after["ApiUrl"], stored["key"]) as owner:
        assert created(owner.get(f"{user_path}/budget"))["used_usd"] == 2 * used > 0
        assert len(created(owner.get(f"{stored['path']}/logs"))["data"]) == 2
        assert created(owner.get(f"{stored['path']}/plans"))["data"] == []
