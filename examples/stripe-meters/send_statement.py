"""Send a month's statement to a Stripe meter: one event a customer, in millionths of a dollar.

Reads TOLLGATE_URL, TOLLGATE_KEY (a platform key) and STRIPE_API_KEY. It can be run again.
"""

import argparse
import json
import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import groupby
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen

from stripe import DEFAULT_API_BASE, InvalidRequestError, StripeClient, StripeError
from stripe.billing import Meter


def setting(name: str) -> str:
    return os.environ.get(name, "").strip() or sys.exit(f"Set {name}.")


def get(path: str) -> Any:
    url = setting("TOLLGATE_URL").rstrip("/").removesuffix("/v1") + path
    headers = {"Authorization": f"Bearer {setting('TOLLGATE_KEY')}"}
    try:
        with urlopen(Request(url, headers=headers), timeout=60) as reply:
            return json.load(reply, parse_float=Decimal)
    except HTTPError as error:
        sys.exit(f"GET {path}: {error.read().decode()}")
    except URLError as error:
        sys.exit(f"GET {url}: {error.reason}")


def statement(platform: str, month: str) -> Iterator[Any]:
    query = "limit=1000"
    while query:
        page = get(f"{platform}/statements/{month}?{query}")
        if not page["is_final"]:
            sys.exit(f"The statement for {month} can still change. Nothing was sent.")
        yield from page["data"]
        query = page["next_cursor"] and f"limit=1000&cursor={page['next_cursor']}"


def prices(platform: str, month: str) -> dict[str, Decimal]:
    """By Stripe customer, who may be several end users. The platform's own calls are left out."""
    owed: dict[str, Decimal] = defaultdict(Decimal)
    unknown = []
    for end_user_id, group in groupby(statement(platform, month), lambda row: row["end_user_id"]):
        rows = list(group)
        name, price = rows[0]["external_id"] or end_user_id, sum(row["price_usd"] for row in rows)
        if not (end_user_id and price):
            continue
        is_deleted = rows[0]["is_deleted"]
        metadata = {} if is_deleted else get(f"{platform}/end-users/{end_user_id}")["metadata"]
        customer = str(metadata.get("stripe_customer_id") or name)
        if customer.startswith("cus_"):
            owed[customer] += price
        elif is_deleted:
            print(f"Not billed: ${price:f} of {name}, who was deleted with their metadata.")
        else:
            unknown.append(name)
    if unknown:
        sys.exit(f"Nothing was sent. Set metadata.stripe_customer_id of: {', '.join(unknown)}")
    return owed


def send(client: StripeClient, meter: Meter, month: str, customer: str, usd: Decimal) -> bool:
    """False if Stripe has it already."""
    start = datetime.strptime(month, "%Y-%m").replace(tzinfo=UTC)
    end = int((start + timedelta(days=31)).replace(day=1).timestamp())
    # Stripe remembers an identifier for about a day. After that, its summary shows the event.
    summaries = client.v1.billing.meters.event_summaries.list(
        meter.id, {"customer": customer, "start_time": end - 60, "end_time": end}
    )
    if any(summary.aggregated_value for summary in summaries.data):
        return False
    payload = {
        meter.customer_mapping.event_payload_key: customer,
        meter.value_settings.event_payload_key: str(round(usd * 1_000_000)),
    }
    try:
        client.v1.billing.meter_events.create(
            {
                "event_name": meter.event_name,
                "identifier": f"{month}:{customer}:{meter.id}"[:100],
                "timestamp": end - 1,
                "payload": payload,
            }
        )
    except InvalidRequestError as error:
        if "already exists" not in str(error):
            raise
        return False
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("month", help="such as 2027-01")
    parser.add_argument("meter", help="the id of a meter that sums, and that nothing else feeds")
    parser.add_argument("--stripe-url", default=DEFAULT_API_BASE, help="for a mock")
    given = parser.parse_args()
    client = StripeClient(
        setting("STRIPE_API_KEY"), base_addresses={"api": given.stripe_url}, max_network_retries=2
    )
    platform = f"/v1/platforms/{get('/v1/me')['platform_id']}"
    totals = prices(platform, given.month)
    try:
        meter = client.v1.billing.meters.retrieve(given.meter)
        for customer, usd in totals.items():
            is_new = send(client, meter, given.month, customer, usd)
            print(f"{'Sent' if is_new else 'Already sent'}: ${usd:f} of {customer}")
    except StripeError as error:
        sys.exit(f"Stripe: {error}\nRun this again to send the rest.")


if __name__ == "__main__":
    main()
