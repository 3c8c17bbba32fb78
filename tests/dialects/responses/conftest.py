import pytest

from tests.dialects.responses.vendor import serve_natively


@pytest.fixture
def native(provider, tenant):
    """A model at a provider that has the Responses API."""
    return serve_natively(provider, tenant)
