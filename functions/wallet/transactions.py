from tollgate.infra.api_io.models import CursorPage
from tollgate.metering.billing.statements import LedgerQuery
from tollgate.metering.billing.wallet_api import WalletTransactionView, wallet_transactions
from tollgate.routes import PLATFORM, Request, platform, route


@route("GET", f"{PLATFORM}/wallet/transactions", platform("wallet.read"))
def handler(request: Request, query: LedgerQuery) -> CursorPage[WalletTransactionView]:
    """List the wallet's top-ups and charges."""
    return wallet_transactions(request.store, query)
