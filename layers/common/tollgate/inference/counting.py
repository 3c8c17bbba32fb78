"""The provider's own count of a request's input tokens, which is free."""

import time

from tollgate.inference.caller import Caller
from tollgate.inference.choices import Choice, name_for_client
from tollgate.infra import vault
from tollgate.providers.model import ProviderError

_PATIENCE_SECONDS = 5.0


def providers_count(caller: Caller, choice: Choice) -> int | None:
    """None if it has no count or fails to give one. Its refusal of the request is raised."""
    offer, key = choice.offer, choice.offer.keys[0]
    deadline = min(caller.deadline, time.monotonic() + _PATIENCE_SECONDS)
    try:
        target = offer.target(vault.unseal(caller.store, key.id, key.secret))
        return choice.exchange.count(target, deadline)
    except vault.BrokenSeal:
        return None
    except ProviderError as failure:
        # What refuses a translation may be the counting route alone, as at Bedrock.
        if failure.status != 400 or choice.exchange.dialect == "chat":
            return None
        name_for_client(failure, choice.exchange)
        raise
