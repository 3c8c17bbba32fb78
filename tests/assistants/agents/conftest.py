from functools import partial

import pytest


@pytest.fixture
def hook(new_provider, allow_private_urls):
    """The platform's own service. Unscripted, it answers 200 `{}`."""
    return new_provider()


@pytest.fixture
def new_agent(tenant, model):
    return partial(tenant.new_agent, model=model)
