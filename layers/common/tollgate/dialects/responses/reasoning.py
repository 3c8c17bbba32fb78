"""Carries a provider's `reasoning_content` to the client and back, as `encrypted_content`.

DeepSeek and others want it again beside the tool calls that it led to, while providers that never
sent the field refuse it. It is only encoded: the same text is in the item's summary.
"""

from base64 import urlsafe_b64decode, urlsafe_b64encode

from tollgate.providers.signatures import PACKED


def pack_reasoning(text: str) -> str:
    return PACKED + urlsafe_b64encode(text.encode()).decode()


def unpack_reasoning(packed: object) -> str:
    """Nothing for reasoning from elsewhere, which no chat API can take."""
    if not (isinstance(packed, str) and packed.startswith(PACKED)):
        return ""
    try:
        return urlsafe_b64decode(packed.removeprefix(PACKED)).decode()
    except ValueError:
        return ""
