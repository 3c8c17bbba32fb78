"""What OpenAI's two APIs refuse, and what the vendors that copy its chat API do."""

import re

from tests.providers.strict.rules import (
    FOREIGN,
    among,
    by_prefix,
    everywhere,
    json_object,
    need,
    one_object,
    only,
    shaped,
    within,
    without,
)

_BASIC = """model messages stream temperature top_p stop tools tool_choice response_format
    frequency_penalty presence_penalty parallel_tool_calls n reasoning_effort"""
_OPENAI_FIELDS = f"""{_BASIC} max_completion_tokens stream_options seed user metadata store audio
    logprobs top_logprobs logit_bias modalities prediction prompt_cache_key prompt_cache_options
    prompt_cache_retention safety_identifier service_tier verbosity web_search_options moderation"""
# The efforts of each model, its default first.
_OPENAI_EFFORTS = {
    "o1 o3 o4": "medium low high",
    "gpt-5": "medium minimal low high",
    "gpt-5-pro": "high",
    "gpt-5.1": "none low medium high",
    "gpt-5.2 gpt-5.3 gpt-5.4": "none low medium high xhigh",
    "gpt-5.5": "medium none low high xhigh",
    "gpt-5.6 gpt-6-sol gpt-6-luna gpt-6.1-terra": "medium none low high xhigh max",
    "gpt-6": "medium low high xhigh max",
}
_HAS_BREAKPOINTS = ("gpt-5.6", "gpt-6")
_SAMPLERS = "top_p frequency_penalty presence_penalty logit_bias logprobs top_logprobs"
_NAME = r"[a-zA-Z0-9_-]{1,64}"


def check_openai(body):
    only(body, _OPENAI_FIELDS)
    model, effort = body["model"], body.get("reasoning_effort")
    reasons = _check_openai_model(body, effort, body.get("verbosity"))
    if by_prefix(_OPENAI_EFFORTS, model):
        without(body, "stop")
    if model.startswith("o"):
        without(body, "parallel_tool_calls")
    if (
        body.get("tools")
        and reasons
        and model.startswith(("gpt-5.4", "gpt-5.5", *_HAS_BREAKPOINTS))
    ):
        problem = f"Function tools with reasoning_effort are not supported for {model}."
        need(model.startswith("gpt-5.5") and not effort, f"{problem} Use /v1/responses.")
    need("search" in model or "web_search_options" not in body, "Web search is not supported.")
    need(body.get("store") or "metadata" not in body, "'metadata' is only allowed with 'store'.")
    for message in body["messages"]:
        need(message.get("tool_calls", True), "Invalid 'tool_calls': empty array.")
        shaped(message.get("name", "x"), r"[^\s<|\\/>]+", "messages.name")
        among(
            message["role"],
            "user assistant tool" if "o1-mini" in model else message["role"],
            "role",
        )
    _check_chat(body, call_id=r".{1,40}", stops=4, roles="developer")


def check_responses(body):
    without(body, "messages max_tokens stop seed top_k thinking reasoning_effort", "is unknown")
    effort = body.get("reasoning", {}).get("effort")
    _check_openai_model(body, effort, body.get("text", {}).get("verbosity"))
    if not by_prefix(_OPENAI_EFFORTS, body["model"]):
        need("reasoning.encrypted_content" not in body.get("include", ()), "No encrypted content.")
    for tool in body.get("tools", ()):
        if tool["type"] == "function":
            shaped(tool["name"], r"[a-zA-Z0-9_-]{1,128}", "tools.name")
            one_object(tool.get("parameters") or {"type": "object"})
    items = body["input"] if isinstance(body.get("input"), list) else []
    calls, outputs = [], []
    for item in items:
        if item.get("type") == "reasoning":
            sealed = item.get("encrypted_content") or ""
            need(not sealed.startswith((*FOREIGN, "bound")), "The content could not be verified.")
            need(sealed or body.get("store") is not False, "Items are not persisted.")
        elif item.get("type") in ("function_call", "function_call_output"):
            shaped(item["call_id"], r".{1,64}", "input.call_id")
            (calls if "name" in item else outputs).append(item["call_id"])
    is_whole = not (body.get("previous_response_id") or body.get("conversation"))
    need(set(calls) == set(outputs) or not is_whole, "No tool output found for a function call.")


