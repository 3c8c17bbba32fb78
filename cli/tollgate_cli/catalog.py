"""`tollgate catalog`: load or refresh well-known providers and models through the admin API."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version

import click
import httpx

from tollgate.base import clock
from tollgate.base.types import Json
from tollgate_cli.api import api_client, body_of, listed
from tollgate_cli.catalog_sources import VENDORS, KnownModel, known_models
from tollgate_cli.options import admin_key_option, as_base_url

_PROVIDERS, _MODELS = "/v1/admin/providers", "/v1/admin/models"
_AT_ONCE = 4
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
    # Prices are copied as they are today, so an announced change needs another refresh.
    notices: list[str]


@click.command()
@click.option(
    "--url",
    required=True,
    envvar="TOLLGATE_URL",
    show_envvar=True,
    callback=as_base_url,
    help="The API.",
)
@admin_key_option
def catalog(url: str, admin_key: str) -> None:
    """Load or refresh well-known providers, their current models and their prices.

    Prices come from the installed genai-prices package. What you have edited or deleted is left
    as it is.
    """
    try:
        with api_client(url, admin_key) as admin:
            report = load_catalog(admin)
    except httpx.HTTPError as error:
        raise click.ClickException(f"Cannot reach {url}: {error}") from error
    click.echo(f"Prices are from genai-prices {version('genai-prices')}.")
    for what, counts in (("Providers", report.providers), ("Models", report.models)):
        told = ", ".join(f"{counts[outcome]} {outcome}" for outcome in _OUTCOMES if counts[outcome])
        click.echo(f"{what}: {told}.")
    for notice in report.notices:
        click.echo(notice)


def load_catalog(admin: httpx.Client) -> Report:
    """Safe to repeat, and to run while the operator edits: the API refuses to undo their work."""
    providers = _Collection(admin, _PROVIDERS, refreshed=("protocol", "base_url"))
    models = _Collection(admin, _MODELS, refreshed=("provider_configs",))
    known = list(known_models(clock.now().date()))
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        of_providers = Counter(pool.map(providers.put, (vendor.fields() for vendor in VENDORS)))
        ids = {slug: provider["id"] for slug, provider in providers.by_slug.items()}
        of_models = Counter(pool.map(lambda model: _put_model(models, model, ids), known))
    return Report(of_providers, of_models, _price_notices(known))


def _price_notices(known: list[KnownModel]) -> list[str]:
    changes: dict[date, list[str]] = {}
    for model in known:
        if model.price_changes_on:
            changes.setdefault(model.price_changes_on, []).append(model.slug)
    return [
        f"Prices change on {day} for {', '.join(slugs)}: run `tollgate catalog` again then."
        for day, slugs in sorted(changes.items())
    ]


class _Collection:
    def __init__(self, admin: httpx.Client, path: str, refreshed: tuple[str, ...]) -> None:
        self._admin = admin
        self._path = path
        self._refreshed = refreshed
        self.by_slug = {entry["slug"]: entry for entry in listed(admin, path)}

    def put(self, wanted: Json) -> str:
        stored = self.by_slug.get(wanted["slug"])
        if stored is None:
            return self._write("POST", self._path, wanted, _ADDED)
        if not stored.get("follows_catalog"):
            return _LEFT
        changes = {name: wanted[name] for name in self._refreshed if wanted[name] != stored[name]}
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


def _put_model(models: _Collection, model: KnownModel, provider_ids: dict[str, str]) -> str:
    configs = [
        {"provider_id": provider_ids[slug], **config}
        for slug, config in model.configs.items()
        if slug in provider_ids
    ]
    # A provider that the operator has renamed is no longer ours to take out of its models.
    known_ids = {provider_ids.get(vendor.slug) for vendor in VENDORS}
    stored = models.by_slug.get(model.slug, {}).get("provider_configs", ())
    if not configs or any(config["provider_id"] not in known_ids for config in stored):
        return _LEFT
    return models.put(model.fields() | {"provider_configs": configs})
