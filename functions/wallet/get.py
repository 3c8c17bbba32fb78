from tollgate.identity.tenants.platforms import all_platforms
from tollgate.metering.billing.wallet_api import WalletView, show_wallet
from tollgate.routes import PLATFORM, Request, platform, route


@route("GET", f"{PLATFORM}/wallet", platform("wallet.read"))
def handler(request: Request) -> WalletView:
    """Get the wallet, with its five latest transactions."""
    return show_wallet(all_platforms().get(request.store.platform_id))
