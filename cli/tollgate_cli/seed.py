"""What a new local stack starts with: keys, a funded platform and a provider to call.

All but the admin key is made through the public API. Each step keeps what an earlier run made.
"""

import re
import uuid
from dataclasses import dataclass

import httpx
from click import ClickException, echo

from tollgate.base.types import Json
from tollgate_cli.admin_key import mint_admin_key
from tollgate_cli.api import api_client, body_of, listed
from tollgate_cli.data_folder import Seeded
from tollgate_cli.local import demo_provider
from tollgate_cli.local.demo_provider import NOMINAL_PRICES
from tollgate_cli.local.wire import HOST

STARTING_BALANCE_USD = 100
MOST_MODELS = 50


@dataclass(frozen=True)
class Upstream:
    """An OpenAI-compatible server."""

    slug: str
    name: str
    base_url: str
    api_key: str
    models: list[str]


def discover(url: str, api_key: str) -> Upstream:
    """Ask a server for its models. Its URL may be given with or without `/v1`."""
    given = url.strip().rstrip("/")
    try:
        for base_url in (given, f"{given}/v1"):
            reply = httpx.get(f"{base_url}/models", headers={"Authorization": f"Bearer {api_key}"})
            if reply.status_code != 404:
                break
        models = [model["id"] for model in reply.raise_for_status().json()["data"] or []]
    except httpx.HTTPStatusError as error:
        status = error.response.status_code
        hint = " Give its key with --provider-key." if status in (401, 403) else ""
        raise ClickException(f"{base_url}/models answered {status}.{hint}") from error
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise ClickException(f"Cannot reach --provider-url {given}: {error}") from error
    except (ValueError, LookupError, TypeError) as error:
        raise ClickException(f"{base_url}/models is not an OpenAI model list.") from error
    if not models:
        raise ClickException(f"{base_url} serves no model.")
    return Upstream("upstream", "From --provider-url", base_url, api_key, models[:MOST_MODELS])


def _is_running_demo(base_url: str) -> bool:
    if not base_url.startswith(f"http://{HOST}:"):
        return False
    try:
        return demo_provider.CHAT_MODEL in discover(base_url, demo_provider.API_KEY).models
    except ClickException:
        return False


