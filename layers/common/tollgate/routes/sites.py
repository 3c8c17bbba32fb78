"""A web page and its files, read once. Requests only pick among them: no path reaches the disk."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from string import Template

from tollgate.base.errors import NotFound
from tollgate.infra.api_io.response import Response
from tollgate.routes.request import Request

_CONTENT_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}
_BASE_POLICY = {
    "default-src": "'none'",
    "script-src": "'self'",
    "style-src": "'self'",
    "img-src": "'self'",
    "connect-src": "'self'",
    "base-uri": "'none'",
    "form-action": "'none'",
    "frame-ancestors": "'none'",
}


@dataclass(frozen=True)
class Site:
    """`index.html` and `static/` in a folder, served under the folder's name."""

    folder: Path
    # The Content-Security-Policy, where it differs from allowing only the site's own files.
    policy: Mapping[str, str]
    # Changes the files in place, by their paths under `static/`, before any is served.
    prepare: Callable[[dict[str, bytes]], None] | None = None

    @cached_property
    def files(self) -> Mapping[str, bytes]:
        static = self.folder / "static"
        files = {
            path.relative_to(static).as_posix(): path.read_bytes()
            for path in sorted(static.rglob("*"))
            if path.suffix in _CONTENT_TYPES
        }
        if self.prepare:
            self.prepare(files)
        return files

    @cached_property
    def version(self) -> str:
        """A hash of the files. It is part of their URLs, so a browser may keep them for good."""
        digest = hashlib.sha256()
        for name, content in self.files.items():
            digest.update(b"%b %d\n%b" % (name.encode(), len(content), content))
        return digest.hexdigest()[:12]

    def page(self, request: Request) -> Response:
        # Relative URLs hold under any stage or base path, but a trailing slash moves their base.
        is_folder = request.event["requestContext"]["path"].endswith("/")
        assets = self.version if is_folder else f"{self.folder.name}/{self.version}"
        text = self._template.substitute(assets=assets)
        return Response(200, self._headers("text/html; charset=utf-8"), text.encode())

    def asset(self, request: Request) -> Response:
        version, _, name = request.params["file"].partition("/")
        content = self.files.get(name)
        # A tab that outlived an upgrade must not mix two releases: it is told to reload.
        if content is None or version != self.version:
            raise NotFound(f"file in this release of the {self.folder.name}")
        headers = self._headers(_CONTENT_TYPES[PurePosixPath(name).suffix])
        headers["cache-control"] = "public, max-age=31536000, immutable"
        return Response(200, headers, content)

    @cached_property
    def _template(self) -> Template:
        return Template((self.folder / "index.html").read_text(encoding="utf-8"))

    def _headers(self, content_type: str) -> dict[str, str]:
        directives = {**_BASE_POLICY, **self.policy}.items()
        return {
            "content-type": content_type,
            "content-security-policy": "; ".join(map(" ".join, directives)),
            "cross-origin-opener-policy": "same-origin",
            "referrer-policy": "no-referrer",
        }
