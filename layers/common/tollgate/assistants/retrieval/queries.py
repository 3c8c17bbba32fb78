"""A caller's own search: what it may ask for, and which collections and documents it reaches."""

from typing import Annotated

from pydantic import BeforeValidator, Field, StringConstraints

from tollgate.assistants.public_keys.access import public_key, require_collections
from tollgate.assistants.retrieval.collections import Collection, find_collection
from tollgate.assistants.retrieval.paths import USE
from tollgate.assistants.retrieval.search import (
    DEFAULT_MIN_SCORE,
    DEFAULT_TOP,
    TERM_CHARACTERS,
    Passage,
    search,
)
from tollgate.base.errors import ApiError
from tollgate.inference.caller import Caller
from tollgate.infra.api_io.models import NOT_BOOLEAN, Input, Name, View, listed
from tollgate.routes import Access, Request

SEARCHING = Access(("platform", "end_user", "public"), USE, narrowed=True)

_Term = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=TERM_CHARACTERS)
]
_Names = Annotated[list[Name], Field(min_length=1, max_length=10)]
_Terms = Annotated[list[_Term], Field(min_length=1, max_length=10)]


class Query(Input):
    collections: Annotated[
        _Names, BeforeValidator(listed, json_schema_input_type=_Names | Name)
    ] = Field(description="Ids or names.")
    terms: Annotated[_Terms, BeforeValidator(listed, json_schema_input_type=_Terms | _Term)] = (
        Field(description="What to look for. A passage scores by its nearest term.")
    )
    top: Annotated[int, Field(ge=1, le=128), NOT_BOOLEAN] = Field(
        DEFAULT_TOP, description="The most passages to give, from all collections together."
    )
    min_score: Annotated[float, Field(ge=0, le=1), NOT_BOOLEAN] = Field(
        DEFAULT_MIN_SCORE, description="The lowest cosine similarity that counts as a hit."
    )


class Results(View):
    data: list[Passage] = Field(description="The passages found, best first.")


def run_query(request: Request, caller: Caller, query: Query) -> list[Passage]:
    rights = request.auth.rights
    passages = search(
        caller,
        [_usable(request, reference) for reference in query.collections],
        query.terms,
        top=query.top,
        min_score=query.min_score,
        visible=lambda path: rights.allows(USE, path),
    )
    # Empty collections take no model call, which is what counts a request.
    caller.admit()
    return passages


def _usable(request: Request, reference: str) -> Collection:
    collection = find_collection(request.store, reference)
    if request.auth.key_type == "public":
        key = public_key(request)
        # Refused by the name it gave, so that a public key cannot tell which collections exist.
        if collection is None or collection.id not in key.collection_ids:
            require_collections(key, [reference])
    if collection is None:
        raise ApiError(404, "not_found", f"No such collection: `{reference}`.", param="collections")
    if not request.auth.rights.reaches_into(USE, collection.name):
        raise request.auth.rights.refusal(USE, reference)
    return collection
