"""The key routes answer existing clients' curl calls with the fields and statuses they expect."""

import json
import subprocess
from datetime import UTC, datetime

import pytest

pytestmark = pytest.mark.backend("moto")

NEXT_YEAR = f"{datetime.now(UTC).year + 2}-01-01T00:00:00Z"
LISTED = {
    "id",
    "platform_id",
    "key_prefix",
    "name",
    "scopes",
    "is_active",
    "last_used_at",
    "expires_at",
    "created_at",
}


@pytest.fixture
def curl(stack, tenant):
    def call(path, method="GET", body=None):
        command = ["curl", "-sS", "--noproxy", "*", "-X", method, "-w", "\n%{http_code}"]
        command += [
            stack.base_url + tenant.path + path,
            "-H",
            f"Authorization: Bearer {tenant.key}",
        ]
        if body is not None:
            command += ["-H", "Content-Type: application/json", "-d", json.dumps(body, indent=2)]
        text, _, status = subprocess.check_output(command, text=True).rpartition("\n")
        return int(status), json.loads(text) if text else None

    return call


def test_listing_end_users(curl, tenant):
    end_user = tenant.new_end_user()
    status, page = curl("/end-users")
    assert (status, [row["id"] for row in page["data"]]) == (200, [end_user.id])


def test_listing_keys_by_type(curl, tenant):
    end_user = tenant.new_end_user()
    status, page = curl("/api-keys?type=platform")
    assert (status, page["total"], page["page"], page["limit"]) == (200, 1, 1, 20)
    (key,) = page["data"]
    assert key.keys() >= LISTED
    assert key.keys().isdisjoint({"raw_key", "key_hash"})
    assert (key["name"], key["scopes"], key["expires_at"]) == ("Default key", [], None)
    assert key["key_prefix"] == tenant.key[: len("sk-plat_") + 8]
    assert curl("/api-keys")[1]["data"][0]["id"] == key["id"]

    status, page = curl("/api-keys?type=end_user")
    assert (status, [key["id"] for key in page["data"]]) == (200, [end_user.key_id])


def test_creating_a_platform_key(curl):
    body = {"name": "CI/CD key", "scopes": ["inference"], "expires_at": NEXT_YEAR}
    status, key = curl("/api-keys", "POST", body)
    assert status == 201
    assert key.items() >= (body | {"is_active": True}).items()
    assert key["raw_key"].startswith(key["key_prefix"])
    assert key["key_prefix"].startswith("sk-plat_")
    assert key["created_at"].endswith("Z")


def test_an_end_user_key_from_creation_to_deletion(curl, stack, tenant):
    body = {"end_user_id": tenant.new_end_user().id, "name": "Mobile", "expires_at": NEXT_YEAR}
    status, key = curl("/api-keys", "POST", body)
    assert (status, key["scopes"], key["raw_key"][:6]) == (201, ["inference"], "sk-eu_")
    path = f"/api-keys/{key['id']}"

    status, shown = curl(path)
    assert (status, shown["name"], "raw_key" in shown) == (200, "Mobile", False)

    status, shown = curl(f"{path}?type=end_user", "PATCH", {"name": "Renamed", "is_active": False})
    assert (status, shown["name"], shown["is_active"]) == (200, "Renamed", False)
    assert stack.client(key["raw_key"]).get("/v1/me").status_code == 401

    assert curl(f"{path}?type=end_user", "DELETE") == (204, None)
