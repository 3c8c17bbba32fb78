"""What clients send by default is served, on mocks that refuse what their vendors refuse."""

import json

import pytest

from tests.providers.calls import ask, fitted, function, streamed_or_not, tool_call
from tests.providers.dialects import Answer
from tests.providers.ordinary import ODD_NAME, PLACE
from tests.providers.strict.mock import serve_strictly
from tests.providers.vendor_sdks import HELLO
from tollgate.providers.adjustments import header_value

TOOLS = [function("weather")]


@pytest.mark.parametrize(
    ("vendor", "upstream", "body", "adjusted"),
    [
        ("anthropic", "claude-sonnet-5", {"temperature": 0.1, "seed": 7}, "seed,temperature"),
        ("bedrock", "us.anthropic.claude-opus-4-7", {"temperature": 0}, "temperature"),
        ("anthropic", "claude-sonnet-4-5", {"temperature": 0.7, "top_p": 0.9}, "top_p"),
        ("openai", "gpt-5", {"reasoning_effort": "none"}, "reasoning_effort"),
        ("mistral", "mistral-small-latest", {"user": "ana", "seed": 7}, "user"),
    ],
)
def test_a_hint_is_adjusted_and_named_or_refused_if_strict(
    tenant, provider, vendor, upstream, body, adjusted
):
    body = body | {"model": serve_strictly(vendor, upstream, provider, tenant).slug}
    body["messages"] = HELLO

    reply = tenant.http.post("/v1/chat/completions", json=body)
    strict = tenant.http.post(
        "/v1/chat/completions", json=body, headers={"tollgate-strict": "true"}
    )

    assert (reply.status_code, reply.headers["tollgate-adjusted"]) == (200, adjusted)
    assert (strict.status_code, strict.json()["error"]["param"]) == (422, adjusted.split(",")[0])
    assert len(provider.requests) == 1


@pytest.mark.parametrize(
    ("vendor", "model", "body", "adjusted"),
    [
        ("anthropic", "claude-opus-5", {"verbosity": "low"}, ["verbosity"]),
        ("anthropic", "claude-opus-5", {"temperature": 1, "top_p": 1, "store": False}, []),
        ("anthropic", "claude-haiku-4-5", {"temperature": 1.5}, ["temperature"]),
        ("anthropic", "claude-haiku-4-5", {"tools": [{"type": "web_search"}]}, ["tools[0]"]),
        (
            "anthropic",
            "claude-haiku-4-5",
            {"reasoning_effort": "low", "max_tokens": 1024, "temperature": 0},
            ["reasoning_effort"],
        ),
        ("gemini", "gemini-2.5-flash", {"presence_penalty": 1}, ["presence_penalty"]),
        ("gemini", "gemini-3.7-flash", {"top_p": 0.5, "user": "ana"}, ["top_p", "user"]),
        ("openai", "gpt-5.2", {"temperature": 0.2}, []),
        ("openai", "gpt-5.2", {"temperature": 0.2, "reasoning_effort": "low"}, ["temperature"]),
        (
            "openai",
            "gpt-4o",
            {"reasoning_effort": "low", "top_k": 1},
            ["reasoning_effort", "top_k"],
        ),
        ("openai", "gpt-5.6-sol", {"tools": TOOLS}, ["reasoning_effort"]),
        ("bedrock", "meta.llama3-70b", {"top_k": 5}, ["top_k"]),
        ("mistral", "mistral-small-latest", {"service_tier": "priority", "watermarking": True}, []),
        (
            "mistral",
            "mistral-small-latest",
            {"top_k": 5, "service_tier": "flex"},
            ["top_k", "service_tier"],
        ),
        ("groq", "groq/compound", {"exclude_domains": ["example.com"]}, []),
    ],
)
def test_only_what_must_change_is_named(vendor, model, body, adjusted):
    assert list(fitted(vendor, model, **body)[1]) == adjusted


@pytest.mark.parametrize(
    ("vendor", "model", "asked", "sent"),
    [
        ("openai", "gpt-5", "none", '"reasoning_effort": "minimal"'),
        ("openai", "gpt-5.1", "minimal", '"reasoning_effort": "low"'),
        ("openai", "o3", "max", '"reasoning_effort": "high"'),
        ("anthropic", "claude-sonnet-4-6", "xhigh", '"effort": "high"'),
        ("anthropic", "claude-opus-5-5", "none", '"effort": "low"'),
        ("gemini", "gemini-3.1-pro-preview", "none", '"thinkingLevel": "LOW"'),
        ("gemini", "gemini-2.5-pro", "none", '"thinkingBudget": 512'),
        ("deepseek", "deepseek-flash", "medium", '"reasoning_effort": "high"'),
        ("xai", "grok-4.6", "none", '"reasoning_effort": "low"'),
    ],
)
def test_an_effort_moves_to_the_nearest_level(vendor, model, asked, sent):
    body, adjusted = fitted(vendor, model, reasoning_effort=asked)
    assert sent in json.dumps(body)
    assert adjusted == ("reasoning_effort",)


