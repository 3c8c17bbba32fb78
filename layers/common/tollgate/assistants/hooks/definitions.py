"""A protocol function as a platform, or its worker, defines it."""

import re
from typing import Annotated

from pydantic import AfterValidator, AliasChoices, Field, StringConstraints

from tollgate.base.types import Json
from tollgate.infra.api_io.models import Input, Metadata
from tollgate.infra.tenant_urls.urls import OutboundUrl

_HEADER_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]{1,100}")
_OUR_HEADERS = re.compile(
    r"host|connection|upgrade|transfer-encoding|content-.*|x-request-nonce|(webhook|svix)-.*"
)


def _sendable(headers: dict[str, str]) -> dict[str, str]:
    for name, value in headers.items():
        if not _HEADER_NAME.fullmatch(name):
            raise ValueError("has a name that HTTP does not allow for a header")
        if _OUR_HEADERS.fullmatch(name.lower()):
            raise ValueError(f"cannot set `{name}`, which the gateway sets")
        if not (value.isascii() and value.isprintable()):
            raise ValueError(f"the value of `{name}` must be printable ASCII")
    return headers


def _usable_schema(schema: Json) -> Json:
    from tollgate.assistants.hooks.json_schema import check_schema  # jsonschema is slow to import.

    check_schema(schema)
    return {"type": "object", **schema}


Headers = Annotated[
    dict[str, Annotated[str, StringConstraints(strip_whitespace=True, max_length=4096)]],
    Field(max_length=20),
    AfterValidator(_sendable),
]


class FunctionDefinition(Input):
    name: Annotated[
        str, StringConstraints(strip_whitespace=True, pattern=r"^[A-Za-z_][A-Za-z0-9_]{2,63}$")
    ] = Field(description="What the model calls it by: an identifier of 3 to 64 characters.")
    description: Annotated[str, StringConstraints(min_length=1, max_length=4000)] = Field(
        description="Tells the model what it does and when to call it."
    )
    callback_url: OutboundUrl = Field(
        validation_alias=AliasChoices("callback_url", "callbackUrl"),
        description="Where each call is posted. The model never sees it.",
    )
    content_format: Annotated[Metadata, AfterValidator(_usable_schema)] = Field(
        default_factory=lambda: {"type": "object", "properties": {}},
        validation_alias=AliasChoices("content_format", "contentFormat"),
        description="A JSON Schema of the arguments. Left out, the function takes none.",
    )
    headers: Headers | None = Field(None, description="Sent with each call. Never shown again.")
