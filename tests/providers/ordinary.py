"""Seeded requests, as clients really send them, with histories that several vendors wrote."""

import json
from dataclasses import dataclass, field

from tollgate.providers import signatures

PNG = "iVBORw0KGgo="
PLACE = {"type": "object", "properties": {"city": {"type": "string"}}, "required": ["city"]}
TOOLS = {
    "weather": PLACE,
    "find": {"anyOf": [PLACE, {"type": "object", "properties": {"zip": {"type": "integer"}}}]},
    "tag": {"type": "object", "properties": {"tags": {"type": "array"}}},
    "now": {},
    "save": {"type": "object", "properties": {"name": {"pattern": r"^(?!__)[^\p{Cc}]+$"}}},
}
ODD_NAME = "github.com/search issues and pull requests in all the repositories of an owner"
IDS = (
    *("call_0", "toolu_01A09q90qw90lq917835lq9", "functions.weather:0", "D681PevKs"),
    *("call_" + "7" * 41, "ws_" + "f" * 80),
)
ARGUMENTS = ('{"city": "Oslo"}', '{"city": "Oslo"}', "{}", "", '{"city":"Ly', "[1]")
EFFORTS = ("none", "minimal", "low", "medium", "high", "xhigh", "max")
SHORT, LONG = {"type": "ephemeral"}, {"type": "ephemeral", "ttl": "1h"}
BREAKPOINT = {"prompt_cache_breakpoint": {"mode": "explicit"}}
SAMPLING = {"temperature": (0, 0.1, 0.7, 1, 1.8), "top_p": (0.9, 1)}


@dataclass
class Said:
    role: str
    text: str = ""
    calls: list = field(default_factory=list)
    call_id: str = ""
    signed_by: str = ""
    image: bool = False
    mark: dict | None = None


def history(chance):
    """Every text is different, and starts with "said", so that none can go missing unseen."""
    said, count = [], iter(range(1000))

    def add(role, **more):
        mark = chance.choice((None, None, None, SHORT, SHORT, LONG))
        said.append(Said(role, f"said{next(count)}.", mark=mark, **more))

    add("user", image=chance.random() < 0.2)
    for _ in range(chance.randrange(4)):
        ids = chance.sample(IDS, chance.randrange(3))
        calls = [(each, chance.choice([*TOOLS]), chance.choice(ARGUMENTS)) for each in ids]
        add("assistant", calls=calls, signed_by=chance.choice(("", "anthropic", "gemini")))
        for call_id in [*reversed(ids), "lost"]:
            if chance.random() < (0.1 if call_id == "lost" else 0.9):
                add("tool", call_id=call_id, image=chance.random() < 0.15)
        for role in chance.choice(([], ["user"], ["user"], ["system", "user"], ["user", "system"])):
            add(role)
    return said


def some(chance, choices, share=0.3):
    return {name: chance.choice(each) for name, each in choices.items() if chance.random() < share}


def _detail(vendor):
    if vendor == "gemini":
        return {"type": "reasoning.encrypted", "data": "by-gemini", "format": vendor}
    signed = {"text": "Hm.", "signature": "by-claude", "signer": "claude"}
    return {"type": "reasoning.text", "format": vendor} | signed


def chat_request(chance):
    messages = [{"role": chance.choice(("system", "developer")), "content": "Be brief."}]
    messages += [_chat_message(chance, each) for each in history(chance)]
    body = {"messages": messages} | some(chance, SAMPLING, 0.5)
    body |= some(
        chance,
        {
            "seed": (7, 2**40),
            "top_k": (40,),
            "frequency_penalty": (0, 0.5),
            "presence_penalty": (0.5,),
            "logprobs": (False, True),
            "reasoning_effort": EFFORTS,
            "verbosity": ("low", "medium"),
            "stop": ("END", ["\n", "END"], list("ABCDEF")),
            "max_tokens": (100, 1024, 4000),
            "user": ("ana", "u" * 150),
            "metadata": ({"run": "1"},),
            "store": (False,),
            "n": (1,),
            "service_tier": ("auto", "default"),
            "prompt_cache_key": ("session",),
            "response_format": ({"type": "text"}, {"type": "json_object"}),
            "parallel_tool_calls": (True, False),
            "a_new_field": (1,),
        },
    )
    if chance.random() < 0.7:
        tools = TOOLS | some(chance, {ODD_NAME: (PLACE,)})
        functions = [{"name": name, "parameters": schema} for name, schema in tools.items()]
        body["tools"] = [{"type": "function", "function": each} for each in functions]
        named = {"type": "function", "function": {"name": chance.choice([*tools])}}
        choices = ("auto", "none", "required", {"type": "auto"}, named)
        body |= some(chance, {"tool_choice": choices}, 0.6)
    return body


