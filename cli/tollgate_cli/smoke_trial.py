"""The platform that `tollgate smoke` works in, and the removal of all that it made."""

from dataclasses import dataclass

import httpx
from click import ClickException

from tollgate.base.types import Json
from tollgate_cli.api import api_client, body_of, listed
from tollgate_cli.local import demo_provider
from tollgate_cli.local.demo_provider import NOMINAL_PRICES

# Made-up money, in a wallet that is deleted. The output limit bounds the real cost.
FUNDS_USD = 5


@dataclass(frozen=True)
class Choice:
    """The models to call, as the options name them."""

    model: str | None
    embedding_model: str | None
    provider_url: str | None
    provider_key: str | None


class Trial:
    def __init__(self, url: str, admin_key: str, name: str) -> None:
        self.url = url
        self.name = name
        self.anyone = httpx.Client(base_url=url, timeout=60)
        self.admin = api_client(url, admin_key)
        # These two get their keys from `set_up`.
        self.owner = httpx.Client(base_url=url, timeout=60)
        self.user = httpx.Client(base_url=url, timeout=120)
        self.model = self.platform_path = self.user_key_id = ""
        self.embedding_model: str | None = None
        self._made: list[tuple[httpx.Client, str]] = []

    def close(self) -> None:
        for client in (self.anyone, self.admin, self.owner, self.user):
            client.close()

    def set_up(self, choice: Choice) -> None:
        find = self._register if choice.provider_url else self._look_up
        provider_id, provider_key = find(choice)
        platform = body_of(self.admin.post("/v1/admin/platforms", json={"name": self.name}))
        self.platform_path = path = f"/v1/platforms/{platform['id']}"
        self.owner.headers["Authorization"] = f"Bearer {platform['api_key']['raw_key']}"
        self._made.append((self.owner, path))

        top_up = f"/v1/admin/platforms/{platform['id']}/wallet/topup"
        body_of(self.admin.post(top_up, json={"amount": FUNDS_USD}))
        fields = {"provider_id": provider_id, "api_key": provider_key}
        body_of(self.owner.post(f"{path}/llm-configs", json=fields))
        user = body_of(self.owner.post(f"{path}/end-users", json={"external_id": self.name}))
        self.user.headers["Authorization"] = f"Bearer {user['api_key']['raw_key']}"
        self.user_key_id = user["api_key"]["id"]
        user_path = f"{path}/end-users/{user['id']}"
        body_of(self.owner.post(f"{user_path}/budget", json={"max_usd": FUNDS_USD}))
        body_of(self.owner.put(f"{user_path}/rate-limits", json={"rpm_limit": 600}))

    def clean_up(self) -> list[str]:
        """Tries everything, and says what could not be removed."""
        left = []
        while self._made:
            client, path = self._made.pop()
            try:
                if (status := client.delete(path).status_code) != 204:
                    left.append(f"DELETE {path} answered {status}.")
            except httpx.HTTPError as error:
                left.append(f"DELETE {path} got no answer ({type(error).__name__}).")
        return left

    def _register(self, choice: Choice) -> tuple[str, str]:
        fields = {"slug": self.name, "protocol": "openai", "base_url": choice.provider_url}
        provider_id = self._add("providers", fields)["id"]

        def add_model(kind: str, name: str | None) -> str:
            config = {
                "provider_id": provider_id,
                "provider_model_id": name,
                **NOMINAL_PRICES,
            }
            fields = {"slug": f"{self.name}-{kind}", "kind": kind, "provider_configs": [config]}
            return str(self._add("models", fields)["slug"])

        self.model = add_model("chat", choice.model)
        if choice.embedding_model:
            self.embedding_model = add_model("embedding", choice.embedding_model)
        return provider_id, choice.provider_key or "no-key"

    def _add(self, collection: str, fields: Json) -> Json:
        made = body_of(self.admin.post(f"/v1/admin/{collection}", json=fields))
        self._made.append((self.admin, f"/v1/admin/{collection}/{made['id']}"))
        return made

    def _look_up(self, choice: Choice) -> tuple[str, str]:
        self.model = choice.model or demo_provider.CHAT_MODEL
        self.embedding_model, key = choice.embedding_model, choice.provider_key
        models = listed(self.admin, "/v1/admin/models")
        found = next((model for model in models if model["slug"] == self.model), None)
        if found is None and choice.model:
            raise ClickException(f"The catalog has no model {self.model}: see /v1/admin/models.")
        if found is None:
            raise ClickException(
                "Say what to call: --model and --provider-key for a model of the catalog, "
                "and --provider-url too for any other OpenAI-compatible server."
            )
        if self.model == demo_provider.CHAT_MODEL:
            self.embedding_model = self.embedding_model or demo_provider.EMBEDDING_MODEL
            key = demo_provider.API_KEY
        if not key:
            raise ClickException(f"Give --provider-key, your key for the provider of {self.model}.")
        first = min(
            found["provider_configs"], key=lambda it: (not it["is_enabled"], it["priority"])
        )
        return first["provider_id"], key
