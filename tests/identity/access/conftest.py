import uuid

import pytest

from tests.support.callers import created


@pytest.fixture
def make(tenant):
    """Creates a role, group or user with the tenant's first key, and gives its id."""

    def create(collection, **fields):
        fields = {"name": uuid.uuid4().hex, **fields}
        return created(tenant.http.post(f"{tenant.path}/{collection}", json=fields))["id"]

    return create


@pytest.fixture
def key_holding(tenant, make):
    """A key whose user has exactly these permissions."""

    def create(*permissions, scopes=()):
        user_id = make("users", role_ids=[make("roles", permissions=permissions)])
        return tenant.new_key(user_id=user_id, scopes=scopes)

    return create
