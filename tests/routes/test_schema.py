"""Schemathesis on every route: no 5xx, and no reply that /openapi.json does not describe.

`FUZZ_DEPTH` picks one of DEPTHS, and `FUZZ_SEED` another seed. Beyond `quick`, run this file alone.
"""

import os
import re
from collections import Counter
from contextlib import contextmanager

import pytest
import schemathesis
from schemathesis.engine import events, from_schema

from tests.routes.contract import SINGLE_SIGN_ON
from tests.routes.realism import Realism
from tollgate.routes.api_reference.errors import CODES
from tollgate.routes.api_reference.headers import REPLY_HEADERS

PHASES = ("examples", "coverage", "fuzzing", "stateful")
# The phases of each round, and the examples that each operation gets. A stateful round ends as soon
# as the same request gets another reply than before, so there are several.
DEPTHS = {
    "quick": ([("fuzzing",)], 3),
    "ci": ([("fuzzing",), ("stateful",)], 10),
    "deep": ([PHASES, *[("stateful",)] * 15], 40),
}
ROUNDS, EXAMPLES = DEPTHS[os.environ.get("FUZZ_DEPTH", "quick")]
SEED = int(os.environ.get("FUZZ_SEED", "1"))
CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)
ALWAYS_405 = {"GET /mcp", "DELETE /mcp", "GET /mcp/{slug}", "DELETE /mcp/{slug}"}


def configuration(enabled, seed):
    phases = {name: {"enabled": name in enabled} for name in PHASES}
    # An unknown method is our 404, which other tests cover.
    phases["coverage"]["unexpected-methods"] = []
    # The reference's own links. Inferred ones would join every route by `platformId`.
    phases["stateful"]["inference"] = {"algorithms": []}
    for name in ("examples", "coverage", "fuzzing"):
        # Values from earlier replies would differ from run to run, whatever the seed.
        phases[name]["extra-data-sources"] = {"responses": False}
    return schemathesis.Config.from_dict(
        {
            "seed": seed,
            "phases": phases,
            "checks": {"enabled": False} | {name: {"enabled": True} for name in CHECKS},
            "generation": {
                "max-examples": EXAMPLES,
                "no-shrink": True,
                "database": "none",
                "with-security-parameters": False,
            },
            "cache": {"enabled": False},
            "continue-on-failure": True,
            "max-redirects": 0,
            "request-timeout": 60,
            "suppress-health-check": ["all"],
        }
    )


def undescribed(case, response):
    """What Schemathesis does not look for: a header or a code that the reference leaves out."""
    status = response.status_code
    described = case.operation.responses.find_by_status_code(status)
    listed = described.definition["headers"] if described else {}
    for name in response.headers:
        if (name in REPLY_HEADERS or name.startswith("tollgate-")) and name not in listed:
            yield f"{case.operation.label}: {status} with the header {name}"
    if status >= 400 and "jsonrpc" not in response.json():
        code = response.json()["error"]["code"]
        if code not in CODES.get(status, ()):
            yield f"{case.operation.label}: {status} with the code {code}"


def failures(event):
    if isinstance(event, events.FatalError):
        raise event.exception
    if isinstance(event, events.NonFatalError):
        yield f"{event.label}: {event.value!r}"
    if isinstance(event, events.ScenarioFinished):
        for checks in event.recorder.checks.values():
            for found in filter(None, (check.failure_info for check in checks)):
                yield f"{found.failure}\n{found.code_sample[:2000]}"


@contextmanager
def hooked(*hooks):
    for hook in hooks:
        schemathesis.hook(hook)
    try:
        yield
    finally:
        for hook in hooks:
            schemathesis.hooks.unregister(hook)


@pytest.mark.slow
def test_every_route_succeeds_and_keeps_to_the_reference(stack, provider, allow_private_urls):
    stack.skip_background()
    realism, problems, statuses = Realism(stack, provider, SEED), [], Counter()

    def before_call(context, case, kwargs):
        if key := realism.prepare(case):
            case.headers["Authorization"] = f"Bearer {key}"

    def after_call(context, case, response):
        realism.observe(case, response)
        statuses[response.status_code] += 1
        problems.extend(undescribed(case, response))

    with hooked(before_call, after_call), stack.logs() as logs:
        for seed, phases in enumerate(ROUNDS, start=SEED * len(ROUNDS)):
            config = configuration(phases, seed)
            schema = schemathesis.openapi.from_url(f"{stack.base_url}/openapi.json", config=config)
            for event in from_schema(schema).execute():
                problems.extend(failures(event))
    # Webhooks that are still queued name a server that ends with this test.
    stack.skip_background()

    print(f"{statuses.total()} requests: {dict(sorted(statuses.items()))}")
    problems += re.findall(r'.*"level":\s*"ERROR".*', logs.getvalue())
    assert not problems, "\n\n".join(dict.fromkeys(problems))
    operations = {found.ok().label for found in schema.get_all_operations()}
    assert operations - realism.succeeded == ALWAYS_405 | {
        f"POST {path}" for path in SINGLE_SIGN_ON
    }
