"""Tells from a provider's error whose fault it is. Only the request's is not worth another try."""

import re
from typing import Literal

Fault = Literal["request", "length", "key", "account", "rate", "timeout", "server"]

# The patterns are compiled at the first failure, so that no cold start waits for that.
_LENGTH_CODES = {
    *("context_length_exceeded", "exceed_context_size_error", "invalid_request_prompt_too_long"),
}
_TOO_LONG = (
    r"(prompt|input) is too long|maximum (context|prompt|model|input) length|too many input tokens"
    r"|exceeds?( the| this)?( model.s| available| maximum)* (context|token limit)"
    r"|context (length|window|size|limit)( is| was| has been)? exceeded"
    r"|input token count.{0,40} exceeds|reduce the length of the messages"
    r"|longer than the (model.s )?(maximum|context)|expected maxlength: \d+, actual"
    r"|exceeded (the )?(model token limit|max context)|prompt (too long|exceeds max length)"
    r"|greater than the context length|context window exceeds|range of input length should be"
    r"|prompt token count of \d+ exceeds|configured context size is|`inputs` tokens \+ `max_new"
)
_ACCOUNT_CODES = {
    *("insufficient_quota", "billing_error", "billing_not_active", "billing_hard_limit_reached"),
    *("model_not_found", "model_decommissioned", "invalid_model", "unknown_model"),
    *("organization_restricted", "account_deactivated", "blocked_api_access"),
    *("FAILED_PRECONDITION", "OperationNotSupported", "exceeded_current_quota_error"),
    *("Arrearage", "model_terms_required"),
}
_NO_MONEY = (
    r"credit balance|insufficient (balance|credit|funds)|(out of|any|available|more) credits"
    r"|credits (are|have been) (depleted|exhausted)|spend(ing)? (limit|cap)|api usage limits"
    r"|billing (hard limit|account|is not|to be enabled)|payment (required|method|instrument)"
)
_NO_ACCESS = (
    r"(not|n.t) have access|not authorized to perform|access to .{0,60} (denied|not allowed)"
    r"|(organization|account) (has been|is|must be|was) (disabled|suspended|restricted|verified)"
    r"|model identifier is invalid|on-demand throughput isn|use case details|operation not allowed"
    r"|not (yet )?available for this subscription"
    r"|location is not supported|model not (found|exist)|invalid model|not a valid model"
    r"|model .{0,80}(does not exist|decommissioned|end of its life|no longer available)"
)
_OF_THE_ACCOUNT = f"{_NO_MONEY}|{_NO_ACCESS}"
# A caller's own words come back in these, and must not be able to put a key to rest.
_ECHO = r"extra inputs|unrecognized|unknown (name|field|parameter)|invalid value"
_QUOTED = r"(?<!\w)(['`]).{0,200}?\1(?!\w)"
# Any other 404 is about the model, which another provider may have.
_NAMED_BY_CALLER = r"^(item|previous response|response) with id .{0,200} not found"
_FLAGGED = r"flagged|moderation|violates usage guidelines"


def fault_in(status: int, codes: set[str], said: str, *, bad_key: bool) -> Fault:
    """`codes` are the error's code and type, and `said` its message."""
    said = said.lower()
    if status == 401 or (bad_key and status == 400):
        return "key"
    if codes & _LENGTH_CODES or (status in (400, 413, 422, 500) and re.search(_TOO_LONG, said)):
        return "length"
    if status == 404 and re.search(_NAMED_BY_CALLER, said):
        return "request"
    if codes & _ACCOUNT_CODES or _speaks_of_account(status, said):
        return "account"
    if bad_key:
        return "key"
    if status == 429 or "rate_limit_exceeded" in codes:  # Groq's is also a 413.
        return "rate"
    if status in (400, 413, 422) or (status == 403 and re.search(_FLAGGED, said)):
        return "request"
    if status in (408, 504):
        return "timeout"
    return "server" if status >= 500 else "account"


def _speaks_of_account(status: int, said: str) -> bool:
    if status == 429 or status >= 500:
        return bool(re.search(_NO_MONEY, said))
    return not re.search(_ECHO, said) and bool(
        re.search(_OF_THE_ACCOUNT, re.sub(_QUOTED, "", said))
    )
