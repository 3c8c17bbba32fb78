"""The passages of one version of a document. They are written once and never changed.

    drafts#<collection>    <version>   its passages are being written
    versions#<collection>  <version>   they no longer are; `document_id`, if a document took them
    passages#<version>     text#<n>    `start` and `text`
    passages#<version>     vector#<n>  the embedding: apart, so that reading a text stays cheap

A passage shows only while its document names its version. So one write to the document replaces
or removes them all, and erasing them can wait.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta

from tollgate.assistants.retrieval.documents import documents
from tollgate.assistants.retrieval.splitting import Span, join
from tollgate.base import clock
from tollgate.base.errors import Unavailable
from tollgate.base.ids import first_id_at, new_id
from tollgate.infra.erasure.jobs import erase_part_later
from tollgate.infra.storage import vectors
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.store import EXISTS, Store
from tollgate.infra.storage.writes import ConditionFailed, Write, commit

# No function runs longer, so an older draft's writer was killed.
_LONGEST_WRITE = timedelta(minutes=15)


@dataclass(frozen=True)
class Match:
    version: str
    number: str
    score: float


@dataclass(frozen=True)
class Versions:
    store: Store
    collection_id: str

    @property
    def drafts(self) -> str:
        return f"drafts#{self.collection_id}"

    @property
    def finished(self) -> str:
        return f"versions#{self.collection_id}"

    def begin(self) -> str:
        version = new_id()
        commit(self.store.put(self.drafts, version, {}))
        return version

    def write(
        self, version: str, spans: Sequence[Span], embeddings: Mapping[int, Sequence[float]]
    ) -> None:
        """`embeddings` are by the number of their span. One without any is kept but never found."""
        partition = passages_of(version)
        items: dict[tuple[str, str], Item] = {
            (partition, f"text#{number:05}"): span._asdict() for number, span in enumerate(spans)
        }
        for number, embedding in embeddings.items():
            attributes = vectors.indexed(self.store, self.collection_id, embedding)
            items[partition, f"vector#{number:05}"] = attributes
        self.store.put_many(items)

    def publication(self, version: str, document_id: str) -> list[Write]:
        """To commit together with the document that names the version."""
        given_up = Unavailable("The document was not stored. Send it again.")
        return [
            self.store.delete(self.drafts, version, condition=EXISTS, otherwise=given_up),
            self.store.put(self.finished, version, {"document_id": document_id}),
        ]

    def retirement(self, version: str) -> Write:
        """To commit together with the change that stops a document naming the version."""
        return erase_part_later(self.store, "version", self.collection_id, version, passes=1)

    def abandon(self, version: str) -> None:
        """Does nothing if it was published: a commit can be applied and yet reported as failed."""
        unpublished = "attribute_not_exists(#document_id)"
        with suppress(ConditionFailed):
            commit(
                self.store.put(self.finished, version, {}, condition=unpublished),
                self.store.delete(self.drafts, version),
                self.retirement(version),
            )

    def abandon_old_drafts(self) -> None:
        too_old = ("0", first_id_at(clock.now() - _LONGEST_WRITE))
        for draft in self.store.query(self.drafts, between=too_old):
            self.abandon(draft["sk"])

    def is_current(self, version: str) -> bool:
        document_id = (self.store.get(self.finished, version) or {}).get("document_id")
        document = document_id and documents(self.store, self.collection_id).find(document_id)
        return bool(document and document.version == version)

    def contents(self, version: str) -> str | None:
        """Whole only if the version is still current afterwards."""
        texts = self.store.query(passages_of(version), prefix="text#")
        spans = [Span(item["start"], item["text"]) for item in texts]
        return join(spans) if spans else None

    def nearest(self, embedding: Sequence[float]) -> list[Match]:
        """Among all versions that the index has, current or not."""
        return [
            Match(_after_hash(partition), _after_hash(sort), similarity)
            for partition, sort, similarity in vectors.nearest(
                self.store, self.collection_id, embedding
            )
        ]

    def read(self, matches: Iterable[Match]) -> dict[Match, tuple[str, str]]:
        """The document id and text of each match whose version was published and is not erased."""
        keys = {
            match: (
                (self.finished, match.version),
                (passages_of(match.version), f"text#{match.number}"),
            )
            for match in matches
        }
        items = self.store.get_many(key for pair in keys.values() for key in pair)
        found = {(Store.locate(item["pk"])[1], item["sk"]): item for item in items}
        return {
            match: (found[marker]["document_id"], found[text]["text"])
            for match, (marker, text) in keys.items()
            if "document_id" in found.get(marker, ()) and text in found
        }


def passages_of(version: str) -> str:
    return f"passages#{version}"


def _after_hash(key: str) -> str:
    return key.partition("#")[2]
