"""The kinds of output item that hold one growing text."""

from dataclasses import dataclass, field

from tollgate.base.types import Json


@dataclass(frozen=True)
class Prose:
    """The names that one kind goes by, in its item and in its events."""

    id_prefix: str
    item: Json
    parts: str
    part: Json
    text: str
    index: str
    part_event: str
    text_event: str
    extras: Json = field(default_factory=dict)


_MESSAGE = {"type": "message", "role": "assistant"}
TEXT = Prose(
    id_prefix="msg",
    item=_MESSAGE,
    parts="content",
    part={"type": "output_text", "annotations": [], "logprobs": []},
    text="text",
    index="content_index",
    part_event="content_part",
    text_event="output_text",
    extras={"logprobs": []},
)
REFUSAL = Prose(
    id_prefix="msg",
    item=_MESSAGE,
    parts="content",
    part={"type": "refusal"},
    text="refusal",
    index="content_index",
    part_event="content_part",
    text_event="refusal",
)
THOUGHT = Prose(
    id_prefix="rs",
    item={"type": "reasoning"},
    parts="summary",
    part={"type": "summary_text"},
    text="text",
    index="summary_index",
    part_event="reasoning_summary_part",
    text_event="reasoning_summary_text",
)
