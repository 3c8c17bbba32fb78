"""What the platform has stored at a provider is out of its end users' reach."""

from tests.dialects.responses.steps import with_part
from tests.inference.support import refusal, respond
from tests.support.callers import created

STORED = {
    "prompt": {"prompt": {"id": "theirs"}},
    "input[0].content[0].file_id": with_part(type="input_file", file_id="theirs"),
    "input[0].content[0].File_ID": with_part(type="input_image", File_ID="theirs"),
    "tools[0].vector_store_ids": {
        "tools": [{"type": "file_search", "vector_store_ids": ["theirs"]}]
    },
    "tools[0].container": {"tools": [{"type": "code_interpreter", "container": "theirs"}]},
    "tools[0].container.file_ids": {
        "tools": [
            {"type": "code_interpreter", "container": {"type": "auto", "file_ids": ["theirs"]}}
        ]
    },
    "input[0].tools[0].environment.container_id": {
        "input": [
            {
                "type": "additional_tools",
                "tools": [{"type": "shell", "environment": {"container_id": "theirs"}}],
            }
        ]
    },
}


def test_an_end_user_names_nothing_that_is_stored_at_the_provider(tenant, provider, native):
    user = tenant.new_end_user()
    for param, fields in STORED.items():
        assert refusal(respond(user, native, **fields)) == (422, "validation_error", param)
    acting = {"tollgate-end-user": user.record["external_id"]}
    body = {"model": native.slug, **STORED["prompt"]}
    assert tenant.http.post("/v1/responses", json=body, headers=acting).status_code == 422
    assert respond(user, native, conversation="theirs").status_code == 422
    assert respond(user, native, previous_response_id="resp_theirs").status_code == 404
    assert (
        respond(user, native, [{"type": "item_reference", "id": "msg_theirs"}]).status_code == 404
    )
    assert not provider.requests

    records = [
        {"type": "reasoning", "id": "rs_theirs", "summary": []},
        {"type": "image_generation_call", "id": "ig_theirs"},
        {"type": "code_interpreter_call", "id": "ci_1", "container_id": "theirs"},
        {"role": "user", "content": "Hi"},
    ]
    own_schema = {
        "type": "function",
        "name": "open",
        "parameters": {"properties": {"file_id": {"type": "string"}}},
    }
    created(respond(user, native, records, tools=[own_schema]))
    assert b"theirs" not in provider.requests[0].body


def test_the_platform_may_name_its_own_files(tenant, provider, native):
    created(respond(tenant, native, **with_part(type="input_file", file_id="file-1")))
    assert b"file-1" in provider.requests[0].body
