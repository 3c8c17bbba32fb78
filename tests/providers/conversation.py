"""One chat request with every kind of content, and what clients send back of an answer."""

from tests.providers.calls import function, tool_call
from tests.providers.ordinary import PNG

PDF = "JVBERi0xLjQK"
CONVERSATION = {
    "messages": [
        {"role": "system", "content": "Be brief."},
        {"role": "developer", "content": [{"type": "text", "text": "Use metric."}]},
        {
            "role": "user",
            "content": [
                {"type": "text", "text": "Weather here?"},
                {"type": "text", "text": " "},
                {"type": "image_url", "image_url": {"url": f"data:image/png;base64,{PNG}"}},
                {"type": "file", "file": {"file_data": f"data:application/pdf;base64,{PDF}"}},
            ],
        },
        {
            "role": "assistant",
            "content": "",
            "tool_calls": [tool_call("c1"), tool_call("c2", "time", "")],
        },
        {"role": "tool", "tool_call_id": "c2", "content": "Noon"},
        {"role": "tool", "tool_call_id": "c1", "content": "Rain"},
        {"role": "user", "content": "Thanks"},
    ],
    "tools": [function("weather", description="Looks outside")],
    "tool_choice": {"type": "function", "function": {"name": "weather"}},
    "max_completion_tokens": 300,
    "temperature": 0,
    "stop": "END",
}


def schema_format(schema):
    return {"type": "json_schema", "json_schema": {"name": "x", "schema": schema, "strict": True}}


def standard_fields(message):
    return {name: message.get(name) for name in ("role", "content", "tool_calls")}