class Seeder:
    """Fills in `seeded` as it goes."""

    def __init__(self, base_url: str, seeded: Seeded) -> None:
        self._base_url = base_url
        self._seeded = seeded
        if not self._works(seeded.admin_key, "/v1/admin/providers?limit=1"):
            seeded.admin_key = mint_admin_key("tollgate dev")
            seeded.catalog_version = ""
        self.admin = api_client(base_url, seeded.admin_key)
        if not self._works(seeded.platform_key) and not self._recover_platform():
            self._create_platform()
        self._platform = api_client(
            f"{base_url}/v1/platforms/{seeded.platform_id}", seeded.platform_key
        )
        if not self._works(seeded.end_user_key):
            self._create_end_user()

    def close(self) -> None:
        self.admin.close()
        self._platform.close()

    def connect(self, upstream: Upstream) -> list[str]:
        """Register the server and give the platform its key. Returns its chat models' slugs."""
        provider_id = self._put_provider(upstream)
        self._put_provider_key(provider_id, upstream)
        catalog = {model["slug"]: model for model in listed(self.admin, "/v1/admin/models")}
        models = [self._put_model(catalog, provider_id, name) for name in upstream.models]
        return [model["slug"] for model in models if model and model["kind"] == "chat"]

    def connect_demo(self, url: str, *, table_is_shared: bool) -> list[str]:
        base_url = f"{url}/v1"
        known = self._find_provider("demo") if table_is_shared else None
        if known and _is_running_demo(known["base_url"]):  # Leave another stack its provider.
            base_url = known["base_url"]
        models = [demo_provider.CHAT_MODEL, demo_provider.EMBEDDING_MODEL]
        name = "Demo provider (echoes)"
        return self.connect(Upstream("demo", name, base_url, demo_provider.API_KEY, models))

    def _works(self, key: str, path: str = "/v1/me") -> bool:
        if not key:
            return False
        with api_client(self._base_url, key) as client:
            reply = client.get(path)
        return reply.status_code != 401 and bool(body_of(reply))

    def _recover_platform(self) -> bool:
        if not self._seeded.platform_id:
            return False
        path = f"/v1/admin/platforms/{self._seeded.platform_id}/api-keys"
        reply = self.admin.post(path, json={})
        if reply.is_client_error:  # It has been deleted.
            return False
        self._seeded.platform_key = body_of(reply)["raw_key"]
        return self._works(self._seeded.platform_key)

    def _create_platform(self) -> None:
        # Coding agents ask for far more output than a trial budget could pay for.
        fields = {"name": "Demo platform", "settings": {"fit_output_to_budget": True}}
        platform = body_of(self.admin.post("/v1/admin/platforms", json=fields))
        top_up = {"amount": STARTING_BALANCE_USD, "description": "Starting balance"}
        body_of(self.admin.post(f"/v1/admin/platforms/{platform['id']}/wallet/topup", json=top_up))
        self._seeded.platform_id = platform["id"]
        self._seeded.platform_key = platform["api_key"]["raw_key"]
        self._seeded.end_user_key = ""

    def _create_end_user(self) -> None:
        # The second is for when the first has been deactivated.
        for external_id in ("demo-user", f"demo-user-{uuid.uuid4().hex[:8]}"):
            fields = {"external_id": external_id, "display_name": "Demo user"}
            reply = self._platform.post("/end-users", json=fields)
            if reply.is_success and self._works(reply.json()["api_key"]["raw_key"]):
                break
        self._seeded.end_user_key = body_of(reply)["api_key"]["raw_key"]

    def _find_provider(self, slug: str) -> Json | None:
        providers = listed(self.admin, "/v1/admin/providers")
        return next((provider for provider in providers if provider["slug"] == slug), None)

    def _put_provider(self, upstream: Upstream) -> str:
        path = "/v1/admin/providers"
        known = self._find_provider(upstream.slug)
        if known is None:
            fields = {"slug": upstream.slug, "name": upstream.name, "base_url": upstream.base_url}
            known = body_of(self.admin.post(path, json={**fields, "protocol": "openai"}))
        elif known["base_url"] != upstream.base_url:
            body_of(self.admin.patch(f"{path}/{known['id']}", json={"base_url": upstream.base_url}))
        return str(known["id"])

    def _put_provider_key(self, provider_id: str, upstream: Upstream) -> None:
        configs = listed(self._platform, "/llm-configs")
        own = [config for config in configs if config["provider_id"] == provider_id]
        fields = {"api_key": upstream.api_key}
        if not own:
            body_of(
                self._platform.post("/llm-configs", json={**fields, "provider_id": provider_id})
            )
        elif upstream.api_key != demo_provider.API_KEY:  # The flag may have changed.
            body_of(self._platform.patch(f"/llm-configs/{own[-1]['id']}", json=fields))

    def _put_model(self, catalog: dict[str, Json], provider_id: str, name: str) -> Json | None:
        # llama.cpp names a model by its file's path.
        plain = re.sub(r"[^\w./:-]+", "-", name.rpartition("/")[2] if name[0] in "/." else name)
        for slug in (plain, f"upstream/{plain}"):  # The catalog may have the name already.
            if slug not in catalog:
                break
            if any(
                each["provider_id"] == provider_id for each in catalog[slug]["provider_configs"]
            ):
                return catalog[slug]
        config = {
            "provider_id": provider_id,
            "provider_model_id": name,
            **NOMINAL_PRICES,
        }
        kind = "embedding" if "embed" in name.lower() else "chat"
        fields = {"slug": slug, "kind": kind, "provider_configs": [config]}
        reply = self.admin.post("/v1/admin/models", json=fields)
        if reply.is_client_error:  # One odd name must not cost the user the other models.
            echo(f"The model {name} is left out. {reply.json()['error']['message']}", err=True)
            return None
        return body_of(reply)
