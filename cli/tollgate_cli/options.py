"""How commands that call a running gateway are told its address and their key."""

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


def _as_key(_context: click.Context, _parameter: click.Parameter, given: str) -> str:
    if not given.strip().isascii() or len(given.split()) != 1:
        raise click.BadParameter("give the key alone: sk-admin_...")
    return given.strip()


admin_key_option = click.option(
    "--admin-key",
    required=True,
    envvar="TOLLGATE_ADMIN_KEY",
    show_envvar=True,
    metavar="KEY",
    callback=_as_key,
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
