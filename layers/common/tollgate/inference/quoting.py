"""A provider's reason for a failure, without what it quotes of the prompt."""

import re
from collections.abc import Iterator
from itertools import groupby

from tollgate.base.types import Json

_LONGEST_REASON = 400
# Shorter runs of text are in any prompt by chance, unless they are quoted or are a whole value.
_RUN, _SHORTEST_VALUE = 12, 4
_QUOTED = re.compile(r"""(?<!\w)(["'`])(?P<text>.+?)\1(?!\w)|(?P<escaped>(?:\\u[0-9a-fA-F]{4})+)""")
_PROMPT_FIELDS = ("messages", "input", "system", "instructions", "prediction", "tools", "metadata")
# These hold the format's own words, which a reason needs in order to make sense.
_KEYWORD_FIELDS = ("role", "type")
_MARK = "[prompt]"


def without_quotes(reason: str, body: Json) -> str:
    reason = reason[:_LONGEST_REASON]
    values = set(_texts([body.get(name) for name in _PROMPT_FIELDS]))
    prompt = "\0".join(values)
    spans = [(at, at + _RUN) for at in range(len(reason) - _RUN + 1)]
    spans += (found.span("text") for found in _QUOTED.finditer(reason) if found["text"])
    spans = [(start, end) for start, end in spans if reason[start:end] in prompt]
    spans += (found.span() for found in _QUOTED.finditer(reason) if found["escaped"])
    for value in values:
        if _SHORTEST_VALUE <= len(value) < _RUN and value in reason:
            spans += (found.span() for found in re.finditer(re.escape(value), reason))
    hidden = {at for start, end in spans for at in range(start, end)}
    runs = groupby(range(len(reason)), hidden.__contains__)
    return "".join(_MARK if hides else "".join(reason[at] for at in run) for hides, run in runs)


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list):
        for member in value:
            yield from _texts(member)
    elif isinstance(value, dict):
        yield from _texts([value[name] for name in value if name not in _KEYWORD_FIELDS])
