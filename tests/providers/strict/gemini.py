"""What Gemini's generateContent refuses."""

import re

from tests.providers.strict.rules import FOREIGN, among, by_prefix, need, shaped, within, without

_LEVELS = {
    "gemini-1 gemini-2": "",
    "gemini-3": "MINIMAL LOW MEDIUM HIGH",
    "gemini-3-pro": "LOW HIGH",
    "gemini-3.1-pro gemini-3.7 gemini-3.8 gemini-4": "LOW MEDIUM HIGH",
    "gemini-4-hydrogen gemini-4-neon": "LOW MEDIUM HIGH XHIGH",
}
_NEWEST = r"gemini-(3\.5-flash-lite|3\.[6-9]|4)"


def check_generate(model, body):
    config = body.get("generationConfig", {})
    without(config, "frequencyPenalty presencePenalty", "is not enabled for this model")
    within(config, "temperature", 2)
    need(abs(config.get("seed", 0)) <= 2**31, "Invalid value at 'seed' (TYPE_INT32).")
    need(len(config.get("stopSequences", ())) <= 5, "At most 5 stop sequences.")
    among(body.get("serviceTier"), "flex standard priority", "serviceTier")
    thinking = config.get("thinkingConfig", {})
    level = thinking.get("thinkingLevel")
    among(level and level.upper(), by_prefix(_LEVELS, model, "LOW HIGH"), "thinkingLevel")
    if thinking.get("thinkingBudget") == 0:
        need(not re.search(r"pro|gemini-(3\.[78]|4)", model), "This model only works thinking.")
    if re.match(_NEWEST, model):
        without(config, "temperature topP topK")
        need(body["contents"][-1]["role"] == "user", "Requests ending with a model turn fail.")
    declared = [each for tool in body.get("tools", ()) for each in _declarations(tool)]
    for function in declared:
        shaped(function["name"], r"[A-Za-z_][\w.:-]{0,127}", "function_declarations.name")
    if declared and model.startswith("gemini-2"):
        need(config.get("responseMimeType") != "application/json", "No JSON with functions.")
    _check_contents(model, body["contents"])


def _declarations(tool):
    return tool.get("functionDeclarations", ())


def _check_contents(model, contents):
    waiting = []
    for at, content in enumerate(contents):
        parts = content["parts"]
        among(content["role"], "user model", "role")
        need(parts, "contents.parts must not be empty.")
        answered = [
            part["functionResponse"]["name"] for part in parts if "functionResponse" in part
        ]
        need(sorted(answered) == sorted(waiting), "Function responses must match the calls.")
        calls = [part for part in parts if "functionCall" in part]
        waiting = [part["functionCall"]["name"] for part in calls]
        need(not calls or at, "A function call turn must come after a user turn.")
        if calls and re.match(r"gemini-[3-9]", model):
            need(calls[0].get("thoughtSignature"), "Function call is missing a thought_signature.")
        for part in parts:
            is_foreign = part.get("thoughtSignature", "").startswith((*FOREIGN, "bound"))
            need(not is_foreign, "Corrupted thought signature.")
    need(not waiting, "Function responses must match the calls.")
