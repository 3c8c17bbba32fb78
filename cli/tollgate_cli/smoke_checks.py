"""What `tollgate smoke` checks. Each raises ClickException, or may return a remark."""

import json
import time
from collections.abc import Callable

import httpx
from click import ClickException

from tollgate.base.types import Json
from tollgate.providers.sse import SseParser
from tollgate_cli.api import body_of
from tollgate_cli.smoke_trial import FUNDS_USD, Choice, Trial

Check = Callable[[Trial], str | None]

_CHAT = "/v1/chat/completions"
# Room for a reasoning model to think and still answer.
_OUTPUT_TOKENS = 1000
_INDEXING_SECONDS = 30
_DOCUMENT = "The harbour office opens at nine."


def in_order(choice: Choice) -> list[tuple[str, Check]]:
    return [
        ("The API, its reference and the console answer", open_routes),
        ("Refusals come in our format, and browsers may call", refusals),
        ("The cache takes our pipelines and scripts", cache),
        ("A platform stores a provider key and adds an end user", lambda it: it.set_up(choice)),
        ("The end user chats", chat),
        ("A streamed answer arrives", stream),
        ("The Responses API answers", responses),
        ("The Messages API answers", messages),
        ("The four calls are logged and charged", charges),
        ("Retrieval", retrieval),
        ("A revoked key is refused on the very next call", revocation),
    ]


def open_routes(trial: Trial) -> None:
    health = trial.anyone.get("/health")
    if health.status_code == 403:
        raise ClickException("/health answered 403. Does the URL lack its stage, /prod?")
    _require(body_of(health)["status"] == "ok", "/health does not say ok.")
    paths = body_of(trial.anyone.get("/openapi.json"))["paths"]
    _require(_CHAT in paths, f"/openapi.json lacks {_CHAT}.")
    console = trial.anyone.get("/console")
    is_page = console.is_success and "<html" in console.text.lower()
    _require(is_page, f"/console answered {console.status_code}, and no page.")


def refusals(trial: Trial) -> None:
    _require_refusal(trial.anyone.post(_CHAT, json={}), 401, "invalid_api_key")
    _require_refusal(trial.anyone.get("/v1/no-such-route"), 404, "not_found")
    asking = {"Origin": "https://example.com", "Access-Control-Request-Method": "POST"}
    preflight = trial.anyone.options(_CHAT, headers=asking)
    allowed = preflight.is_success and "access-control-allow-headers" in preflight.headers
    _require(allowed, f"A CORS preflight answered {preflight.status_code}, and allows nothing.")


def cache(trial: Trial) -> None:
    check = body_of(trial.admin.get("/v1/admin/cache-check"))
    _require(check["ok"], f"The functions cannot reach the cache, or use it. {check['message']}")


def chat(trial: Trial) -> str:
    reply = trial.user.post(_CHAT, json=_question(trial))
    _require(bool(body_of(reply)["choices"][0]["message"]["content"]), "The answer has no text.")
    _require(
        "x-ratelimit-limit-requests" in reply.headers,
        "The call was not counted against its rate limit: the functions cannot reach the cache.",
    )
    return f"{trial.model}, in {reply.elapsed.total_seconds() * 1000:.0f} ms"


def stream(trial: Trial) -> str:
    events, arrival = _streamed(trial, _CHAT, _question(trial))
    chunks = [json.loads(event) for event in events if event != b"[DONE]"]
    if errors := [chunk["error"]["message"] for chunk in chunks if "error" in chunk]:
        raise ClickException(f"The stream broke: {errors[0]}")
    _require(events[-1:] == [b"[DONE]"], "The stream ended without [DONE].")
    has_text = any(it["delta"].get("content") for chunk in chunks for it in chunk["choices"])
    _require(has_text, "The stream has no text.")
    return arrival


def responses(trial: Trial) -> str:
    question = _question(trial)
    body = {"model": trial.model, "input": question["messages"], "store": False}
    body["max_output_tokens"] = _OUTPUT_TOKENS
    return _typed_stream(
        trial, "/v1/responses", body, "response.output_text.delta", "response.completed"
    )


