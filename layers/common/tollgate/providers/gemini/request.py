"""OpenAI's chat request as a generateContent request."""

from tollgate.base.types import Json
from tollgate.providers.model import Target
from tollgate.providers.parameters import optional
from tollgate.providers.profiles.lookup import profile_for
from tollgate.providers.profiles.profile import EFFORTS, Profile
from tollgate.providers.signatures import UNSIGNED
from tollgate.providers.translation.content import Content, Media, Text
from tollgate.providers.translation.conversation import Call, Reasoning, Result, Turn
from tollgate.providers.translation.prompt import Prompt, present

_BUDGETS = {"minimal": 512, "low": 1024, "medium": 8192}
_TOP_BUDGET = 24576
_MODES = {"auto": "AUTO", "none": "NONE", "required": "ANY"}


def generate_request(target: Target, prompt: Prompt, body: Json) -> Json:
    profile, seed = profile_for(target), optional(body, "seed", int)
    config: Json = {
        "maxOutputTokens": prompt.limit,
        "temperature": prompt.temperature,
        "topP": prompt.top_p,
        "topK": optional(body, "top_k", int),
        "seed": None if seed is None else (seed + 2**31) % 2**32 - 2**31,  # It has 32 bits.
        "candidateCount": None if body.get("n") == 1 else optional(body, "n", int),
        "stopSequences": prompt.stop,
        "thinkingConfig": _thinking(prompt.effort, profile),
    }
    if prompt.wants_json and prompt.tools and not profile.json_with_tools:
        prompt.answer_through_tool()
    elif prompt.wants_json:
        config |= {"responseMimeType": "application/json", "responseJsonSchema": prompt.json_schema}
    request = {
        "systemInstruction": present({"parts": [_part(text) for text in prompt.system]}),
        "contents": [
            _model_turn(turn, profile.signs_calls) if turn.role == "assistant" else _user_turn(turn)
            for turn in prompt.turns
        ],
        "generationConfig": present(config),
        "safetySettings": optional(body, "safety_settings", list),
        "serviceTier": optional(body, "service_tier", str),
    }
    return present(request) | (_tools(profile, prompt) if prompt.tools else {})


def _thinking(effort: str | None, profile: Profile) -> Json | None:
    if effort is None:
        return None
    if effort == "none":
        return {"thinkingBudget": 0}
    if profile.reasoning == "thinking_budget":
        return {"includeThoughts": True, "thinkingBudget": _BUDGETS.get(effort, _TOP_BUDGET)}
    level = "high" if effort not in (profile.efforts or EFFORTS[:5]) else effort
    return {"includeThoughts": True, "thinkingLevel": level.upper()}


def _tools(profile: Profile, prompt: Prompt) -> Json:
    declarations = [
        present({"name": t.name, "description": t.description, "parametersJsonSchema": t.schema})
        for t in prompt.tools
    ]
    calling: Json = {"mode": _MODES[prompt.tool_choice]}
    if prompt.forced_tool:
        calling["allowedFunctionNames"] = [prompt.forced_tool]
    strict = any(tool.strict for tool in prompt.tools)
    # The mode came with the models that think.
    if strict and prompt.tool_choice == "auto" and profile.efforts != ():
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
            outcome = {"error" if part.failed else "output": output}
            response = {"id": part.call.id, "name": part.call.name, "response": outcome}
            responses.append({"functionResponse": response})
            others += [_part(item) for item in part.content if isinstance(item, Media)]
        elif isinstance(part, Text | Media):
            others.append(_part(part))
    return {"role": "user", "parts": responses + others}


def _model_turn(turn: Turn, signs_calls: bool) -> Json:
    """A signature goes back on the part that it came with: its call, or the text that it led."""
    of_call = {part.call_id: part.signature for part in turn.parts if isinstance(part, Reasoning)}
    parts: list[Json] = []
    waiting: str | None = None
    stand_in = UNSIGNED if signs_calls else None
    for part in turn.parts:
        if isinstance(part, Reasoning) and part.call_id is None:
            waiting = part.signature
        elif isinstance(part, Text):
            parts.append(present({"text": part.text, "thoughtSignature": waiting}))
            waiting = None
        elif isinstance(part, Call):
            call = {"id": part.id, "name": part.name, "args": part.arguments}
            signature, stand_in = of_call.get(part.id, stand_in), None
            parts.append(present({"functionCall": call, "thoughtSignature": signature}))
    # A stream signs its text in a last, empty part.
    if waiting and (texts := [part for part in parts if "text" in part]):
        texts[-1].setdefault("thoughtSignature", waiting)
    return {"role": "model", "parts": parts}


def _part(content: Content) -> Json:
    if isinstance(content, Text):
        return {"text": content.text}
    if content.url:
        return {"fileData": {"mimeType": content.mime_type, "fileUri": content.url}}
    return {"inlineData": {"mimeType": content.mime_type, "data": content.data}}
