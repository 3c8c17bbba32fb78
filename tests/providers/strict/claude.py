"""What Anthropic's Messages API refuses."""

import hashlib
import json
import re

from tests.providers.strict.rules import (
    FOREIGN,
    among,
    by_prefix,
    need,
    one_object,
    only,
    shaped,
    within,
    without,
)

_ALL = "low medium high xhigh max"
# The values of `thinking.type`, and of `output_config.effort`.
_THINKING = {
    "claude-": ("enabled disabled", ""),
    "claude-opus-4-5": ("enabled disabled", "low medium high"),
    "claude-opus-4-6 claude-sonnet-4-6": ("enabled adaptive disabled", "low medium high max"),
    "claude-opus-4-7 claude-opus-4-8 claude-opus-5 claude-sonnet-5 claude-haiku-5": (
        "adaptive disabled",
        _ALL,
    ),
    "claude-sonnet-5-5": ("adaptive between_tools", _ALL),
    "claude-opus-5-5 claude-fable claude-mythos": ("adaptive", _ALL),
}
_FIFTH = r"claude-\w+-5"
_NO_SAMPLING = rf"claude-opus-4-[78]|{_FIFTH}"
_NO_PREFILL = rf"claude-\w+-4-[678]|{_FIFTH}"
_NEVER_FORCED = r"claude-(fable|mythos)-5-[12]|claude-(opus|sonnet)-5-5"
_BINDS = r"claude-fable-5-[12]|claude-\w+-5-5"
_TAKES_SYSTEM = r"claude-(opus-4-8|opus-5|fable|mythos|sonnet-5|haiku-5)"
_FIELDS = """model messages max_tokens system stream temperature top_p top_k stop_sequences tools
    tool_choice thinking output_config metadata cache_control service_tier speed inference_geo
    context_management container mcp_servers"""
_THOUGHTS = ("thinking", "redacted_thinking")


def check_messages(body):
    only(body, _FIELDS)
    model = body["model"]
    turns = _turns(body["messages"])
    need(turns, "messages: at least one message is required")
    _check_settings(model, body, turns)
    for tool in body.get("tools", ()):
        if "input_schema" in tool:
            shaped(tool["name"], r"[a-zA-Z0-9_-]{1,128}", "tools.name")
            one_object(tool["input_schema"])
    need(sum(bool(t.get("strict")) for t in body.get("tools", ())) <= 20, "Too many strict tools.")
    for stop in body.get("stop_sequences", ()):
        need(stop.strip(), "stop_sequences: each stop sequence must contain non-whitespace")
    _check_order(model, turns)
    _check_signatures(model, body, turns)
    _check_cache_points(body, turns)


def bound_signature(body, said=()):
    """What a model that binds its thinking signs a block with, after these blocks of its turn."""
    return _signature(body, [*_turns(body["messages"]), ("assistant", list(said))])


def _signature(body, turns):
    def bare(node):
        if isinstance(node, dict):
            return {name: bare(each) for name, each in node.items() if name != "cache_control"}
        return [bare(each) for each in node] if isinstance(node, list | tuple) else node

    prefix = bare([body.get("tools"), _blocks(body.get("system", [])), turns])
    return "bound" + hashlib.sha256(json.dumps(prefix, sort_keys=True).encode()).hexdigest()


def _blocks(content):
    return [{"type": "text", "text": content}] if isinstance(content, str) else content


def _turns(messages):
    turns = []
    for message in messages:
        only(message, "role content", "messages.")
        need(message["content"], "messages: all messages must have non-empty content")
        if not turns or turns[-1][0] != message["role"]:
            turns.append((message["role"], []))
        turns[-1][1].extend(_blocks(message["content"]))
    return turns


