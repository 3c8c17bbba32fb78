"""The limits of a public key: for the whole key, and for each address that uses it."""

from collections.abc import Sequence
from ipaddress import IPv6Address, IPv6Network, ip_address

from tollgate.identity.tenants.rate_limits import PublicKeyLimits, RateLimits
from tollgate.infra.storage.store import Store
from tollgate.metering.limits.windows import DAY, HOUR, MINUTE, Meter, Window

_BURST = 5
# The most requests, and the most tokens, by window in seconds.
_Defaults = tuple[dict[int, int], dict[int, int]]
_FOR_ADDRESS: _Defaults = (
    {_BURST: 3, MINUTE: 20, HOUR: 300, DAY: 1_000},
    {5 * MINUTE: 100_000, 30 * MINUTE: 500_000, 6 * HOUR: 2_000_000, DAY: 5_000_000},
)
_FOR_KEY: _Defaults = (
    {_BURST: 10, MINUTE: 60, HOUR: 1_500, DAY: 10_000},
    {5 * MINUTE: 500_000, 30 * MINUTE: 2_000_000, 6 * HOUR: 10_000_000, DAY: 25_000_000},
)


def public_meters(
    store: Store, key_id: str, limits: PublicKeyLimits | None, source_ip: str
) -> list[Meter]:
    """The address comes first, so that one that floods the key never touches the key's quota."""
    limits = limits or PublicKeyLimits()
    name = store.scoped(f"limits:key:{key_id}")
    per_address = _windows(_FOR_ADDRESS, limits.per_address or RateLimits())
    return [
        Meter(f"{name}:{_network_of(source_ip)}", "your address", per_address),
        Meter(name, "this public key", _windows(_FOR_KEY, limits)),
    ]


def _network_of(source_ip: str) -> str:
    """One IPv6 subscriber has a whole /64 to pick addresses from."""
    address = ip_address(source_ip)
    if isinstance(address, IPv6Address):
        return str(address.ipv4_mapped or IPv6Network((int(address), 64), strict=False))
    return str(address)


def _windows(defaults: _Defaults, chosen: RateLimits) -> Sequence[Window]:
    requests, tokens = _requests(defaults[0], chosen), _tokens(defaults[1], chosen)
    return [
        *(Window("requests", seconds, limit) for seconds, limit in requests.items()),
        *(Window("tokens", seconds, limit) for seconds, limit in tokens.items()),
    ]


def _requests(defaults: dict[int, int], chosen: RateLimits) -> dict[int, int]:
    limits = dict(defaults)
    if chosen.rpd_limit:
        limits = _grown(defaults, chosen.rpd_limit, defaults[DAY]) | {DAY: chosen.rpd_limit}
    if chosen.rpm_limit:
        del limits[_BURST]
        limits[MINUTE] = chosen.rpm_limit
        limits[HOUR] = max(limits[HOUR], _grown(defaults, chosen.rpm_limit, defaults[MINUTE])[HOUR])
    return limits


def _tokens(defaults: dict[int, int], chosen: RateLimits) -> dict[int, int]:
    if not chosen.tpm_limit:
        return defaults
    usual_minute = defaults[5 * MINUTE] // 5
    return {MINUTE: chosen.tpm_limit} | _grown(defaults, chosen.tpm_limit, usual_minute)


def _grown(defaults: dict[int, int], chosen: int, usual: int) -> dict[int, int]:
    """Defaults rise in proportion to a raised limit, which they would otherwise mask."""
    return {seconds: max(limit, limit * chosen // usual) for seconds, limit in defaults.items()}