def messages(trial: Trial) -> str:
    return _typed_stream(
        trial, "/v1/messages", _question(trial), "content_block_delta", "message_stop"
    )


def _typed_stream(trial: Trial, path: str, body: Json, text_type: str, last_type: str) -> str:
    events, arrival = _streamed(trial, path, body)
    types = [json.loads(event)["type"] for event in events]
    _require(types[-1:] == [last_type], f"The stream ended with {events[-1:]}, not {last_type}.")
    _require(text_type in types, "The stream has no text.")
    return arrival


def _streamed(trial: Trial, path: str, body: Json) -> tuple[list[bytes], str]:
    """The events' data, and how they arrived."""
    parser, started = SseParser(), time.monotonic()
    events: list[bytes] = []
    arrivals: list[float] = []
    with trial.user.stream("POST", path, json={**body, "stream": True}) as reply:
        if not reply.is_success:
            reply.read()
            body_of(reply)
        for piece in reply.iter_bytes():
            arrivals.append((time.monotonic() - started) * 1000)
            events += parser.feed(piece)
    if "content-length" in reply.headers or len(arrivals) < 2:
        return events, "BUFFERED, all at once. Something before the function does not stream"
    return events, f"in {len(arrivals)} pieces, from {arrivals[0]:.0f} ms to {arrivals[-1]:.0f} ms"


def charges(trial: Trial) -> str:
    rows = body_of(trial.owner.get(f"{trial.platform_path}/logs"))["data"]
    statuses = [row["status"] for row in rows]
    _require(statuses == ["success"] * 4, f"The usage log shows {statuses} for four good calls.")
    cost = sum(float(row["estimated_cost_usd"]) for row in rows)
    wallet = body_of(trial.owner.get(f"{trial.platform_path}/wallet"))
    _require(
        round(FUNDS_USD - cost - wallet["balance"], 9) == 0 and not wallet["held"],
        f"The calls cost ${cost:.9f} of ${FUNDS_USD}, "
        f"but the wallet has ${wallet['balance']} with ${wallet['held']} held.",
    )
    return f"${cost:.6f}"


def retrieval(trial: Trial) -> str:
    if not trial.embedding_model:
        return "not checked, without --embedding-model"
    path = f"{trial.platform_path}/collections"
    fields = {"name": trial.name, "embedding_model": trial.embedding_model}
    collection = body_of(trial.owner.post(path, json=fields))["id"]
    document = {"name": "hours", "contents": _DOCUMENT}
    body_of(trial.owner.put(f"{path}/{collection}/documents", json=document))
    query = {"collections": [collection], "terms": [_DOCUMENT]}
    # A vector index trails its table.
    give_up_at = time.monotonic() + _INDEXING_SECONDS
    while not body_of(trial.user.post("/v1/query", json=query))["data"]:
        _require(time.monotonic() < give_up_at, "A search does not find the stored document.")
        time.sleep(1)
    return "a search finds a stored document"


def revocation(trial: Trial) -> None:
    body_of(trial.user.get("/v1/me"))  # The key is in the cache now.
    revoked = trial.owner.delete(f"{trial.platform_path}/api-keys/{trial.user_key_id}")
    _require(revoked.status_code == 204, f"Revoking answered {revoked.status_code}.")
    _require(
        "tollgate-cache-invalidation" not in revoked.headers,
        "The key is revoked, but the functions cannot reach the cache.",
    )
    _require_refusal(trial.user.post(_CHAT, json=_question(trial)), 401, "invalid_api_key")


def _question(trial: Trial) -> Json:
    messages = [{"role": "user", "content": "Count from 1 to 30, and say nothing else."}]
    return {"model": trial.model, "messages": messages, "max_tokens": _OUTPUT_TOKENS}


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise ClickException(otherwise)


def _require_refusal(reply: httpx.Response, status: int, code: str) -> None:
    call = f"{reply.request.method} {reply.request.url.path}"
    _require(
        reply.status_code == status and f'"{code}"' in reply.text,
        f"{call} should answer {status} {code}, not {reply.status_code}: {reply.text[:300]}",
    )
    _require("access-control-allow-origin" in reply.headers, f"{call} lacks CORS headers.")