def _check_settings(model, body, turns):
    kinds, efforts = by_prefix(_THINKING, model)
    kind, effort = body.get("thinking", {}).get("type"), body.get("output_config", {}).get("effort")
    among(kind, kinds, "thinking.type")
    among(effort, efforts, "output_config.effort")
    is_fifth = re.match(_FIFTH, model)
    thinks = kind in ("enabled", "adaptive") or (kind is None and is_fifth)
    need(thinks or not is_fifth or effort not in ("xhigh", "max"), "This effort needs thinking.")
    within(body, "temperature", 1)
    if re.match(_NO_SAMPLING, model):
        without(body, "temperature top_p top_k", "is deprecated for this model")
    if re.match(r"claude-\w+-4-[156]", model):
        need(not {"temperature", "top_p"} <= set(body), "Give `temperature` or `top_p`, not both.")
    if thinks:
        need(body.get("temperature", 1) == 1, "`temperature` may only be 1 with thinking.")
        need(body.get("top_p", 1) >= 0.95 and "top_k" not in body, "No sampling with thinking.")
    for edit in body.get("context_management", {}).get("edits", ()):
        need(thinks or "thinking" not in edit["type"], f"`{edit['type']}` requires `thinking`.")
    if body.get("tool_choice", {}).get("type") in ("any", "tool"):
        need(kind != "enabled", "Thinking may not be enabled when tool_choice forces tool use.")
        need(not re.match(_NEVER_FORCED, model), "tool_choice: forcing is not supported.")
    if turns[-1][0] == "assistant" and turns[-1][1][-1]["type"] == "text":
        need(not (thinks or re.match(_NO_PREFILL, model)), "This model does not support prefill.")
    if kind == "enabled":
        _check_budget(body, turns)


def _check_budget(body, turns):
    budget = body["thinking"]["budget_tokens"]
    need(1024 <= budget < body.get("max_tokens", budget + 1), "`budget_tokens` is out of range.")
    at = len(turns) - 1
    while at > 0 and turns[at][1][0]["type"] == "tool_result":
        at -= 2
    if at < len(turns) - 1:
        need(turns[at + 1][1][0]["type"] in _THOUGHTS, "Expected `thinking`, but found `tool_use`.")


def _check_order(model, turns):
    seen, waiting = set(), []
    for at, (role, blocks) in enumerate(turns):
        if role == "system":
            need(re.match(_TAKES_SYSTEM, model), "role 'system' is not supported on this model")
            need(at and turns[at - 1][0] == "user", "role 'system' must follow a user message")
            need(turns[at + 1 :][:1] == [] or turns[at + 1][0] == "assistant", "Misplaced system.")
        answered = [block["tool_use_id"] for block in blocks if block["type"] == "tool_result"]
        need(sorted(answered) == sorted(waiting), "`tool_use` ids and `tool_result` ids differ.")
        first = blocks[: len(answered)]
        need(all(block["type"] == "tool_result" for block in first), "Results must come first.")
        waiting = [block["id"] for block in blocks if block["type"] == "tool_use"]
        for block in blocks:
            need(block["type"] != "text" or block["text"].strip(), "Text must be non-empty.")
            if block["type"] == "tool_use":
                shaped(block["id"], r"[a-zA-Z0-9_-]+", "tool_use.id")
                need(block["id"] not in seen, "`tool_use` ids must be unique")
                need(isinstance(block["input"], dict), "tool_use.input: should be a dictionary")
                seen.add(block["id"])
    need(not waiting, "`tool_use` ids were found without `tool_result` blocks immediately after.")


def _check_signatures(model, body, turns):
    for at, (role, blocks) in enumerate(turns):
        for place, block in enumerate(blocks):
            if block["type"] not in _THOUGHTS:
                continue
            signature = block.get("signature") or block.get("data")
            need(signature and not signature.startswith(FOREIGN), "Invalid `signature`.")
            if signature.startswith("bound") and re.match(_BINDS, model):
                expected = _signature(body, [*turns[:at], (role, blocks[:place])])
                need(signature == expected, "The block is bound to a different conversation.")


def _check_cache_points(body, turns):
    said = [block for _, blocks in turns for block in blocks]
    holders = [*body.get("tools", ()), *_blocks(body.get("system", [])), *said, body]
    for holder in holders:
        without(holder, "prompt_cache_breakpoint cachePoint", "is an extra input")
    lives = [each["cache_control"].get("ttl", "5m") for each in holders if "cache_control" in each]
    need(len(lives) <= 4, "A maximum of 4 blocks with cache_control may be provided.")
    need(lives == sorted(lives), "A ttl='1h' block must not come after a ttl='5m' block.")
