"""Calling the gateway's API."""

from collections.abc import Iterator

import httpx
from click import ClickException

from tollgate.base.types import Json


def api_client(base_url: str, key: str) -> httpx.Client:
    return httpx.Client(base_url=base_url, headers={"Authorization": f"Bearer {key}"}, timeout=60)


def body_of(response: httpx.Response) -> Json:
    """The JSON of a reply that has to be a success."""
    if not response.is_success:
        call = f"{response.request.method} {response.request.url.path}"
        raise ClickException(f"{call} answered {response.status_code}: {response.text[:500]}")
    return dict(response.json())


def listed(client: httpx.Client, path: str) -> Iterator[Json]:
    """Every item of a paged list."""
    page = 1
    while True:
        reply = body_of(client.get(path, params={"page": page, "limit": 100}))
        yield from reply["data"]
        if page * reply["limit"] >= reply["total"]:
            return
        page += 1
