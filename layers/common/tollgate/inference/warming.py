"""Work that every first model call would otherwise do on a share of a core."""

from tollgate.catalog.models import Model
from tollgate.catalog.provider_keys.records import ProviderKey
from tollgate.catalog.providers import Provider
from tollgate.identity.tenants.end_users import EndUser
from tollgate.identity.tenants.plans import PlanBook
from tollgate.identity.tenants.platforms import Platform
from tollgate.infra import vault
from tollgate.metering.billing.budgets import Budget
from tollgate.metering.billing.holds import Bill, Claim
from tollgate.metering.billing.wallets import Wallet
from tollgate.metering.calls.rows import CallRow
from tollgate.metering.calls.tickets import Ticket

_READ = (Platform, EndUser, PlanBook, Model, Provider, ProviderKey, Wallet, Budget)
_WRITTEN = (CallRow, Ticket, Claim, Bill)


def warm_up() -> None:
    for model in (*_READ, *_WRITTEN):
        model.model_rebuild()  # pydantic makes a model's validator when it is first needed.
    vault.prepare()
