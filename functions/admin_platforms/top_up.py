from tollgate.identity.tenants.platforms import all_platforms
from tollgate.infra.storage.store import Store
from tollgate.metering.billing.idempotency import Receipt
from tollgate.metering.billing.wallet_api import WalletTopUp, WalletView, show_wallet, top_up_wallet
from tollgate.routes import ADMIN, Request, route


@route("POST", "/v1/admin/platforms/{platformId}/wallet/topup", ADMIN)
def handler(request: Request, body: WalletTopUp) -> WalletView:
    """Add money to a platform's wallet. An `Idempotency-Key` header makes it safe to repeat."""
    owner = all_platforms().get(request.params["platformId"])
    top_up_wallet(Store(owner.id), body, Receipt.of(request, body))
    return show_wallet(owner)
