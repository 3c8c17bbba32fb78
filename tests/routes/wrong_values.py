"""Sound bodies, and sending them with one value at a time made wrong."""

import json
import os
import random

from tests.support.provider import error

# For each body and destination. With `FUZZ_DEPTH=deep`, all of them: some thousands in all.
SAMPLE = {"quick": 12, "ci": 40, "deep": None}[os.environ.get("FUZZ_DEPTH", "quick")]
WRONG = (None, True, -1, 10**30, 1e308, "", "x\0", [], [None], [[]], {}, {"type": []})
LEFT_OUT = object()

IMAGE = "data:image/png;base64,aGk="
SCHEMA = {
    "type": "object",
    "properties": {"a": {"$ref": "#/$defs/a"}, "b": {"type": "string", "pattern": "b+"}},
    "required": ["a"],
    "$defs": {"a": {"anyOf": [{"enum": [1]}]}},
}
FUNCTION = {"name": "look", "description": "Looks.", "parameters": SCHEMA, "strict": True}
CALL = {"name": "look", "arguments": '{"a": 1}'}
CONVERSATION = {
    "messages": [
        {"role": "system", "content": [{"type": "text", "text": "Be brief."}]},
        {
            "role": "user",
            "name": "a",
            "content": [{"type": "image_url", "image_url": {"url": IMAGE, "detail": "low"}}],
        },
        {
            "role": "assistant",
            "content": "Hm.",
            "reasoning_content": "So.",
            "reasoning_details": [{"type": "reasoning.text", "text": "So.", "signature": "s"}],
            "tool_calls": [{"id": "c", "type": "function", "function": CALL}],
        },
        {"role": "tool", "tool_call_id": "c", "content": "Seen."},
    ],
    "tools": [{"type": "function", "function": FUNCTION}],
    "temperature": 1,
    "max_completion_tokens": 5000,
    "stream": False,
}
CHAT = CONVERSATION | {
    "tool_choice": {"type": "function", "function": {"name": "look"}},
    "response_format": {"type": "json_schema", "json_schema": {"name": "a", "schema": SCHEMA}},
    "stop": ["End"],
    "service_tier": "auto",
    "metadata": {"a": "b"},
    "user": "a",
}


def paths_in(value, path=()):
    if isinstance(value, dict | list):
        for step in value if isinstance(value, dict) else range(len(value)):
            yield (*path, step)
            yield from paths_in(value[step], (*path, step))


def with_value(body, path, value):
    parent = changed = json.loads(json.dumps(body))
    for step in path[:-1]:
        parent = parent[step]
    if value is LEFT_OUT:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return changed


def server_errors(send, body, seed):
    changes = [(path, value) for path in paths_in(body) for value in (*WRONG, LEFT_OUT)]
    chosen = random.Random(seed).sample(changes, SAMPLE) if SAMPLE else changes
    return [change for change in chosen if send(with_value(body, *change)).status_code >= 500]


def assert_copes(provider, client, path, model, body, seed):
    def send(fields):
        return client.post(path, json={"model": model, **fields})

    provider.always(error(400))
    sound = send(body)
    assert len(provider.requests) == 1, sound.text
    assert server_errors(send, body, seed) == []
