"""The tools and items that tests send to /v1/responses, and reading its replies."""

from tests.inference.support import data_of
from tests.providers.reference import assert_openai_schema

NOTHING = {"type": "object", "properties": {}}
GRAMMAR = {"type": "grammar", "syntax": "lark", "definition": 'start: "*** Begin Patch"'}
PATCH = {"type": "custom", "name": "apply_patch", "description": "Edits.", "format": GRAMMAR}
SLEEP = {"type": "function", "name": "sleep", "parameters": NOTHING, "strict": False}
CLOCK = {"type": "namespace", "name": "clock", "description": "Time.", "tools": [SLEEP]}
SEARCH = {"type": "tool_search", "execution": "client", "parameters": NOTHING}
WEATHER = {"type": "function", "name": "weather", "parameters": {"type": "object"}}


def result_of(asked):
    return {"type": "function_call_output", "call_id": asked["call_id"], "output": "Sun"}


def said(body):
    return body["output"][-1]["content"][0]["text"]


def with_part(**part):
    return {"input": [{"role": "user", "content": [part]}]}


def checked_events(reply):
    events = data_of(reply)
    assert [event["sequence_number"] for event in events] == list(range(len(events)))
    named = [line[7:] for line in reply.text.split("\n") if line.startswith("event: ")]
    assert named == [event["type"] for event in events]
    for event in events:
        assert_openai_schema("ResponseStreamEvent", event)
    return events