def _check_openai_model(body, effort, verbosity):
    model = body["model"]
    efforts = by_prefix(_OPENAI_EFFORTS, model, "")
    among(effort, efforts, "reasoning_effort")
    need(verbosity in (None, "medium") or re.match(r"gpt-[5-9]", model), "No such verbosity.")
    within(body, "temperature", 2)
    reasons = bool(efforts) and (effort or efforts.split()[0]) != "none"
    if reasons:
        without(body, _SAMPLERS)
        need(body.get("temperature", 1) == 1, "'temperature' supports only the default.")
    for name in ("user", "safety_identifier", "prompt_cache_key"):
        need(len(body.get(name) or "") <= 64, f"Invalid '{name}': string too long.")
    for node in everywhere(body):
        without(node, "cache_control cachePoint", "is an unknown parameter")
        if not model.startswith(_HAS_BREAKPOINTS):
            without(node, "prompt_cache_breakpoint")
        need(node.get("type") != "array" or "items" in node, "array schema missing items")
        need(
            "\\p{" not in str(node.get("pattern")), "Invalid schema: the pattern is not a 'regex'."
        )
    return reasons


def check_mistral(body):
    more = "max_tokens random_seed safe_prompt prediction metadata prompt_cache_key"
    only(body, f"{_BASIC} {more} service_tier watermarking")
    among(body.get("service_tier"), "auto priority fast standard_only", "service_tier")
    efforts = {
        "mistral-small mistral-medium magistral": "none high",
        "mistral-large-4 mistral-large-latest": "low medium high",
    }
    among(body.get("reasoning_effort"), by_prefix(efforts, body["model"], ""), "reasoning_effort")
    within(body, "temperature", 1.5)
    need(body.get("temperature") != 0 or body.get("top_p", 1) == 1, "top_p must be 1 when greedy.")
    before = None
    for message in body["messages"]:
        only(message, "role content tool_calls tool_call_id prefix", "messages.")
        order = (before, message["role"])
        is_wrong = order in (("tool", "user"), ("tool", "system"), ("assistant", "system"))
        need(not is_wrong, f"Unexpected role '{message['role']}' after role '{before}'")
        before = message["role"]
    need(before != "assistant" or message.get("prefix"), "Expected last role User or Tool.")
    _check_chat(body, call_id=r"[a-zA-Z0-9]{9}", stops=1000, closed=True)


def check_deepseek(body):
    among(body.get("reasoning_effort"), "low medium high xhigh max", "reasoning_effort")
    among(body.get("thinking", {}).get("type"), "enabled disabled", "thinking.type")
    among(body.get("response_format", {}).get("type"), "text json_object", "response_format")
    need(body.get("n", 1) == 1, "Invalid n value (currently only n = 1 is supported)")
    if body.get("thinking", {}).get("type") != "disabled":
        need(body.get("tool_choice", "auto") in ("auto", "none"), "No such tool_choice to think.")
        for message in body["messages"]:
            is_bare = message.get("tool_calls") and "reasoning_content" not in message
            need(not is_bare, "The `reasoning_content` in the thinking mode must be passed back.")
    for pattern in (str(node.get("pattern")) for node in everywhere(body.get("tools"))):
        need(not any(odd in pattern for odd in ("\\p{", "(?!", "\\u0000")), "Not a regex.")
    _check_text_only(body, "system assistant tool")
    _check_chat(body, call_id=r".+", stops=16)


