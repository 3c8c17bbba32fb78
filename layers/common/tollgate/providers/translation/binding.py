"""The newest Claude models refuse signed thinking once anything before it has changed.

So each block leaves with a digest of what came before it, and is left out if it comes back after
anything else. Cache points are no part of that: they may move.
"""

import hashlib

from pydantic_core import to_json

from tollgate.providers.translation.content import Media, Text
from tollgate.providers.translation.conversation import Call, Part, Reasoning, Result, Turn
from tollgate.providers.translation.prompt import Prompt


def digest_after(request_digest: str, said: str) -> str:
    """Of a request, and of the text with which its answer began."""
    return hashlib.sha256(f"{request_digest}{said}".encode(errors="replace")).hexdigest()[:16]


def drop_stale_thinking(prompt: Prompt) -> None:
    """Call it once the tools and instructions are final. Sets `prompt.digest`."""
    tools = [(tool.name, tool.description, tool.schema, tool.strict) for tool in prompt.tools]
    so_far = hashlib.sha256(to_json([tools, [text.text for text in prompt.system]]))
    has_changed = False
    for turn in prompt.turns:
        if turn.role == "assistant":
            has_changed = _keep_fresh(turn, so_far.hexdigest(), has_changed)
        so_far.update(to_json([turn.role, list(map(_essence, turn.parts))]))
    prompt.digest = so_far.hexdigest()


def _keep_fresh(turn: Turn, request_digest: str, has_changed: bool) -> bool:
    """A block with no digest is trusted until another has shown that the history was changed."""
    kept: list[Part] = []
    said = ""
    for part in turn.parts:
        if isinstance(part, Text):
            said += part.text
        elif isinstance(part, Reasoning):
            is_fresh = part.prefix == digest_after(request_digest, said)
            if not is_fresh and (part.prefix or has_changed):
                has_changed = True
                continue
        kept.append(part)
    turn.parts = kept
    return has_changed


def _essence(part: Part) -> object:
    match part:
        case Text():
            return part.text
        case Media():
            return [part.mime_type, part.data, part.url]
        case Reasoning():
            return [part.signature]
        case Call():
            return [part.id, part.name, part.arguments]
        case Result():
            return [part.call.id, part.failed, *map(_essence, part.content)]
