"""Names of collections and documents, and how scopes apply to `<collection>/<document>`."""

from typing import Annotated

from pydantic import AfterValidator, StringConstraints

from tollgate.assistants.retrieval.collections import Collection, collections
from tollgate.assistants.retrieval.documents import Document, documents
from tollgate.base.errors import Forbidden
from tollgate.base.ids import as_uuid
from tollgate.identity.access.context import AuthContext
from tollgate.identity.access.qualifiers import Qualifier
from tollgate.identity.access.rights import Rights
from tollgate.infra.api_io.models import Name

READ, WRITE, USE = "collections.read", "collections.write", "collections.use"


def _plain_path(name: str) -> str:
    if any(character < " " for character in name):
        raise ValueError("must not hold a line break or another control character")
    if not {".", ".."}.isdisjoint(name.split("/")):
        raise ValueError("must not have `.` or `..` as a segment")
    return name


def _one_segment(name: str) -> str:
    if "/" in name or "*" in name:
        raise ValueError("must not hold `/` or `*`, which scopes give a meaning to")
    if as_uuid(name):
        raise ValueError("must not be a UUID, which would be taken for a collection's id")
    return _plain_path(name)


CollectionName = Annotated[Name, AfterValidator(_one_segment)]
DocumentName = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=256),
    AfterValidator(_plain_path),
]


def covers(rights: Rights, permission: str, collection_name: str) -> bool:
    """Whether the permission holds for every document that the collection could have."""
    whole = Qualifier.parse(collection_name)
    return any(qualifier.includes(whole) for qualifier in rights.granted.get(permission, ()))


def require_whole(rights: Rights, permission: str, collection_name: str, shown: str = "") -> None:
    """The refusal names `shown`, if given: the caller may not know the collection's name."""
    if not covers(rights, permission, collection_name):
        raise rights.refusal(permission, shown or collection_name)


def reachable_collection(auth: AuthContext, permission: str, collection_id: str) -> Collection:
    """The collection, if the permission holds for some part of it."""
    collection = collections(auth.store).get(collection_id)
    if not auth.rights.reaches_into(permission, collection.name):
        raise auth.rights.refusal(permission, collection_id)
    return collection


def reachable_document(
    auth: AuthContext, permission: str, collection_id: str, document_id: str
) -> Document:
    collection = reachable_collection(auth, permission, collection_id)
    document = documents(auth.store, collection_id).get(document_id)
    if not auth.rights.allows(permission, collection.path_of(document.name)):
        raise auth.rights.refusal(permission, document_id)
    return document


def require_rename(rights: Rights, old_name: str, new_name: str) -> None:
    """A new name moves every document, so it must bring none within the caller's reach."""
    require_whole(rights, WRITE, new_name)
    for permission in (READ, USE):
        if rights.reaches_into(permission, new_name) and not covers(rights, permission, old_name):
            raise Forbidden(
                "scope_denied",
                f"The new name would give this key `{permission}` for documents that its scopes "
                "do not cover now.",
                param="name",
            )
