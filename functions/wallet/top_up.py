from tollgate.base.errors import Forbidden
from tollgate.identity.tenants.platforms import all_platforms
from tollgate.metering.billing.idempotency import Receipt
from tollgate.metering.billing.wallet_api import WalletTopUp, WalletView, show_wallet, top_up_wallet
from tollgate.routes import PLATFORM, Request, platform, route


@route("POST", f"{PLATFORM}/wallet/topup", platform("wallet.write"))
def handler(request: Request, body: WalletTopUp) -> WalletView:
    """Add money to the wallet. An `Idempotency-Key` header makes it safe to repeat."""
    owner = all_platforms().get(request.store.platform_id)
    if not owner.self_topup:
        raise Forbidden(
            "permission_denied",
            "This platform has `self_topup` off. Ask the gateway's operator to top up its wallet.",
        )
    top_up_wallet(request.store, body, Receipt.of(request, body))
    return show_wallet(owner)
