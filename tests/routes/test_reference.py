import ast
import itertools
import re
from pathlib import Path

import pytest
from openapi_spec_validator import validate

from tests.support.provider import error
from tollgate.routes.api_reference.errors import CODES, RPC_CODES

ROOT = Path(__file__).parents[2]
SOURCES = [*(ROOT / "functions").rglob("*.py"), *(ROOT / "layers/common/tollgate").rglob("*.py")]
# The errors that take a code, and have a status of their own.
STATUS_OF = {"Forbidden": 403, "TryLater": 429}


def operations_of(document):
    return [operation for methods in document["paths"].values() for operation in methods.values()]


def nodes_of(value):
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from nodes_of(item)


def errors_in(module):
    """Each status with a code after it, in a call or a tuple, and each code given to STATUS_OF."""
    for node in ast.walk(module):
        parts = node.args if isinstance(node, ast.Call) else getattr(node, "elts", [])
        values = [part.value if isinstance(part, ast.Constant) else None for part in parts]
        if isinstance(node, ast.Call):
            values.insert(0, STATUS_OF.get(ast.unparse(node.func)))
        for status, code in itertools.pairwise(values):
            if status in range(400, 600) and isinstance(code, str) and code.isidentifier():
                yield status, code
        if isinstance(node, ast.ClassDef):
            for base in STATUS_OF.keys() & map(ast.unparse, node.bases):
                codes = re.findall(r"super\(\).__init__\('(\w+)'", ast.unparse(node))
                yield from ((STATUS_OF[base], code) for code in codes)


@pytest.fixture(scope="module")
def document(stack):
    return stack.client().get("/openapi.json").json()


def test_it_is_valid_and_names_this_server(stack, document):
    validate(document)
    assert document["servers"] == [{"url": stack.base_url}]


def test_it_has_exactly_the_templates_routes(stack, document):
    described = {
        (method.upper(), path, bool(operation["security"]))
        for path, operations in document["paths"].items()
        for method, operation in operations.items()
    }
    assert described == {
        (route.method, route.path.replace("+}", "}"), bool(route.authorizer))
        for route in stack.blueprint.routes
        if route.path != "/{proxy+}"
    }


def test_every_operation_says_what_it_does_and_what_it_gives(document):
    for path, operations in document["paths"].items():
        for operation in operations.values():
            assert operation["summary"], path
            assert min(operation["responses"]) < "400" or "405" in operation["responses"], path


def test_every_operation_is_in_a_section_and_no_section_is_empty(document):
    used = {tag for operation in operations_of(document) for tag in operation["tags"]}
    assert used == {tag["name"] for tag in document["tags"]}


def test_schemas_have_plain_names_and_no_choice_of_one(document):
    # Two models with one name would be told apart by their modules, with underscores.
    assert [name for name in document["components"]["schemas"] if not name.isalpha()] == []
    assert [node for node in nodes_of(document) if len(node.get("anyOf", "no choice")) == 1] == []


def test_a_patch_takes_null_only_where_it_clears_a_field(document):
    fields = document["components"]["schemas"]["KeyChanges"]["properties"]
    nullable = {name for name in fields if {"type": "null"} in fields[name].get("anyOf", ())}
    assert nullable == {"name", "expires_at", "rate_limits", "user_id", "group_id"}


def test_streams_are_described(document):
    def media_types(path):
        return set(document["paths"][path]["post"]["responses"]["200"]["content"])

    both = {"application/json", "text/event-stream"}
    assert media_types("/v1/chat/completions") == media_types("/v1/responses") == both


def test_the_idempotency_key_is_described_where_a_handler_reads_it(document):
    reading = {
        f"{path.parent.name}_{path.stem}"
        for path in (ROOT / "functions").rglob("*.py")
        if "Receipt.of(" in path.read_text()
    }
    header = {"$ref": "#/components/parameters/Idempotency-Key"}
    described = {o["operationId"] for o in operations_of(document) if header in o["parameters"]}
    assert described == reading != set()


def test_it_lists_exactly_the_error_codes_in_the_source():
    listed = {(status, code) for status in CODES for code in CODES[status]}
    template = (ROOT / "template.yaml").read_text()
    assert set(re.findall(r'"code": "(\w+)"', template)) <= {code for _, code in listed}

    emitted = {pair for path in SOURCES for pair in errors_in(ast.parse(path.read_text()))}
    assert {code for _, code in emitted} == {code for _, code in listed} | RPC_CODES.keys()
    assert {pair for pair in emitted if pair[1] not in RPC_CODES} <= listed


def test_the_manual_lists_every_error_code():
    manual = (ROOT / "docs" / "errors-and-limits.md").read_text()
    rows = re.findall(r"^\| (\d{3}) \| `(\w+)`", manual, re.MULTILINE)
    assert {code for _, code in rows} == {code for codes in CODES.values() for code in codes}
    assert [row for row in rows if row[1] not in CODES.get(int(row[0]), ())] == []


def test_a_failed_model_call_has_only_headers_that_are_described(tenant, provider, model, document):
    user = tenant.new_end_user()
    tenant.http.put(f"{user.path}/rate-limits", json={"rpm_limit": 9, "tpm_limit": 9999})
    provider.enqueue(error(400))
    reply = user.chat(model)
    sent = {name for name in reply.headers if name.startswith(("x-ratelimit-", "tollgate-"))}
    described = document["paths"]["/v1/chat/completions"]["post"]["responses"]["400"]["headers"]
    assert reply.status_code == 400 and set() < sent <= described.keys()
