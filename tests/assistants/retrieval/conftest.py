import pytest

from tests.assistants.retrieval.shelf import Shelf


@pytest.fixture
def embedder(provider, tenant):
    """Embeds bags of words, so texts that share words are near each other."""
    return provider.serve(tenant, kind="embedding")


@pytest.fixture
def shelf(tenant, embedder):
    return Shelf(tenant, embedder)
