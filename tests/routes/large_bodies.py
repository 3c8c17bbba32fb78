"""The largest bodies, and the costliest ones within the limits, for each dialect."""

import json
from typing import NamedTuple

from tests.metering.billing.books import user_with_budget
from tests.support.function_process import FunctionProcess, event_for, route_at
from tests.support.provider import error
from tollgate.infra.api_io.parsing import MOST_VALUES
from tollgate.routes.route import LARGEST_BODY_BYTES

NEARLY_MOST = MOST_VALUES - 20
# What the provider says to a body that has come through the whole gateway.
PASSED_ON = 400, "too long"


class Dialect(NamedTuple):
    path: str
    # The fields that hold the conversation and the output limit, and the type of a text part.
    prompt: str
    limit: str
    text: str


DIALECTS = {
    "chat": Dialect("/v1/chat/completions", "messages", "max_tokens", "text"),
    "Messages": Dialect("/v1/messages", "messages", "max_tokens", "text"),
    "Responses": Dialect("/v1/responses", "input", "max_output_tokens", "input_text"),
}


def listing(value, times):
    return f"[{','.join([value] * times)}]"


def cases(dialect, model):
    """Each body, with the status and the words of its answer."""

    def body(prompt, **fields):
        """Fields are given as JSON text."""
        fields |= {dialect.prompt: prompt, dialect.limit: 16}
        members = "".join(f', "{name}": {text}' for name, text in fields.items())
        return f'{{"model": "{model.slug}"{members}}}'

    def said(content):
        return f'[{{"role": "user", "content": {content}}}]'

    hello, part = said('"Hello"'), f'{{"type":"{dialect.text}","text":"a"}}'
    turns = '{"role":"user","content":"a"},{"role":"assistant","content":"b"}'
    room = LARGEST_BODY_BYTES - 200
    yield body(hello, user=f'"{"a" * LARGEST_BODY_BYTES}"'), 413, "4,194,304 bytes"
    yield body(listing("0", 2_000_000)), 413, "400,000 JSON values"
    yield body(listing("[[[[[]]]]]", 100_000)), 413, "400,000 JSON values"
    yield body("[" * 300_000), 400, "nested more than 200"
    yield '"' + '\\",' * 1_000_000, 400, "not valid JSON"
    yield body(listing("0", NEARLY_MOST)), 422, f"{dialect.prompt}[0]"
    yield body(hello, more=listing("[]", NEARLY_MOST // 2)), *PASSED_ON
    # One emoji makes Python keep four bytes for each letter of a text.
    yield body(said(f'"😀{"a" * room}"')), *PASSED_ON
    yield body(listing(turns, room // (len(turns) + 1))), *PASSED_ON
    yield body(said(listing(part, min(NEARLY_MOST // 3, room // (len(part) + 1))))), *PASSED_ON


def peak_for_costly_bodies(stack, provider, dialect, code, folder):
    """Of one process that answers them all, with a budget, passed through and translated."""
    tenant = stack.new_tenant()
    user = user_with_budget(tenant, 100)
    provider.always(error(400, "The prompt is too long."))
    models = [provider.serve(tenant, protocol=protocol) for protocol in ("openai", "anthropic")]
    with FunctionProcess(route_at(stack, dialect.path).function, code, folder) as function:
        for content, status, cause in (case for model in models for case in cases(dialect, model)):
            got, reply = function.ask(event_for(stack, dialect.path, user.key, content.encode()))
            message = json.loads(reply)["error"]["message"]
            assert (got, cause in message) == (status, True), (message, content[:150])
            provider.requests.clear()
        return function.peak_memory_mb()
