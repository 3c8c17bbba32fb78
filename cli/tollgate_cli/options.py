"""How commands that call a running gateway are told its address and their key."""

from collections.abc import Callable

import click
import httpx


def as_base_url(_context: click.Context, _parameter: click.Parameter, given: str) -> str:
    url = given.strip().rstrip("/").removesuffix("/v1")
    try:
        is_url = httpx.URL(url).scheme in ("http", "https")
    except httpx.InvalidURL:
        is_url = False
    if not is_url:
        raise click.BadParameter("it must be an https:// or http:// address.")
    return url


def key_checker(marker: str) -> Callable[[click.Context, click.Parameter, str], str]:
    """The callback of an option that takes a key which starts with `marker`."""

    def as_key(_context: click.Context, _parameter: click.Parameter, given: str) -> str:
        if not given.strip().isascii() or len(given.split()) != 1:
            raise click.BadParameter(f"give the key alone: {marker}...")
        return given.strip()

    return as_key


admin_key_option = click.option(
    "--admin-key",
    required=True,
    envvar="TOLLGATE_ADMIN_KEY",
    show_envvar=True,
    metavar="KEY",
    callback=key_checker("sk-admin_"),
)

url_option = click.option(
    "--url",
    required=True,
    envvar="TOLLGATE_URL",
    show_envvar=True,
    metavar="URL",
    callback=as_base_url,
    help="The gateway's address.",
)
