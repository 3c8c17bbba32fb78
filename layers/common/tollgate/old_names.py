"""Import paths of earlier releases, and where each leads now. Nothing here uses the old ones."""

import pkgutil
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# Packages, modules and single names, below `tollgate`. The longest match counts.
_MOVED = {
    "access": "identity.access",
    "access.shapes": "identity.access.schemas",
    "agents": "assistants.agents",
    "agents.records.SLUG_PREFIX": "base.ids.AGENT_PREFIX",
    "agents.records.full_uuid": "base.ids.full_uuid",
    "agents.records.names_an_agent": "base.ids.names_an_agent",
    "audit": "identity.audit",
    "auth": "identity.auth",
    "aws": "infra.aws",
    "base.reported_costs": "providers.reported_costs",
    "billing": "metering.billing",
    "billing.holds.PARTITIONS": "metering.format_1.holds.PARTITIONS",
    "billing.money": "base.money",
    "billing.prices": "metering.pricing.prices",
    "billing.quotes": "metering.pricing.quotes",
    "billing.quotes.refuse_unpriced": "metering.pricing.screening.refuse_unpriced",
    "billing.tokens": "metering.pricing.tokens",
    "billing.tokens.hosted_work": "metering.pricing.tools.hosted_work",
    "billing.tokens.input_bound": "metering.pricing.bounds.input_bound",
    "cache": "infra.cache",
    "clock": "base.clock",
    "concurrency": "base.concurrency",
    "erasure": "infra.erasure",
    "erasure.identity": "lifecycle.identity_erasure",
    "erasure.passes": "lifecycle.erasure",
    "errors": "base.errors",
    "hooks": "assistants.hooks",
    "hooks.schemas": "assistants.hooks.json_schema",
    "ids": "base.ids",
    "keys": "identity.keys",
    "keys.issuing": "lifecycle.keys",
    "keys.reach": "lifecycle.key_reach",
    "keys.shapes": "identity.keys.schemas",
    "limits": "metering.limits",
    "limits.rules": "identity.tenants.rate_limits",
    "mcp_apps": "assistants.mcp_apps",
    "network": "infra.lean_clients",
    "outbound": "infra.tenant_urls",
    "outbound.network": "infra.tenant_urls.sockets",
    "provider_keys": "catalog.provider_keys",
    "public": "assistants.public_keys",
    "public.access.searchable": "assistants.agents.preparing.searchable",
    "queues": "infra.queues",
    "reference": "routes.api_reference",
    "reference.schemas": "routes.api_reference.json_schema",
    "responses": "dialects.responses",
    "retrieval": "assistants.retrieval",
    "retrieval.answers": "assistants.agents.answers",
    "runtime": "infra.runtime",
    "settings": "base.settings",
    "startup": "base.startup",
    "storage": "infra.storage",
    "telemetry": "base.telemetry",
    "tenants": "identity.tenants",
    "tenants.end_user_lifecycle": "lifecycle.end_users",
    "tenants.platform_lifecycle": "lifecycle.platforms",
    "types": "base.types",
    "usage": "metering.usage",
    "usage.api": "metering.reports.usage",
    "usage.api.LogQuery": "metering.usage.log_api.LogQuery",
    "usage.api.LogView": "metering.usage.log_api.LogView",
    "usage.logs.BillingStatus": "metering.calls.rows.BillingStatus",
    "usage.logs.CountMethod": "metering.calls.rows.CountMethod",
    "usage.logs.LOG_SHARDS": "metering.format_1.log.LOG_SHARDS",
    "usage.logs.Status": "metering.calls.rows.Status",
    "usage.logs.end_user_listing": "metering.calls.rows.end_user_listing",
    "usage.logs.model_listing": "metering.calls.rows.model_listing",
    "usage.sums": "metering.reports.breakdowns",
    "usage.totals": "metering.format_1.totals",
    "vault": "infra.vault",
    "web": "infra.api_io",
    "webhooks": "metering.webhooks",
}


def spec_for(old_path: str) -> ModuleSpec | None:
    new_path = _present_path(old_path)
    try:
        found = new_path != old_path and find_spec(new_path)
    except ModuleNotFoundError:
        return None
    # As a package with no folder, so that what lies below it is looked up here too.
    return ModuleSpec(old_path, _Forwarding(), is_package=True) if found else None  # type: ignore[arg-type]


def _present_path(old_path: str) -> str:
    parts = old_path.split(".")[1:]
    for length in range(len(parts), 0, -1):
        if moved := _MOVED.get(".".join(parts[:length])):
            return ".".join(["tollgate", moved, *parts[length:]])
    return old_path


class _Forwarding:
    """Loads a module that has nothing of its own, so each class and cache still exists once."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        def forward(name: str) -> Any:
            if name == "__all__":
                present = pkgutil.resolve_name(_present_path(module.__name__))
                return [each for each in vars(present) if not each.startswith("_")]
            return pkgutil.resolve_name(_present_path(f"{module.__name__}.{name}"))

        vars(module)["__getattr__"] = forward
