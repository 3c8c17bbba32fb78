"""OpenAI's chat request as a generateContent request."""

import re

from tollgate.base.types import Json
from tollgate.providers.model import Target
from tollgate.providers.parameters import optional
from tollgate.providers.translation.content import Content, Media, Text
from tollgate.providers.translation.conversation import Call, Reasoning, Result, Turn
from tollgate.providers.translation.prompt import Prompt, present, refuse_single_call

_BEFORE_GEMINI_3 = re.compile(r"gemini-[12]\.")
_BEFORE_GEMINI_2_5 = re.compile(r"gemini-(1\.|2\.0)")
_BUDGETS = {"minimal": 512, "low": 1024, "medium": 8192}
_TOP_BUDGET = 24576
_MODES = {"auto": "AUTO", "none": "NONE", "required": "ANY"}
# Google's documented stand-in for the signature of a call that another model made.
_UNSIGNED = "skip_thought_signature_validator"


def generate_request(target: Target, prompt: Prompt, body: Json) -> Json:
    refuse_single_call(prompt, "gemini")
    older = bool(_BEFORE_GEMINI_3.search(target.model))
    config: Json = {
        "maxOutputTokens": prompt.limit,
        "temperature": prompt.temperature,
        "topP": prompt.top_p,
        "topK": optional(body, "top_k", int),
        "seed": optional(body, "seed", int),
        "frequencyPenalty": optional(body, "frequency_penalty", float) or None,
        "presencePenalty": optional(body, "presence_penalty", float) or None,
        "candidateCount": None if body.get("n") == 1 else optional(body, "n", int),
        "stopSequences": prompt.stop,
        "thinkingConfig": _thinking(prompt.effort, older),
    }
    if prompt.wants_json and prompt.tools and older:
        prompt.answer_through_tool()  # These models refuse JSON output together with tools.
    elif prompt.wants_json:
        config |= {"responseMimeType": "application/json", "responseJsonSchema": prompt.json_schema}
    request = {
        "systemInstruction": present({"parts": [_part(text) for text in prompt.system]}),
        "contents": [
            _user_turn(turn) if turn.role == "user" else _model_turn(turn, older)
            for turn in prompt.turns
        ],
        "generationConfig": present(config),
        "safetySettings": optional(body, "safety_settings", list),
    }
    return present(request) | (_tools(target, prompt) if prompt.tools else {})


def _thinking(effort: str | None, older: bool) -> Json | None:
    if effort is None:
        return None
    if effort == "none":
        return {"thinkingBudget": 0}
    if older:
        return {"includeThoughts": True, "thinkingBudget": _BUDGETS.get(effort, _TOP_BUDGET)}
    level = "high" if effort in ("xhigh", "max") else effort
    return {"includeThoughts": True, "thinkingLevel": level.upper()}


def _tools(target: Target, prompt: Prompt) -> Json:
    declarations = [
        present({"name": t.name, "description": t.description, "parametersJsonSchema": t.schema})
        for t in prompt.tools
    ]
    calling: Json = {"mode": _MODES[prompt.tool_choice]}
    if prompt.forced_tool:
        calling["allowedFunctionNames"] = [prompt.forced_tool]
    strict = any(tool.strict for tool in prompt.tools)
    if strict and prompt.tool_choice == "auto" and not _BEFORE_GEMINI_2_5.search(target.model):
        calling["mode"] = "VALIDATED"
    return {
        "tools": [{"functionDeclarations": declarations}],
        "toolConfig": {"functionCallingConfig": calling},
    }


def _user_turn(turn: Turn) -> Json:
    responses, others = [], []
    for part in turn.parts:
        if isinstance(part, Result):
            output = "\n".join(item.text for item in part.content if isinstance(item, Text))
            response = {"id": part.call.id, "name": part.call.name, "response": {"output": output}}
            responses.append({"functionResponse": response})
            others += [_part(item) for item in part.content if isinstance(item, Media)]
        elif isinstance(part, Text | Media):
            others.append(_part(part))
    return {"role": "user", "parts": responses + others}


def _model_turn(turn: Turn, older: bool) -> Json:
    """A signature goes back on the part that it came with: its call, or else the last text."""
    signed = {part.call_id: part.signature for part in turn.parts if isinstance(part, Reasoning)}
    texts = [_part(part) for part in turn.parts if isinstance(part, Text)]
    if texts and None in signed:
        texts[-1]["thoughtSignature"] = signed[None]
    calls: list[Json] = []
    for part in turn.parts:
        if isinstance(part, Call):
            call = {"id": part.id, "name": part.name, "args": part.arguments}
            signature = signed.get(part.id, None if older or calls else _UNSIGNED)
            calls.append(present({"functionCall": call, "thoughtSignature": signature}))
    return {"role": "model", "parts": texts + calls}


def _part(content: Content) -> Json:
    if isinstance(content, Text):
        return {"text": content.text}
    if content.url:
        return {"fileData": {"mimeType": content.mime_type, "fileUri": content.url}}
    return {"inlineData": {"mimeType": content.mime_type, "data": content.data}}
