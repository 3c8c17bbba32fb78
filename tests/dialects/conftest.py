import pytest


@pytest.fixture(params=[False, True], ids=["plain", "streamed"])
def stream(request):
    return request.param
