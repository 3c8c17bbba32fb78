"""What a release stored still opens, and still reads as it did.

Each format_N.jsonl is a platform with one of everything: its items as that format stored them,
and the replies that they gave. Never edit one. A new format gets a new file.
"""

import base64
import json
from pathlib import Path

import pytest

from tests.support.callers import created
from tollgate.infra import vault
from tollgate.infra.storage.store import Store

VERSIONS = sorted(int(path.stem[7:]) for path in Path(__file__).parent.glob("format_*.jsonl"))
pytestmark = pytest.mark.parametrize("version", VERSIONS)


def recorded(version, kind):
    lines = (Path(__file__).parent / f"format_{version}.jsonl").read_text().splitlines()
    entries = (json.loads(line, object_hook=with_bytes) for line in lines)
    return [entry[kind] for entry in entries if kind in entry]


def with_bytes(value):
    return {"B": base64.b64decode(value["B"])} if value.keys() == {"B"} else value


def shaped_like(then, now):
    """`now`, without the fields that have been added since `then`."""
    if isinstance(then, dict) and isinstance(now, dict):
        if "permissions" in then:
            # Built-in roles gain the permissions of new routes.
            now = now | {"permissions": [p for p in now["permissions"] if p in then["permissions"]]}
        return {name: shaped_like(then[name], now[name]) for name in then if name in now}
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return list(map(shaped_like, then, now))
    return now


def test_a_stored_platform_reads_as_it_did(stack, version, time_machine):
    (about,) = recorded(version, "about")
    time_machine.move_to(about["taken_at"])
    for item in recorded(version, "item"):
        stack.dynamodb.put_item(TableName=stack.table_name, Item=item)
    key = created(stack.admin.post(f"/v1/admin/platforms/{about['platform_id']}/api-keys"))
    for path, then in recorded(version, "reply"):
        client = stack.admin if "/admin/" in path else stack.client(key["raw_key"])
        assert shaped_like(then, created(client.get(path))) == then, path


def test_a_stored_secret_decrypts(version, monkeypatch):
    (about,) = recorded(version, "about")
    context = {"platform_id": about["platform_id"], "record_id": "record"}

    def unwrap(data_key, given_context):
        """The KMS key that wrapped it is gone."""
        assert (data_key, given_context) == (about["sealed"]["data_key"], context)
        return bytes.fromhex(about["data_key"])

    monkeypatch.setattr(vault, "_unwrap", unwrap)
    sealed = vault.Sealed(**about["sealed"])
    assert vault.unseal(Store(about["platform_id"]), "record", sealed) == "a secret"
