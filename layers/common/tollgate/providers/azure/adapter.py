"""OpenAI's formats at Azure's addresses. The model id is the name of a deployment."""

from urllib.parse import quote

from tollgate.base.types import Json
from tollgate.providers.openai.adapter import OpenAiAdapter
from tollgate.providers.transport import Request


class AzureAdapter(OpenAiAdapter):
    def request(self, path: str, body: Json | None = None) -> Request:
        """Uses the v1 API, unless the base URL names a dated one with `?api-version=`."""
        base, _, query = self.target.base_url.partition("?")
        root = base.rstrip("/").removesuffix("/v1").removesuffix("/openai") + "/openai"
        if "api-version=20" not in query:
            root += "/v1"
        elif body is not None and not path.startswith("/responses"):
            root += f"/deployments/{quote(self.target.model, safe='')}"
        url = f"{root}{path}?{query}" if query else root + path
        return Request(url, {"api-key": self.target.api_key}, body)

    def count_request(self, body: Json) -> None:
        """Azure's Responses API has no free count."""


ADAPTER = AzureAdapter