@pytest.mark.parametrize(("model", "sent"), [("qwen3.8-27b", "low"), ("qwen3-32b", None)])
def test_only_the_newer_qwen_has_levels_at_groq(model, sent):
    body, _ = fitted("groq", f"qwen/{model}", provider_slug="groq", reasoning_effort="low")
    assert body.get("reasoning_effort") == sent


def test_other_vendors_ways_of_asking_for_reasoning_are_translated():
    body, adjusted = fitted("openai", "gpt-5", thinking={"type": "enabled", "budget_tokens": 20000})
    assert (body["reasoning_effort"], adjusted) == ("high", ())
    body, _ = fitted("anthropic", "claude-sonnet-5-5", reasoning={"enabled": False})
    assert body["thinking"] == {"type": "between_tools"}


def test_a_developer_message_reaches_deepseek_as_a_system_message():
    messages = [{"role": "developer", "content": "Be brief."}, *HELLO]
    body, adjusted = fitted("deepseek", "deepseek-v4-pro", messages=messages)
    assert (body["messages"][0]["role"], adjusted) == ("system", ())
    assert fitted("openai", "gpt-5", messages=messages)[0]["messages"] == messages


@pytest.mark.parametrize(
    ("choice", "sent"),
    [({"type": "auto"}, "auto"), ("any", "any"), ({"type": "tool", "name": "weather"}, "tool")],
)
def test_other_forms_of_tool_choice_are_read(choice, sent):
    body, adjusted = fitted("anthropic", "claude-opus-5", tools=TOOLS, tool_choice=choice)
    assert (body["tool_choice"]["type"], adjusted) == (sent, ())


def test_a_forced_tool_outranks_reasoning_or_else_is_asked_for_in_words():
    asked = {"tools": TOOLS, "tool_choice": function("weather")}
    body, adjusted = fitted("deepseek", "deepseek-flash", **asked)
    assert (body["thinking"], adjusted) == ({"type": "disabled"}, ("reasoning_effort",))
    body, adjusted = fitted("anthropic", "claude-sonnet-5-5", **asked)
    assert "calling the tool `weather`" in body["messages"][-1]["content"][-1]["text"]
    assert adjusted == ("tool_choice",)


@streamed_or_not
@pytest.mark.parametrize(
    ("protocol", "model"), [("gemini", None), ("bedrock", None), ("openai", "o3")]
)
def test_one_call_at_most_where_parallel_calls_cannot_be_turned_off(
    wire, protocol, model, streamed
):
    answer = Answer(calls=(("weather", {"city": "Oslo"}), ("weather", {"city": "Rome"})))
    asked = {"tools": TOOLS, "parallel_tool_calls": False, "model": model}

    choice, _ = ask(wire, protocol, answer, streamed=streamed, **asked)

    (call,) = choice["message"]["tool_calls"]
    assert json.loads(call["function"]["arguments"]) == {"city": "Oslo"}
    assert choice["finish_reason"] == "tool_calls"


@streamed_or_not
@pytest.mark.parametrize(
    ("protocol", "model", "stop", "text", "kept"),
    [
        ("openai", "gpt-5", "Observation:", "Act. Observation: fog", "Act. "),
        ("openai", "grok-4.6", ["END"], "It never ends, EN", "It never ends, EN"),
        ("anthropic", None, ["\n"], "One\nTwo", "One"),
    ],
)
def test_the_answer_ends_at_a_stop_that_the_model_does_not_take(
    wire, protocol, model, stop, text, kept, streamed
):
    choice, _ = ask(wire, protocol, Answer(text), streamed=streamed, model=model, stop=stop)
    assert not {"stop", "stop_sequences"} & set(wire.last.body)
    assert (choice["message"]["content"], choice["finish_reason"]) == (kept, "stop")


@streamed_or_not
def test_a_tool_whose_name_the_model_refuses_keeps_it_for_the_caller(wire, streamed):
    tools = [function(ODD_NAME)]
    name = fitted("openai", "gpt-4o", tools=tools)[0]["tools"][0]["function"]["name"]
    choice, _ = ask(wire, "openai", Answer(calls=((name, {}),)), streamed=streamed, tools=tools)
    assert choice["message"]["tool_calls"][0]["function"]["name"] == ODD_NAME


def test_a_union_at_a_tools_root_is_folded_into_one_object():
    by_code = {"properties": {"city": {"type": "integer"}, "zip": {}}, "required": ["city", "zip"]}
    schema = {"anyOf": [{"$ref": "#/$defs/Place"}, by_code], "$defs": {"Place": PLACE}}

    body, _ = fitted("anthropic", "claude-opus-5", tools=[function("find", parameters=schema)])

    folded = body["tools"][0]["input_schema"]
    either = {"anyOf": [{"type": "string"}, {"type": "integer"}]}
    assert (folded["properties"], folded["required"]) == ({"city": either, "zip": {}}, ["city"])
    assert '[["city"],["city","zip"]]' in folded["description"]