def _chat_message(chance, said):
    message = {"role": said.role, "content": said.text}
    if said.image or chance.random() < 0.3:
        image = {"type": "image_url", "image_url": {"url": f"data:image/jpeg;base64,{PNG}"}}
        message["content"] = [{"type": "text", "text": said.text}, *[image] * said.image]
    if said.mark and isinstance(message["content"], list):
        message["content"][0] |= chance.choice(({"cache_control": said.mark}, BREAKPOINT))
    elif said.mark:
        message["cache_control"] = said.mark
    if said.role == "tool":
        message["tool_call_id"] = said.call_id
    if said.role == "assistant":
        message |= {"refusal": None, "annotations": [], "tool_calls": []}
    for index, (call_id, name, arguments) in enumerate(said.calls):
        function = {"name": name, "arguments": arguments, "parsed_arguments": None}
        call = {"index": index, "id": call_id, "type": "function", "function": function}
        message["tool_calls"].append(call)
    if said.signed_by:
        message |= {"reasoning_content": "Hm.", "reasoning_details": [_detail(said.signed_by)]}
    return message


def messages_request(chance):
    thinking = ({"type": "adaptive"}, {"type": "disabled"})
    body = {
        "system": [{"type": "text", "text": "Be brief.", "cache_control": SHORT}],
        "messages": [_messages_turn(each) for each in history(chance)],
        "max_tokens": chance.choice((100, 4000)),
    }
    body |= some(chance, SAMPLING | {"temperature": (0, 0.7, 1), "top_k": (40,)}, 0.4)
    body |= some(
        chance,
        {
            "thinking": (*thinking, {"type": "enabled", "budget_tokens": 2000}),
            "output_config": [{"effort": effort} for effort in EFFORTS[2:]],
            "stop_sequences": (["END"], ["\n"]),
            "metadata": ({"user_id": "u" * 150},),
        },
        0.5,
    )
    if chance.random() < 0.7:
        body["tools"] = [{"name": name, "input_schema": each} for name, each in TOOLS.items()]
        one = {"type": "auto", "disable_parallel_tool_use": True}
        body |= some(
            chance, {"tool_choice": (one, {"type": "any"}, {"type": "tool", "name": "tag"})}
        )
    return body


def _messages_turn(said):
    source = {"type": "base64", "media_type": "image/png", "data": PNG}
    blocks = [
        {"type": "text", "text": said.text},
        *[{"type": "image", "source": source}] * said.image,
    ]
    if said.role == "tool":
        blocks = [{"type": "tool_result", "tool_use_id": said.call_id, "content": blocks}]
    if said.mark:
        blocks[-1] = blocks[-1] | {"cache_control": said.mark}
    for call_id, name, _ in said.calls:
        blocks.append({"type": "tool_use", "id": call_id, "name": name, "input": {}})
    if said.signed_by:
        is_claudes = said.signed_by == "anthropic"
        signature = "by-claude" if is_claudes else signatures.pack(_detail("gemini"))
        blocks.insert(0, {"type": "thinking", "thinking": "Hm.", "signature": signature})
    return {"role": "user" if said.role == "tool" else said.role, "content": blocks}


def responses_request(chance):
    items = [item for each in history(chance) for item in _responses_items(each)]
    body = {"instructions": "Be brief.", "input": items, "store": False} | some(chance, SAMPLING)
    body |= some(
        chance,
        {
            "reasoning": [{"effort": effort, "summary": "auto"} for effort in EFFORTS],
            "text": ({"verbosity": "low"},),
            "include": (["reasoning.encrypted_content"],),
            "max_output_tokens": (100, 4000),
            "prompt_cache_key": ("k" * 80,),
            "parallel_tool_calls": (True, False),
            "client_metadata": ({"run": "1"},),
        },
        0.5,
    )
    if chance.random() < 0.7:
        body["tools"] = [
            {"type": "function", "name": name, "parameters": schema, "strict": False}
            for name, schema in TOOLS.items()
        ]
        body |= some(
            chance, {"tool_choice": ("auto", "required", {"type": "function", "name": "tag"})}
        )
    return body


def _responses_items(said):
    if said.signed_by:
        sealed = signatures.pack(_detail(said.signed_by))
        yield {"type": "reasoning", "id": "rs_1", "summary": [], "encrypted_content": sealed}
    kind = "output_text" if said.role == "assistant" else "input_text"
    parts = [{"type": kind, "text": said.text}]
    if said.mark and said.role != "assistant":
        parts[0] |= BREAKPOINT
    parts += [{"type": "input_image", "image_url": f"data:image/png;base64,{PNG}"}] * said.image
    if said.role == "tool":
        yield {"type": "function_call_output", "call_id": said.call_id, "output": parts}
    else:
        yield {"type": "message", "role": said.role, "content": parts}
    for call_id, name, arguments in said.calls:
        yield {"type": "function_call", "call_id": call_id, "name": name, "arguments": arguments}


def words_in(body):
    """The texts that `history` put into a request."""
    return {word for word in json.dumps(body).replace("\\n", '"').split('"') if word[:4] == "said"}
