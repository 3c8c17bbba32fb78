"""Makes the scripted server refuse what a vendor refuses.

model = serve_strictly("anthropic", "claude-sonnet-5", provider, tenant)
provider.enqueue(strictly("anthropic", says("anthropic", calls=[("weather", {})])))
"""

import re
from urllib.parse import unquote

from tests.providers.strict import compatible
from tests.providers.strict.bedrock import check_converse
from tests.providers.strict.claude import check_messages
from tests.providers.strict.gemini import check_generate
from tests.providers.strict.rules import Refused
from tests.support.provider import Reply
from tests.support.vendors import says, serve_as

_CHAT_RULES = {
    "openai": compatible.check_openai,
    "azure": compatible.check_openai,
    "mistral": compatible.check_mistral,
    "deepseek": compatible.check_deepseek,
    "groq": compatible.check_groq,
    "xai": compatible.check_xai,
    "openrouter": compatible.check_openrouter,
}


def protocol_of(vendor):
    return vendor if vendor in ("anthropic", "gemini", "bedrock", "azure") else "openai"


def check(vendor, path, body):
    """Raises `Refused` if the vendor would answer 400 to this body at this path."""
    path = unquote(path.partition("?")[0])
    if vendor == "anthropic":
        check_messages(body)
    elif vendor == "gemini":
        check_generate(re.search(r"models/(.+):", path)[1], body)
    elif vendor == "bedrock":
        check_converse(re.search(r"/model/(.+)/", path)[1], body)
    elif not path.endswith("/responses"):
        _CHAT_RULES[vendor](body)
    elif vendor in ("openai", "azure"):
        compatible.check_responses(body)


def strictly(vendor, reply=None):
    """A reply for `enqueue` or `always`: the vendor's 400, or else `reply`, which says "Hi"."""

    def answer(request):
        try:
            check(vendor, request.path, request.json)
        except Refused as refusal:
            error = {"type": "invalid_request_error", "message": str(refusal)}
            return Reply({"type": "error", "error": error}, 400)
        return reply or says(protocol_of(vendor), "Hi")

    return answer


def serve_strictly(vendor, upstream, provider, tenant, **fields):
    provider.always(strictly(vendor))
    return serve_as(protocol_of(vendor), provider, tenant, upstream, **fields)
