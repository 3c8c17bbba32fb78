import pytest

from tests.support.callers import created


@pytest.fixture
def hook(new_provider, allow_private_urls):
    """The platform's own service. Unscripted, it answers 200 `{}`."""
    return new_provider()


@pytest.fixture
def new_agent(tenant, model):
    """Gives the new agent's id."""

    def create(**fields):
        fields = {"name": "Support", "model": model.slug, **fields}
        return created(tenant.http.post(f"{tenant.path}/agents", json=fields))["id"]

    return create
