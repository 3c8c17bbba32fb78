"""One caller's mix of requests. Every reply is checked as it comes."""

import random
import re
import time
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import httpx

from benchmarks.calls import bearer
from benchmarks.dialects import CHAT
from benchmarks.faults.platforms import MODEL, Findings, Platform
from benchmarks.faults.services import WORDS, answer_to
from tollgate.base.types import Json
from tollgate.infra.cache.entries import LIFETIME_SECONDS

STALE, BROKEN, DROPPED = "cache not invalidated", "stream ended by an error event", "client left"
SHUT_OUT, SEALED = "revoked key refused", "other platform's data refused"

_PAUSE_SECONDS = 0.05
_RETRIES = 40
# The stated results of these faults and of the callers' own limits.
_EXPECTED_STATUSES = (402, 429, 503, 504)


@dataclass(frozen=True)
class RevokedKey:
    platform: Platform
    key: str
    # On the time.monotonic() clock.
    refused_from: float


class Caller:
    def __init__(
        self,
        platforms: Sequence[Platform],
        gateways: Sequence[httpx.Client],
        findings: Findings,
        revoked: list[RevokedKey],
    ) -> None:
        self._platforms, self._gateways = platforms, gateways
        self._findings, self._revoked = findings, revoked

    def run(self, until: float) -> None:
        weights: dict[Callable[[Platform], None], int] = {
            self._chat: 25,
            self._stream: 25,
            self._leave_a_stream: 8,
            self._read_a_list: 8,
            self._trespass: 8,
            self._revoke_a_key: 6,
            self._try_a_revoked_key: 12,
            self._replace_provider_key: 4,
            self._top_up: 4,
        }
        most = int((until - time.monotonic()) / _PAUSE_SECONDS)
        for action in random.choices(list(weights), list(weights.values()), k=most):
            if time.monotonic() >= until:
                return
            self._phase = self._findings.phase
            action(random.choice(self._platforms))
            time.sleep(_PAUSE_SECONDS)

    def _chat(self, platform: Platform, stream: bool = False) -> None:
        prompt, user = uuid.uuid4().hex, random.choice(platform.users)
        reply = self._send(platform, user.key, "POST", CHAT.path, question(prompt, stream))
        if not self._is_success(reply):
            platform.refused += reply.headers.get_list("x-request-id")
            return
        text, is_whole = CHAT.text_in(reply.content, stream)
        expected = answer_to(prompt, platform.mark)
        if not (text == expected if is_whole else expected.startswith(text)):
            self._breach(f"A wrong answer: {text!r} for {expected!r}")
        elif is_whole:
            self._note("answered")
            platform.answered.append(reply.headers["x-request-id"])
        elif '"error"' in reply.text:
            self._note(BROKEN)
        else:
            self._breach("A stream ended with neither [DONE] nor an error event.")

    def _stream(self, platform: Platform) -> None:
        self._chat(platform, stream=True)

    def _leave_a_stream(self, platform: Platform) -> None:
        headers = bearer(random.choice(platform.users).key)
        gateway, body = random.choice(self._gateways), question("left", stream=True)
        with gateway.stream("POST", CHAT.path, json=body, headers=headers) as reply:
            if reply.is_success and b"[DONE]" not in next(reply.iter_raw()):
                self._note(DROPPED)
                platform.dropped.append(reply.headers["x-request-id"])

    def _read_a_list(self, platform: Platform) -> None:
        name = random.choice(("end-users", "api-keys", "logs", "audit-logs", "wallet", "usage"))
        if self._is_success(self._manage(platform, "GET", f"/{name}")):
            self._note("list read")

    def _trespass(self, platform: Platform) -> None:
        other = random.choice([each for each in self._platforms if each is not platform])
        owner, user = random.choice((platform, other)), random.choice(other.users)
        path = f"{owner.tenant.path}/end-users/{user.id}/budget"
        reply = self._send(platform, platform.tenant.key, "GET", path)
        if reply.status_code in (403, 404):
            self._note(SEALED)
        elif reply.status_code != 503:
            self._breach(f"Another platform's budget gave {reply.status_code}.")

    def _revoke_a_key(self, platform: Platform) -> None:
        fields = {"end_user_id": random.choice(platform.users).id}
        if not self._is_success(made := self._manage(platform, "POST", "/api-keys", fields)):
            return
        key = made.json()
        self._is_success(self._send(platform, key["raw_key"], "GET", "/v1/me"))  # Caches it.
        reply = self._insist(lambda: self._manage(platform, "DELETE", f"/api-keys/{key['id']}"))
        is_stale = "tollgate-cache-invalidation" in reply.headers
        if is_stale:
            self._note(STALE)
        bound = time.monotonic() + (LIFETIME_SECONDS if is_stale else 0)
        self._revoked.append(revoked := RevokedKey(platform, key["raw_key"], bound))
        self._try_key(revoked)

    def _try_a_revoked_key(self, _: Platform) -> None:
        if self._revoked:
            self._try_key(random.choice(self._revoked))

    def _try_key(self, revoked: RevokedKey) -> None:
        is_past_bound = time.monotonic() >= revoked.refused_from
        status = self._send(revoked.platform, revoked.key, "GET", "/v1/me").status_code
        if status == 401:
            self._note(SHUT_OUT)
        elif status != 503 and is_past_bound:
            self._breach(f"A revoked key got {status} past its bound.")
        elif status != 503:
            self._note("revoked key let in within its stated bound")

    def _replace_provider_key(self, platform: Platform) -> None:
        """This has KMS seal one secret now, and open it in each gateway on the next call."""
        fields = {"api_key": platform.new_provider_key()}
        self._is_success(
            self._manage(platform, "PATCH", f"/llm-configs/{platform.config_id}", fields)
        )

    def _top_up(self, platform: Platform) -> None:
        once = {"idempotency-key": uuid.uuid4().hex}
        platform.top_ups.append(once["idempotency-key"])
        self._insist(lambda: self._manage(platform, "POST", "/wallet/topup", {"amount": 1}, once))

    def _insist(self, send: Callable[[], httpx.Response]) -> httpx.Response:
        for _ in range(_RETRIES):
            if self._is_success(reply := send()):
                break
            time.sleep(1)
        else:
            self._breach(f"{reply.request.url.path} kept answering {reply.status_code}.")
        return reply

    def _manage(self, platform: Platform, method: str, path: str, *rest: Any) -> httpx.Response:
        return self._send(platform, platform.tenant.key, method, platform.tenant.path + path, *rest)

    def _send(
        self,
        platform: Platform,
        key: str,
        method: str,
        path: str,
        body: Json | None = None,
        headers: dict[str, str] | None = None,
    ) -> httpx.Response:
        gateway = random.choice(self._gateways)
        reply = gateway.request(method, path, json=body, headers=bearer(key) | (headers or {}))
        # An audit row rightly shows the path that its own platform asked for.
        shown = re.sub(r'"endpoint":"[^"]*"', "", reply.text)
        for other in self._platforms:
            if other is not platform and any(value in shown for value in other.private):
                self._breach(f"{method} {path} showed another platform's data.")
        return reply

    def _is_success(self, reply: httpx.Response) -> bool:
        if not reply.is_success:
            code = reply.json()["error"]["code"]
            self._note(f"{reply.status_code} {code}")
            if reply.status_code not in _EXPECTED_STATUSES and code != "provider_error":
                self._breach(f"{reply.request.url.path}: {reply.status_code} {reply.text}")
        return reply.is_success

    def _note(self, outcome: str) -> None:
        self._findings.outcomes.update([(self._phase, outcome)])

    def _breach(self, what: str) -> None:
        self._findings.breaches.append(f"{what} (fault: {self._phase})")


def question(prompt: str, stream: bool) -> Json:
    messages = [{"role": "user", "content": prompt}]
    return {"model": MODEL, "messages": messages, "max_tokens": WORDS, "stream": stream}
