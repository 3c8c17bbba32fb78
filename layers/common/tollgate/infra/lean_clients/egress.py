"""The way out of the operator's network: `HTTPS_PROXY`, `NO_PROXY` and `AWS_CA_BUNDLE`."""

import base64
import os
import socket
import ssl
from dataclasses import dataclass, field
from functools import cache
from urllib.parse import unquote, urlsplit

from tollgate.infra.lean_clients.http_parser import ReplyParser

_TRUST_VARIABLES = ("AWS_CA_BUNDLE", "SSL_CERT_FILE", "SSL_CERT_DIR")


class ProxyRefused(ConnectionError):
    """The proxy answered, but opened no tunnel."""


@dataclass(frozen=True)
class Proxy:
    host: str
    port: int
    credentials: str = field(repr=False)

    def tunnel(self, sock: socket.socket, host: str, port: int) -> None:
        """Turn a connection to the proxy into one to this host."""
        target = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        lines = [f"CONNECT {target} HTTP/1.1", f"host: {target}"]
        if self.credentials:
            encoded = base64.b64encode(self.credentials.encode()).decode()
            lines.append(f"proxy-authorization: Basic {encoded}")
        sock.sendall(("\r\n".join(lines) + "\r\n\r\n").encode())
        # In TLS the client speaks first, so nothing follows the proxy's headers.
        parser = ReplyParser()
        while not parser.status:
            parser.feed(sock.recv(4096))
        if parser.status >= 300:
            raise ProxyRefused(f"The proxy answered {parser.status}")


def proxy_for(host: str, port: int) -> Proxy | None:
    """For an HTTPS connection. The variables are read as botocore reads them."""
    if not (os.environ.get("https_proxy") or os.environ.get("HTTPS_PROXY")):
        return None
    # Slow to import, and few deployments have a proxy.
    from urllib.request import getproxies_environment, proxy_bypass

    url = getproxies_environment().get("https")
    if not url or proxy_bypass(f"{host}:{port}"):
        return None
    parts = urlsplit(url if "://" in url else f"http://{url}")
    if parts.scheme != "http":
        raise ProxyRefused("HTTPS_PROXY must be an http:// address")
    credentials = unquote(f"{parts.username}:{parts.password or ''}") if parts.username else ""
    return Proxy(parts.hostname or "", parts.port or 80, credentials)


def tls_context(authorities: str | None = None) -> ssl.SSLContext:
    """Trusts this file of authorities, or else the system's, and also those of `AWS_CA_BUNDLE`.

    It is shared, since loading the authorities takes 30 ms. Do not change it.
    """
    return _loaded(authorities, *map(os.environ.get, _TRUST_VARIABLES))


@cache
def _loaded(authorities: str | None, *_variables: str | None) -> ssl.SSLContext:
    context = ssl.create_default_context(cafile=authorities)
    if bundle := os.environ.get("AWS_CA_BUNDLE"):
        context.load_verify_locations(bundle)
    return context
