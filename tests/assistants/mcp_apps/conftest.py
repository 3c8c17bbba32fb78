import pytest


@pytest.fixture(autouse=True)
def _servers_are_on_loopback(allow_private_urls):
    pass


@pytest.fixture
def user(tenant):
    return tenant.new_end_user()