def check_groq(body):
    more = "max_tokens max_completion_tokens stream_options seed user service_tier reasoning_format"
    only(body, f"{_BASIC} {more} search_settings include_domains exclude_domains")
    efforts = {
        "openai/gpt-oss": "low medium high",
        "qwen/": "none default",
        "qwen/qwen3.8": "none default low medium high",
    }
    among(body.get("reasoning_effort"), by_prefix(efforts, body["model"], ""), "reasoning_effort")
    among(body.get("service_tier"), "auto on_demand flex performance", "service_tier")
    need(body.get("n", 1) == 1, "'n' must be at most 1")
    if body["model"].startswith("llama-3"):
        among(body.get("response_format", {}).get("type"), "text json_object", "response_format")
    for message in body["messages"]:
        only(message, "role content tool_calls tool_call_id reasoning", "messages.")
    _check_text_only(body, "system assistant tool")
    _check_chat(body, call_id=r".+", stops=4, closed=True)


def check_xai(body):
    without(body, "stop frequency_penalty presence_penalty")
    efforts = {
        "grok-4.3": "none low medium high",
        "grok-4.5 grok-4.6": "low medium high",
        "grok-4.7": "low medium high xhigh",
    }
    among(body.get("reasoning_effort"), by_prefix(efforts, body["model"], ""), "reasoning_effort")
    _check_chat(body, call_id=r".+", stops=0)


def check_openrouter(body):
    """It drops the settings that a model lacks, but hands on the history as it is."""
    is_claude = "claude" in body["model"]
    if re.search(r"claude-\w+-(4\.[678]|5)", body["model"]):
        need(body["messages"][-1]["role"] != "assistant", "This model does not support prefill.")
    _check_pairs(body["messages"], r"[a-zA-Z0-9_-]+" if is_claude else r".+")


def _check_text_only(body, roles):
    for message in body["messages"]:
        is_list = isinstance(message.get("content"), list)
        need(not is_list or message["role"] not in roles.split(), "content must be a string")


def _check_chat(body, *, call_id, stops, roles="", closed=False):
    stop = body.get("stop") or []
    need(len([stop] if isinstance(stop, str) else stop) <= stops, "Too many stop sequences.")
    need(body.get("tools", True), "Invalid 'tools': empty array.")
    if "tools" not in body:
        without(body, "tool_choice parallel_tool_calls", "is only allowed with 'tools'")
    choice = body.get("tool_choice", "auto")
    need(choice in ("auto", "none", "required") or "function" in choice, "Invalid 'tool_choice'.")
    for tool in body.get("tools", ()):
        only(tool, "type function", "tools.")
        shaped(tool["function"]["name"], _NAME, "tools.function.name")
        one_object(tool["function"].get("parameters") or {"type": "object"})
    for message in body["messages"]:
        among(message["role"], f"system user assistant tool {roles}", "messages.role")
        need(message.get("content") is not None or "tool_calls" in message, "No content.")
        if message["role"] == "tool" and isinstance(message["content"], list):
            need(all(part["type"] == "text" for part in message["content"]), "Images need a user.")
        for call in message.get("tool_calls", ()):
            shaped(call["function"]["name"], _NAME, "tool_calls.function.name")
            if closed:
                only(call, "id type function index", "tool_calls.")
                only(call["function"], "name arguments", "tool_calls.function.")
    for node in everywhere(body["messages"]):
        without(node, "cache_control", "is unsupported")
    _check_pairs(body["messages"], call_id)


def _check_pairs(messages, call_id):
    waiting = []
    for message in messages:
        if message["role"] == "tool":
            need(message["tool_call_id"] in waiting, "A tool message must answer a tool call.")
            waiting.remove(message["tool_call_id"])
            continue
        need(not waiting, "Each 'tool_call_id' must be answered by a tool message.")
        for call in message.get("tool_calls") or ():
            shaped(call["id"], call_id, "tool_calls.id")
            json_object(call["function"]["arguments"] or "{}")
            waiting.append(call["id"])
    need(not waiting, "Each 'tool_call_id' must be answered by a tool message.")
