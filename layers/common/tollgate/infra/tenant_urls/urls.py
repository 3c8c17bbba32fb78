"""What can be told of a URL without a look-up. Light enough for any function to import."""

from ipaddress import ip_address
from typing import Annotated

from pydantic import AfterValidator, StringConstraints
from pydantic_core import Url, ValidationError

from tollgate.base.settings import settings
from tollgate.infra.tenant_urls.addresses import is_public

_LOCAL_ENDINGS = (".localhost", ".local", ".internal", ".localdomain", ".home.arpa")


def parse_url(text: str) -> Url:
    """The URL as it will be called, or a ValueError that says what it must be.

    This is the browsers' parser, so a host such as `0x7f.1` comes out as the address it means.
    """
    if any(character <= " " or character == "\\" for character in text):
        raise ValueError("must not hold spaces, backslashes or control characters")
    try:
        url = Url(text)
    except ValidationError:
        raise ValueError("must be a whole URL, such as https://example.com/hook") from None
    anywhere = settings().allow_private_urls
    if url.scheme not in (("https", "http") if anywhere else ("https",)):
        raise ValueError("must start with https://" + (" or http://" if anywhere else ""))
    if url.username or url.password:
        raise ValueError("must not hold a user name or password")
    if not anywhere and _is_plainly_private(host_of(url)):
        raise ValueError("must name a host on the public internet, not a private or local one")
    return url


def host_of(url: Url) -> str:
    """Without the brackets of an IPv6 address."""
    return (url.host or "").strip("[]")


def check_url(text: str) -> str:
    """The text unchanged, if it may be stored."""
    parse_url(text)
    return text


def _is_plainly_private(host: str) -> bool:
    try:
        return not is_public(ip_address(host))
    except ValueError:
        name = host.rstrip(".")
        return "." not in name or name.endswith(_LOCAL_ENDINGS)


# For request bodies. A record keeps a plain `str`, so that it still opens if the rules tighten.
OutboundUrl = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=2000), AfterValidator(check_url)
]
