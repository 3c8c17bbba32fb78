"""The offers that can serve a request, each with the form in which it would be sent."""

from dataclasses import dataclass

from tollgate.base.errors import ApiError, Invalid
from tollgate.inference.caller import Caller
from tollgate.inference.exchange import Ask, Exchange
from tollgate.inference.routing import Offer


@dataclass(frozen=True, slots=True)
class Choice:
    offer: Offer
    exchange: Exchange
    # By the client's names.
    adjusted: list[str]


def able_to_serve(caller: Caller, ask: Ask, offers: list[Offer]) -> list[Choice]:
    """Those that can express the request. With none, the first one's reason is raised."""
    able, refusals = [], []
    for offer in offers:
        try:
            able.append(_choice(caller, ask, offer))
        except Invalid as refusal:
            refusals.append(refusal)
    if not able:
        raise refusals[0]
    return able


def name_for_client(error: ApiError, exchange: Exchange) -> None:
    error.param = error.param and exchange.own_name(error.param)


def _choice(caller: Caller, ask: Ask, offer: Offer) -> Choice:
    target = offer.target()
    exchange = ask.choose(target)
    try:
        adjusted = [exchange.own_name(field) for field in exchange.check(target)]
    except Invalid as refusal:
        name_for_client(refusal, exchange)
        raise
    caller.refuse_if_strict(adjusted)
    return Choice(offer, exchange, adjusted)
