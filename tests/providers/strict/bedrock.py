"""What Bedrock's Converse API refuses. For Claude it hands the request on to Claude's rules."""

import re

from tests.providers.strict.claude import check_messages
from tests.providers.strict.rules import among, everywhere, need, one_object, only, shaped, within

_NO_STOPS = r"openai\.|qwen\.|xai\.|zai\.|moonshot|deepseek\.v3|mistral-large-3"
_OWN_FIELDS = {
    r"amazon\.nova-2": "reasoningConfig",
    r"gpt-oss|deepseek\.v3|zai\.": "reasoning_effort",
    r"openai\.gpt-\d|xai\.": "reasoning",
    r"qwen\.": "reasoning_config",
}


def check_converse(model, body):
    roles = [message["role"] for message in body["messages"]]
    need(roles == (["user", "assistant"] * len(roles))[: len(roles)], "Roles must alternate.")
    within(body.get("inferenceConfig", {}), "temperature", 1)
    among(body.get("serviceTier", {}).get("type"), "priority default flex reserved", "serviceTier")
    tools = body.get("toolConfig", {}).get("tools", [])
    for spec in (tool["toolSpec"] for tool in tools if "toolSpec" in tool):
        shaped(spec["name"], r"[a-zA-Z0-9_-]{1,64}", "toolSpec.name")
        one_object(spec["inputSchema"]["json"])
    waiting = []
    for message in body["messages"]:
        blocks = message["content"]
        need(blocks and all(block.get("text", "x").strip() for block in blocks), "Blank content.")
        answered = [block["toolResult"]["toolUseId"] for block in blocks if "toolResult" in block]
        need(sorted(answered) == sorted(waiting), "Expected toolResult blocks for each toolUse.")
        if answered and "meta.llama" in model:
            need(len(answered) == len(blocks), "Text and tool results cannot share a turn.")
        waiting = [block["toolUse"]["toolUseId"] for block in blocks if "toolUse" in block]
        need(tools or not waiting, "The toolConfig field must be defined when using toolUse.")
        for call_id in waiting:
            shaped(call_id, r"[a-zA-Z0-9_.:-]{1,64}", "toolUseId")
    if claude := re.search(r"claude-.*?(?=-v\d|$)", model):
        check_messages(as_messages(claude[0], body))
    else:
        _check_other_model(model, body)


def _check_other_model(model, body):
    own = " ".join(field for names, field in _OWN_FIELDS.items() if re.search(names, model))
    only(body.get("additionalModelRequestFields", {}), own)
    settings, is_nova = body.get("inferenceConfig", {}), "amazon.nova" in model
    need(is_nova or body["messages"][-1]["role"] == "user", "The last turn must be the user's.")
    need(not (re.search(_NO_STOPS, model) and "stopSequences" in settings), "No stopSequences.")
    if re.search(r"openai\.gpt-\d|xai\.", model):
        only(settings, "maxTokens")
    if "meta.llama" in model:
        need("toolChoice" not in body.get("toolConfig", {}), "This model has no toolChoice.")
    for node in everywhere(body):
        need("reasoningContent" not in node, "User messages cannot contain this reasoning.")
        need("cachePoint" not in node or is_nova, "This model does not support prompt caching.")
        need("ttl" not in node.get("cachePoint", {}), "This model has one cache lifetime.")
    for tool in body.get("toolConfig", {}).get("tools", ()):
        need("cachePoint" not in tool, "This model does not cache tools.")


def as_messages(model, body):
    """The request as Bedrock hands it to Claude."""
    config, settings = body.get("toolConfig", {}), body.get("inferenceConfig", {})
    names = {"maxTokens": "max_tokens", "topP": "top_p", "stopSequences": "stop_sequences"}
    request = {names.get(name, name): value for name, value in settings.items()}
    request |= body.get("additionalModelRequestFields", {})
    request |= {"model": model, "system": _blocks(body.get("system", []))}
    request["messages"] = [
        {"role": message["role"], "content": _blocks(message["content"])}
        for message in body["messages"]
    ]
    if config:
        request["tools"] = _blocks(config["tools"])
        request["tool_choice"] = {"type": next(iter(config.get("toolChoice", ["auto"])))}
    return request


def _blocks(given):
    blocks = []
    for block in given:
        match block:
            case {"cachePoint": point}:
                need(blocks, "There is nothing available to cache.")
                blocks[-1]["cache_control"] = point
            case {"toolSpec": spec}:
                schema = {"input_schema": spec["inputSchema"]["json"]}
                blocks.append({"name": spec["name"], "strict": spec.get("strict")} | schema)
            case {"toolUse": use}:
                blocks.append({"type": "tool_use", "id": use["toolUseId"], "input": use["input"]})
            case {"toolResult": result}:
                blocks.append({"type": "tool_result", "tool_use_id": result["toolUseId"]} | result)
            case {"reasoningContent": {"reasoningText": thought}}:
                blocks.append({"type": "thinking", "signature": thought.get("signature")})
            case {"reasoningContent": {"redactedContent": data}}:
                blocks.append({"type": "redacted_thinking", "data": data})
            case _:
                blocks.append({"type": next(iter(block))} | block)
    return blocks
