"""Storing, reading and removing documents, so that a reader sees one whole version or another."""

import hashlib
from contextlib import suppress
from typing import Annotated

from pydantic import Field, field_validator

from tollgate.assistants.retrieval.collections import Collection, collections
from tollgate.assistants.retrieval.documents import Document, documents
from tollgate.assistants.retrieval.embedding import embed
from tollgate.assistants.retrieval.paths import DocumentName
from tollgate.assistants.retrieval.splitting import split
from tollgate.assistants.retrieval.versions import Versions
from tollgate.base.errors import Conflict, Invalid, NotFound, Unavailable
from tollgate.inference.caller import Caller
from tollgate.infra.api_io.models import Input, Metadata, Name
from tollgate.infra.storage.store import Store

MAX_CHARACTERS = 500_000
_ATTEMPTS = 5
# The most that there may be for each passage that has text.
_BLANK_PASSAGES = 10
_CONTENDED = "Too many changes to this document at once. Try again shortly."


class DocumentInput(Input):
    name: DocumentName = Field(
        description="Unique in its collection. `/` separates the segments that scopes match."
    )
    contents: str = Field(
        min_length=1,
        max_length=MAX_CHARACTERS,
        description="The text, which is kept exactly as sent.",
    )
    tags: Annotated[list[Name], Field(max_length=50)] = Field(
        default_factory=list,
        description="Labels that come back with every hit. They filter nothing.",
    )
    metadata: Metadata = Field(
        default_factory=dict,
        description="Whatever you keep with the document. It comes back with every hit.",
    )

    @field_validator("contents")
    @classmethod
    def _has_text(cls, contents: str) -> str:
        if contents.isspace():
            raise ValueError("must hold more than white space")
        return contents


class _Replaced(Exception):
    """Another writer changed the contents first."""


def upsert(caller: Caller, collection: Collection, given: DocumentInput) -> tuple[Document, bool]:
    """The stored document, and whether it is new. On any failure the old one stays as it was."""
    store = caller.store
    digest = hashlib.sha256(given.contents.encode()).hexdigest()
    with suppress(_Replaced, NotFound):
        return _relabel(store, collection, given, digest), False

    spans = split(given.contents)
    texts = {number: span.text for number, span in enumerate(spans) if not span.text.isspace()}
    if len(spans) - len(texts) > _BLANK_PASSAGES * (len(texts) + 2):
        # They would be stored, but not embedded and so not paid for.
        raise Invalid("contents", "`contents` is nearly all white space. Remove the padding.")
    embeddings = embed(caller, collection.embedding_model, list(texts.values()))
    _fix_dimensions(store, collection, len(embeddings[0]))
    searchable = {n: vector for n, vector in zip(texts, embeddings, strict=True) if any(vector)}

    versions = Versions(store, collection.id)
    caller.afterwards.append(versions.abandon_old_drafts)
    version = versions.begin()
    try:
        versions.write(version, spans, searchable)
        document = Document(
            **given.model_dump(exclude={"contents"}),
            collection_id=collection.id,
            version=version,
            sha256=digest,
            characters=len(given.contents),
            passages=len(searchable),
        )
        stored = _publish(versions, document)
    except Exception:
        caller.afterwards.append(lambda: versions.abandon(version))
        raise
    return stored, stored.id == document.id


def with_contents(store: Store, document: Document) -> tuple[Document, str]:
    """The document as it now is, and its contents."""
    for _ in range(_ATTEMPTS):
        contents = Versions(store, document.collection_id).contents(document.version)
        # Had it been replaced meanwhile, some passages might already have been erased.
        latest = documents(store, document.collection_id).get(document.id)
        if contents is not None and latest.version == document.version:
            return latest, contents
        document = latest
    raise Unavailable(_CONTENDED)


def remove(store: Store, document: Document) -> None:
    versions = Versions(store, document.collection_id)
    documents(store, document.collection_id).delete(
        document.id, also=lambda old: [versions.retirement(old.version)]
    )


def _relabel(store: Store, collection: Collection, given: DocumentInput, digest: str) -> Document:
    """Contents that are already stored need not be embedded, or paid for, again."""

    def change(old: Document) -> Document:
        if old.sha256 != digest:
            raise _Replaced
        return old.changed(tags=given.tags, metadata=given.metadata)

    repository = documents(store, collection.id)
    existing = repository.find_by("name", given.name)
    if existing is None:
        raise NotFound(Document.noun)
    return repository.update(existing.id, change)


def _fix_dimensions(store: Store, collection: Collection, dimensions: int) -> None:
    def change(latest: Collection) -> Collection:
        if latest.embedding_model != collection.embedding_model:
            raise Conflict("The collection's `embedding_model` has just changed. Send it again.")
        latest.require_dimensions(dimensions)
        return latest.changed(dimensions=dimensions)

    if collection.dimensions != dimensions:
        collections(store).update(collection.id, change)


def _publish(versions: Versions, document: Document) -> Document:
    """Make the version current, in one transaction. Of concurrent writers, the last wins."""
    repository = documents(versions.store, versions.collection_id)
    parent = collections(versions.store)
    parent_exists = parent.still_exists(versions.collection_id)
    for _ in range(_ATTEMPTS):
        existing = repository.find_by("name", document.name)
        try:
            if existing is None:
                publication = versions.publication(document.version, document.id)
                return repository.create(document, parent_exists, *publication)
            return repository.update(
                existing.id,
                lambda old: document.changed(id=old.id, created_at=old.created_at),
                also=lambda old, new: [
                    parent_exists,
                    *versions.publication(new.version, new.id),
                    versions.retirement(old.version),
                ],
            )
        except (Conflict, NotFound):
            # Another writer created or deleted the document, unless the collection itself is gone.
            parent.get(versions.collection_id)
    raise Unavailable(_CONTENDED)
