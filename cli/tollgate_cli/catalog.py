"""`tollgate catalog`: load or refresh well-known providers and models through the admin API."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version

import click
import httpx

from tollgate.base import clock
from tollgate.base.types import Json
from tollgate.catalog.models import LIMITS
from tollgate_cli.api import api_client, body_of, listed
from tollgate_cli.catalog_sources import KnownModel, known_models
from tollgate_cli.catalog_vendors import VENDORS, Vendor, azure, bedrock
from tollgate_cli.options import admin_key_option, url_option

_PROVIDERS, _MODELS = "/v1/admin/providers", "/v1/admin/models"
_AT_ONCE = 4
_REGION, _RESOURCE = r"(?!cn-|us-gov-)[a-z]{2}-[a-z]+-\d+", r"[a-z0-9][a-z0-9-]{0,62}[a-z0-9]"
_CLOUDS = {
    "bedrock": (bedrock, rf"https://bedrock-runtime\.({_REGION})\.amazonaws\.com"),
    "azure": (azure, rf"https://({_RESOURCE})\.openai\.azure\.com"),
}
_OUTCOMES = _ADDED, _UPDATED, _CURRENT, _LEFT = (
    "added",
    "updated",
    "already current",
    "left as the operator has them",
)


@dataclass(frozen=True)
class Report:
    providers: Counter[str]
    models: Counter[str]
    notices: list[str]


def _as_bedrock(
    _context: click.Context, _option: click.Parameter, given: str | None
) -> Vendor | None:
    if given is None:
        return None
    if not re.fullmatch(_REGION, region := given.strip().lower()):
        raise click.BadParameter("must be a commercial Region, such as us-east-1")
    return bedrock(region)


def _as_azure(
    _context: click.Context, _option: click.Parameter, given: str | None
) -> Vendor | None:
    if given is None:
        return None
    # The portal shows the resource's endpoint, and people paste that.
    found = re.fullmatch(
        rf"(?:https://)?({_RESOURCE})(\.[a-z.]+\.azure\.com(/.*)?)?", given.strip().lower()
    )
    if not found:
        raise click.BadParameter("must be the resource's name: the NAME of NAME.openai.azure.com")
    return azure(found[1])


@click.command()
@url_option
@admin_key_option
@click.option(
    "--bedrock-region",
    metavar="REGION",
    callback=_as_bedrock,
    help="Also load Amazon Bedrock in this Region, as a provider of Claude.",
)
@click.option(
    "--azure-resource",
    metavar="NAME",
    callback=_as_azure,
    help="Also load this Azure OpenAI resource, as a provider of OpenAI's models.",
)
def catalog(
    url: str, admin_key: str, bedrock_region: Vendor | None, azure_resource: Vendor | None
) -> None:
    """Load or refresh well-known providers, their current models and their prices.

    Prices come from the installed genai-prices package. What you have edited or deleted is left
    as it is.
    """
    try:
        with api_client(url, admin_key) as admin:
            report = load_catalog(admin, [*filter(None, (bedrock_region, azure_resource))])
    except httpx.HTTPError as error:
        raise click.ClickException(f"Cannot reach {url}: {error}") from error
    click.echo(f"Prices are from genai-prices {version('genai-prices')}.")
    for what, counts in (("Providers", report.providers), ("Models", report.models)):
        told = ", ".join(f"{counts[outcome]} {outcome}" for outcome in _OUTCOMES if counts[outcome])
        click.echo(f"{what}: {told}.")
    for notice in report.notices:
        click.echo(notice)


def load_catalog(admin: httpx.Client, clouds: Sequence[Vendor] = ()) -> Report:
    """Safe to repeat, and to run while the operator edits: the API refuses to undo their work."""
    providers, models = _Collection(admin, _PROVIDERS), _Collection(admin, _MODELS)
    clouds = list({cloud.slug: cloud for cloud in (*_loaded_clouds(providers), *clouds)}.values())
    clouds.sort(key=lambda cloud: cloud.slug)
    vendors = [*VENDORS, *clouds]
    known = list(known_models(clock.now().date(), clouds))
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        of_providers = Counter(pool.map(lambda vendor: _put_provider(providers, vendor), vendors))
        stored = providers.by_slug
        ids = {
            vendor.slug: stored[vendor.slug]["id"] for vendor in vendors if vendor.slug in stored
        }
        of_models = Counter(pool.map(lambda model: _put_model(models, model, ids), known))
    return Report(of_providers, of_models, _price_notices(known))


def _price_notices(known: list[KnownModel]) -> list[str]:
    changes: dict[date, list[str]] = {}
    for model in known:
        if model.price_changes_on:
            changes.setdefault(model.price_changes_on, []).append(model.slug)
    return [
        f"Prices change on {day} for {', '.join(slugs)}. The new ones are loaded, and start then."
        for day, slugs in sorted(changes.items())
    ]


class _Collection:
    def __init__(self, admin: httpx.Client, path: str) -> None:
        self._admin = admin
        self._path = path
        self.by_slug = {entry["slug"]: entry for entry in listed(admin, path)}

    def put(self, wanted: Json, refreshed: Iterable[str]) -> str:
        stored = self.by_slug.get(wanted["slug"])
        if stored is None:
            return self._write("POST", self._path, wanted, _ADDED)
        if not stored.get("follows_catalog"):
            return _LEFT
        changes = {name: wanted[name] for name in refreshed if wanted[name] != stored.get(name)}
        if not changes:
            return _CURRENT
        return self._write("PATCH", f"{self._path}/{stored['id']}", changes, _UPDATED)

    def _write(self, method: str, path: str, fields: Json, outcome: str) -> str:
        reply = self._admin.request(method, path, json=fields | {"follows_catalog": True})
        if reply.status_code == httpx.codes.CONFLICT:
            return _LEFT
        entry = body_of(reply)
        self.by_slug[entry["slug"]] = entry
        return outcome


def _loaded_clouds(providers: _Collection) -> Iterator[Vendor]:
    """Those of an earlier run, so that their Region or resource need not be given again."""
    for slug, (make, address) in _CLOUDS.items():
        stored = providers.by_slug.get(slug, {})
        if stored.get("follows_catalog") and (found := re.fullmatch(address, stored["base_url"])):
            yield make(found[1])


def _put_provider(providers: _Collection, vendor: Vendor) -> str:
    return providers.put(vendor.fields(), ("protocol", "base_url", "responses_api"))


def _put_model(models: _Collection, model: KnownModel, provider_ids: dict[str, str]) -> str:
    stored = models.by_slug.get(model.slug, {})
    profiles = {
        each["provider_id"]: each.get("profile") for each in stored.get("provider_configs", ())
    }
    configs = [
        config | {"provider_id": provider_ids[slug], "profile": profiles.get(provider_ids[slug])}
        for slug, config in model.configs.items()
        if slug in provider_ids
    ]
    # A provider that the operator has renamed is no longer ours to take out of its models.
    if not configs or not profiles.keys() <= set(provider_ids.values()):
        return _LEFT
    wanted = model.fields() | {"provider_configs": configs}
    ours = [name for name in LIMITS if name in wanted and _is_as_loaded(name, stored, model)]
    return models.put(wanted, ("provider_configs", *ours))


def _is_as_loaded(name: str, stored: Json, model: KnownModel) -> bool:
    """A limit that the operator has set is theirs."""
    loaded = stored.get("loaded_limits", {})
    if name in loaded:
        return bool(stored.get(name) == loaded[name])
    return stored.get(name) in (None, *model.earlier_limits.get(name, ()))