def test_a_schema_that_refers_to_itself_is_sent_but_not_enforced():
    looping = {
        "anyOf": [{"$ref": "#/$defs/A"}],
        "$defs": {"A": {"allOf": [{"$ref": "#/$defs/A"}] * 9}},
    }
    tree = {"type": "object", "properties": {"child": {"$ref": "#"}}}
    tools = [function("a", parameters=looping), function("b", parameters=tree, strict=True)]
    body, adjusted = fitted("anthropic", "claude-opus-5", tools=tools)
    assert body["tools"][1] == {"name": "b", "input_schema": tree}
    assert adjusted == ("tools.strict",)


def test_a_pattern_that_the_vendor_cannot_compile_is_described():
    odd = {"propertyNames": {"pattern": r"^\p{L}+$"}, "patternProperties": {"^(?!x)": {}}}
    plain = {"pattern": "^[a-z]+$"}
    schema = {"type": "object", "properties": {"pattern": plain, "tags": odd}}

    body, adjusted = fitted("openai", "gpt-4o", tools=[function("save", parameters=schema)])

    described = {
        "propertyNames": {"description": r"Must match ^\p{L}+$"},
        "description": 'Properties by pattern: {"^(?!x)":{}}',
    }
    sent = body["tools"][0]["function"]["parameters"]["properties"]
    assert (sent, adjusted) == ({"pattern": plain, "tags": described}, ("tools.pattern",))


def test_strict_tools_past_claudes_limit_are_ordinary_ones():
    tools = [function(f"f{number}", strict=True) for number in range(22)]
    body, _ = fitted("anthropic", "claude-opus-5", tools=tools)
    assert [bool(tool.get("strict")) for tool in body["tools"]] == [True] * 20 + [False] * 2


def test_a_schema_is_described_to_a_model_that_has_only_a_json_mode():
    shape = {"type": "json_schema", "json_schema": {"name": "x", "schema": PLACE}}
    body, adjusted = fitted("deepseek", "deepseek-flash", response_format=shape)
    assert json.loads(body["messages"][0]["content"].partition(": ")[2]) == PLACE
    assert adjusted == ("response_format",)


def step(call_id, arguments="{}"):
    asked = {"role": "assistant", "tool_calls": [tool_call(call_id, arguments=arguments)]}
    return [asked, {"role": "tool", "tool_call_id": call_id, "content": "Rain"}]


def test_a_call_that_was_cut_off_keeps_what_can_be_read():
    body, adjusted = fitted("anthropic", "claude-opus-5", messages=HELLO + step("c", '{"city":"Ly'))
    assert (body["messages"][1]["content"][0]["input"], adjusted) == ({"city": "Ly"}, ("messages",))


@pytest.mark.parametrize(("vendor", "model"), [("openai", "gpt-4o"), ("mistral", "codestral-2508")])
def test_ids_are_mapped_alike_in_call_and_result_and_on_every_turn(vendor, model):
    history = HELLO + step("x" * 46)
    first, adjusted = fitted(vendor, model, messages=history)
    later, _ = fitted(vendor, model, messages=history + step("x" * 46))
    _, call, result, again, _ = later["messages"]
    assert call["tool_calls"][0]["id"] == result["tool_call_id"] != again["tool_calls"][0]["id"]
    assert (later["messages"][:3], adjusted) == (first["messages"], ())


def test_a_result_that_came_late_follows_its_call():
    call, result = step("c")
    body, _ = fitted("openai", "gpt-4o", messages=[*HELLO, call, *HELLO, result])
    assert [each["role"] for each in body["messages"]] == ["user", "assistant", "tool", "user"]


def test_a_prefill_stays_only_where_the_model_goes_on_with_it():
    messages = [*HELLO, {"role": "assistant", "content": "Once "}]
    body, adjusted = fitted("anthropic", "claude-haiku-4-5", messages=messages)
    assert (body["messages"][-1]["content"][0]["text"], adjusted) == ("Once", ())
    body, adjusted = fitted("anthropic", "claude-sonnet-4-6", messages=messages)
    assert (body["messages"][-1]["role"], adjusted) == ("user", ("messages",))


def test_an_unknown_server_gets_what_was_sent(wire):
    marked = {"role": "user", "content": "Hi", "cache_control": {"type": "ephemeral"}}
    body = {"messages": [marked], "temperature": 3, "thinking": {"type": "on"}, "stop": [" "] * 9}
    ask(wire, "openai", Answer("Hi"), model="qwen3:8b", **body)
    assert wire.last.body == body | {"model": "qwen3:8b"}


def test_any_name_that_a_caller_gives_a_field_fits_in_a_header():
    value = header_value(["a\r\nb: é,c", "", *(f"{n}{'x' * 999}" for n in range(999))])
    assert value.startswith("a__b____c,_,0xx") and len(value) < 1500
