"""Any vendor's reasoning as Anthropic's thinking blocks, and back, with nothing stored.

A block's `signature` or `data` is opaque to the client, so it carries the vendor's own record.
"""

from tollgate.base.types import Json
from tollgate.providers import signatures

# Clients expect a signature on every block. This one keeps the block from being sent to Claude.
UNSIGNED = signatures.pack({"type": "reasoning.text", "format": "openai"})


def seal(detail: Json) -> str:
    """What a block carries for one of chat's `reasoning_details`.

    Anthropic's own signature goes as it is, unless a digest of what it is bound to must come back.
    """
    if detail.get("format") == "anthropic" and "prefix" not in detail:
        return str(detail.get("signature") or detail.get("data"))
    return signatures.pack(detail)


def detail_in(block: Json) -> Json | None:
    """None for reasoning that no vendor signed."""
    is_redacted = block["type"] == "redacted_thinking"
    opaque = block.get("data" if is_redacted else "signature")
    if not isinstance(opaque, str) or opaque in ("", UNSIGNED):
        return None
    if signatures.is_packed(opaque):
        return signatures.unpack(opaque)
    if is_redacted:
        return {"type": "reasoning.encrypted", "data": opaque, "format": "anthropic"}
    text = block.get("thinking") or ""
    return {"type": "reasoning.text", "text": text, "signature": opaque, "format": "anthropic"}
