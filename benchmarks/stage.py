"""What the measurements share: the local stack, the instant provider, and platforms that use it."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import httpx
from click import ClickException

from benchmarks import gateways, provider
from benchmarks.dialects import CHAT, MESSAGES, RESPONSES
from tests.metering.billing.books import budget_of, nano, usage_of, user_with_budget, wallet_of
from tests.support.callers import Tenant, created
from tests.support.harness import Harness
from tollgate_cli.local import processes
from tollgate_cli.local.demo_provider import NOMINAL_PRICES
from tollgate_cli.local.logs import logging_to
from tollgate_cli.local.processes import Child
from tollgate_cli.local.wire import HOST

# Counted on every call, and never reached.
_RATE_LIMITS = {"rpm_limit": 10**6, "rpd_limit": 10**8, "tpm_limit": 10**11}
_AMPLE_USD = 100_000


@contextmanager
def local_stack() -> Iterator[tuple[Harness, Path]]:
    """The tests' stack, with the timeouts that a deployment has, and a folder for logs."""
    with (
        tempfile.TemporaryDirectory(prefix="tollgate-benchmark-") as name,
        Path(name, "functions.log").open("w") as log,
        logging_to(log),
        Harness(Path(name)) as stack,
        stack.settings(CACHE_TIMEOUT_MS="300", DYNAMODB_TIMEOUT_MS="4000"),
    ):
        yield stack, Path(name)


def add_model(stack: Harness, name: str, base_url: str, **provider_fields: object) -> str:
    """With a provider of the same name, whose id this gives."""
    fields = {"slug": name, "protocol": "openai", "base_url": base_url, **provider_fields}
    provider_id: str = created(stack.admin.post("/v1/admin/providers", json=fields))["id"]
    config = {"provider_id": provider_id, "provider_model_id": name, **NOMINAL_PRICES}
    created(stack.admin.post("/v1/admin/models", json={"slug": name, "provider_configs": [config]}))
    return provider_id


class Stage:
    def __init__(self, stack: Harness, folder: Path, cleanup: ExitStack) -> None:
        self.stack, self.folder, self.cleanup = stack, folder, cleanup
        port = processes.free_port()
        self.provider = self.run(
            processes.python_child("provider", provider.__name__, port, folder, {})
        )
        self.provider_origin = f"http://{HOST}:{port}"
        self.provider_url = f"{self.provider_origin}/v1"
        self._provider_ids = [
            add_model(stack, CHAT.model, self.provider_url),
            add_model(stack, provider.PACED_MODEL, self.provider_url),
            add_model(stack, MESSAGES.model, self.provider_origin, protocol="anthropic"),
            add_model(stack, RESPONSES.model, self.provider_url, responses_api=True),
        ]

    def counted_by_provider(self, what: str) -> int:
        return int(httpx.get(f"{self.provider_origin}/counts").json().get(what, 0))

    def run(self, child: Child) -> Child:
        child.start()
        self.cleanup.callback(child.stop)
        child.wait_until_listening()
        return child

    def gateway(self, **parameters: str) -> Child:
        """In a process of its own, apart from the callers, as `tollgate dev` runs it."""
        endpoints = self.stack.local.endpoints
        return self.run(gateways.child(endpoints, self.folder, parameters))

    def metered_platform(self, users: int = 1) -> tuple[Tenant, list[Any]]:
        """A platform with a wallet, and end users who each have a budget and rate limits."""
        tenant = self._platform()
        tenant.fund(_AMPLE_USD)
        settings = {"settings": {"default_rate_limits": _RATE_LIMITS}}
        created(tenant.http.patch(tenant.path, json=settings))
        return tenant, [user_with_budget(tenant, _AMPLE_USD) for _ in range(users)]

    def unmetered_platform(self, users: int = 1) -> tuple[Tenant, list[Any]]:
        """Keys, permissions, the usage log and the audit trail cannot be turned off."""
        tenant = self._platform(wallet_enforced=False)
        return tenant, [tenant.new_end_user() for _ in range(users)]

    def _platform(self, **fields: object) -> Tenant:
        tenant = self.stack.new_tenant(**fields)
        for provider_id in self._provider_ids:
            tenant.add_provider_key(provider_id, provider.API_KEY)
        return tenant


@contextmanager
def staged() -> Iterator[Stage]:
    with local_stack() as (stack, folder), ExitStack() as cleanup:
        yield Stage(stack, folder, cleanup)


def require_metering(tenant: Any, users: list[Any], calls: int) -> None:
    """Each call must have been logged, audited, and charged to budget and wallet, and only once."""
    totals, wallet = usage_of(tenant)["totals"], wallet_of(tenant)
    audit = f"{tenant.path}/audit-logs"
    audited = sum(
        created(tenant.http.get(audit, params={"api_key_id": user.key_id}))["total"]
        for user in users
    )
    spent = {
        nano(totals["cost_usd"]),
        sum(nano(budget_of(tenant, user)["used_usd"]) for user in users),
        nano(_AMPLE_USD) - nano(wallet["balance"]),
    }
    if (totals["requests"], audited) != (calls, calls) or len(spent) != 1 or 0 in spent:
        found = f"{totals['requests']} were logged, {audited} audited, and the books show {spent}"
        raise ClickException(f"Of {calls} metered calls, {found}.")
