"""Erasing passages that no document names any more, and whole collections."""

from tollgate.assistants.retrieval.collections import collections
from tollgate.assistants.retrieval.documents import documents
from tollgate.assistants.retrieval.versions import Versions, passages_of
from tollgate.infra.erasure.sweep import Sweep


def erase_platform(sweep: Sweep) -> None:
    sweep.repository(collections(sweep.store), lambda each: _erase_contents(sweep, each.id))


def erase_collection(sweep: Sweep, collection_id: str) -> None:
    if collections(sweep.store).find(collection_id) is None:
        _erase_contents(sweep, collection_id)


def erase_version(sweep: Sweep, collection_id: str, version: str) -> None:
    versions = Versions(sweep.store, collection_id)
    if not versions.is_current(version):
        _erase_passages(sweep, versions.finished, version)


def _erase_contents(sweep: Sweep, collection_id: str) -> None:
    versions = Versions(sweep.store, collection_id)
    for partition in (versions.drafts, versions.finished):
        for marker in sweep.store.query(partition, batch=100):
            sweep.checkpoint()
            _erase_passages(sweep, partition, marker["sk"])
    sweep.repository(documents(sweep.store, collection_id))


def _erase_passages(sweep: Sweep, marker_partition: str, version: str) -> None:
    sweep.partition(passages_of(version))
    sweep.store.delete_many([(marker_partition, version)])
