"""Finding the passages that are nearest in meaning to some terms."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from pydantic import Field

from tollgate.assistants.retrieval.collections import Collection
from tollgate.assistants.retrieval.documents import documents
from tollgate.assistants.retrieval.embedding import embed
from tollgate.assistants.retrieval.versions import Match, Versions
from tollgate.base.concurrency import in_parallel
from tollgate.base.types import Json
from tollgate.inference.caller import Caller
from tollgate.infra.api_io.models import View
from tollgate.infra.storage.store import Store

DEFAULT_TOP, DEFAULT_MIN_SCORE = 5, 0.2
TERM_CHARACTERS = 4000


class Passage(View):
    collection_id: str = Field(description="The collection that holds the document.")
    document_id: str = Field(description="The document that it is part of.")
    name: str = Field(description="The document's name.")
    content: str = Field(description="Up to 1,000 characters of the document.")
    score: float = Field(description="Cosine similarity to the nearest term: at most 1.")
    tags: list[str] = Field(
        description="Labels that come back with every hit. They filter nothing."
    )
    metadata: Json = Field(
        description="Whatever you keep with the document. It comes back with every hit."
    )


def search(
    caller: Caller,
    collections: Sequence[Collection],
    terms: Sequence[str],
    *,
    top: int = DEFAULT_TOP,
    min_score: float = DEFAULT_MIN_SCORE,
    visible: Callable[[str], bool] = lambda path: True,
) -> list[Passage]:
    """Best first. The caller pays for embedding the terms; its permissions are not checked here."""
    store = caller.store
    terms = list(dict.fromkeys(term[:TERM_CHARACTERS] for term in terms if term.strip()))
    filled = list({each.id: each for each in collections if each.dimensions}.values())
    if not terms:
        return []
    models = dict.fromkeys(collection.embedding_model for collection in filled)
    embeddings = {model: embed(caller, model, terms) for model in models}

    def best_of(collection: Collection) -> list[Passage]:
        matches = _matches(store, collection, embeddings[collection.embedding_model], min_score)
        passages = _current(caller, collection, matches, batch=max(2 * top, 20))
        return list(islice((p for p in passages if visible(collection.path_of(p.name))), top))

    found = [passage for passages in in_parallel(best_of, filled) for passage in passages]
    return sorted(found, key=lambda passage: -passage.score)[:top]


def _matches(
    store: Store, collection: Collection, embeddings: Sequence[Sequence[float]], min_score: float
) -> list[Match]:
    """Each passage once, with the score of its best term, best first."""
    collection.require_dimensions(len(embeddings[0]))
    searches = in_parallel(Versions(store, collection.id).nearest, list(filter(any, embeddings)))
    close = (match for found in searches for match in found if match.score >= min_score)
    best: dict[tuple[str, str], Match] = {}
    for match in sorted(close, key=lambda match: -match.score):
        best.setdefault((match.version, match.number), match)
    return list(best.values())


def _current(
    caller: Caller, collection: Collection, matches: Sequence[Match], batch: int
) -> Iterator[Passage]:
    """The index lags behind the table, so only the table can say which matches still stand."""
    versions = Versions(caller.store, collection.id)
    repository = documents(caller.store, collection.id)
    for start in range(0, len(matches), batch):
        wanted = matches[start : start + batch]
        stored = versions.read(wanted)
        if len(stored) < len(wanted):
            # A killed upload's passages would go on taking the places of real ones.
            caller.afterwards.append(versions.abandon_old_drafts)
        owners = repository.get_many([document_id for document_id, _ in stored.values()])
        by_version = {document.version: document for document in owners}
        for match, (_, text) in stored.items():
            if document := by_version.get(match.version):
                score = round(min(match.score, 1), 6)
                yield Passage.of(
                    document, document_id=document.id, content=text.strip(), score=score
                )
