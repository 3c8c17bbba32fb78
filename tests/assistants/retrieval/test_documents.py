import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import pytest
import time_machine

from tests.assistants.retrieval.shelf import Shelf
from tests.inference.support import refusal
from tests.support.provider import Gate, Reply, error, like_openai

OLD, NEW = "Refunds take thirty days", "Refunds take five days"


def embeddings_of(vector):
    return lambda request: Reply({"data": [{"embedding": vector} for _ in request.json["input"]]})


def publishes(call):
    return call.operation == "TransactWriteItems" and "#documents#" in str(call.params)


def test_an_upsert_replaces_the_document_at_once_and_erases_the_old_text(stack, shelf):
    stack.skip_background()
    first, second = shelf.put("refunds", OLD), shelf.put("refunds", NEW, tags=["faq"])
    assert (first.status_code, second.status_code) == (201, 200)
    assert first.json()["id"] == second.json()["id"]
    assert shelf.read(first.json()) == {**second.json(), "contents": NEW}
    assert shelf.found(OLD) == [NEW]
    assert sorted(shelf.stored_texts()) == [NEW, OLD]
    stack.run_background()
    assert shelf.stored_texts() == [NEW]


def test_the_same_contents_are_not_embedded_again(shelf, provider):
    shelf.add("refunds", OLD, tags=["draft"])
    shelf.add("refunds", OLD, metadata={"page": 3})
    assert len(provider.requests) == 1
    (hit,) = shelf.query(OLD).json()["data"]
    assert (hit["tags"], hit["metadata"]) == ([], {"page": 3})


def test_an_index_that_lags_shows_nothing_deleted(stack, tenant, shelf):
    stack.skip_background()
    document, hits = shelf.add("refunds", OLD), []

    def lag(call):
        if call.operation == "SearchVectors":
            hits.extend(call.response["SearchResults"])
            call.response["SearchResults"] = list(hits)

    with stack.intercept(after=lag):
        assert shelf.found(OLD) == [OLD]
        assert tenant.http.delete(f"{shelf.documents}/{document['id']}").status_code == 204
        assert shelf.found(OLD) == []
        stack.run_background()
        assert shelf.found(OLD) == []
    assert shelf.stored_items() == []


def test_concurrent_upserts_leave_one_whole_version(stack, tenant, shelf):
    stack.skip_background()
    texts = [f"{OLD} says writer {number}" for number in range(6)]
    with ThreadPoolExecutor(6) as pool:
        replies = list(pool.map(lambda text: shelf.put("refunds", text), texts))
    assert sorted(reply.status_code for reply in replies) == [200] * 5 + [201]
    (document,) = tenant.http.get(shelf.documents).json()["data"]
    winner = shelf.read(document)["contents"]
    assert shelf.found(OLD) == [winner]
    stack.run_background()
    assert shelf.stored_texts() == [winner]


@pytest.mark.parametrize("fault", ["provider", "before the commit", "after the commit"])
def test_a_failed_upsert_leaves_one_version_and_no_litter(stack, shelf, provider, fault):
    stack.skip_background()
    document = shelf.add("refunds", OLD)

    def fail(call):
        if publishes(call):
            call.fail()

    if fault == "provider":
        provider.enqueue(error(400))
    with stack.intercept(**({fault.split()[0]: fail} if "commit" in fault else {})):
        assert not shelf.put("refunds", NEW).is_success
    stack.run_background()
    kept = NEW if fault == "after the commit" else OLD
    assert shelf.found(OLD) == shelf.stored_texts() == [shelf.read(document)["contents"]] == [kept]


def test_a_killed_upsert_never_shows_and_is_cleared_later(stack, shelf):
    stack.skip_background()
    shelf.add("refunds", OLD)

    def kill(call):
        if publishes(call):
            raise SystemExit

    with stack.intercept(kill), suppress(httpx.TransportError):
        shelf.put("refunds", NEW)
    assert shelf.found(NEW) == [OLD]
    stack.run_background()
    assert NEW in shelf.stored_texts()
    with time_machine.travel(time.time() + 16 * 60):
        assert shelf.found(NEW) == [OLD]
        stack.settle()
    stack.run_background()
    assert shelf.stored_texts() == [OLD]


def test_deleting_a_collection_frees_its_name_and_outlasts_an_upsert(stack, shelf, provider):
    stack.skip_background()
    shelf.add("refunds", OLD)
    gate = Gate()
    provider.enqueue(lambda request: gate.pass_through() or like_openai(request))
    with ThreadPoolExecutor(1) as pool:
        late = pool.submit(shelf.put, "late", NEW)
        gate.wait_until_reached()
        assert shelf.tenant.http.delete(shelf.path).status_code == 204
        gate.release()
    assert late.result().status_code == shelf.query(OLD).status_code == 404
    assert Shelf(shelf.tenant, shelf.model).found(OLD) == []
    stack.run_background()
    assert shelf.stored_items() == []
    assert stack.table_items(shelf.id) == []


def test_a_document_larger_than_an_item_is_kept_whole_and_found(stack, tenant, shelf, provider):
    stack.skip_background()
    contents = "🙂" * 105_000 + "\n\nThe vault code is kept by the janitor."
    # The filler has no direction, so only the last passage is indexed.
    provider.always(
        lambda request: Reply(
            {"data": [{"embedding": [int("janitor" in text)]} for text in request.json["input"]]}
        )
    )
    document = shelf.add("long", contents)
    assert len(provider.requests) > 1
    assert shelf.read(document)["contents"] == contents
    assert shelf.found("janitor")[0].endswith("kept by the janitor.")
    tenant.http.delete(shelf.path)
    stack.run_background()
    assert shelf.stored_items() == []


@pytest.mark.parametrize("dimensions", [512, 513, 3072])
def test_embeddings_of_any_size_find_their_index(shelf, provider, dimensions):
    provider.always(embeddings_of([0.5] * dimensions))
    shelf.add("a", OLD)
    assert shelf.found("anything", "score") == [pytest.approx(1)]


def test_embeddings_that_cannot_be_compared_are_refused(tenant, shelf, provider):
    provider.enqueue(embeddings_of([1] * 4097), embeddings_of(["x"]))
    assert "4,097 dimensions" in shelf.put("a", OLD).json()["error"]["message"]
    assert shelf.put("a", OLD).status_code == 502
    shelf.add("a", OLD)
    another = provider.serve(tenant, kind="embedding").slug
    assert tenant.http.patch(shelf.path, json={"embedding_model": another}).status_code == 409
    provider.always(embeddings_of([1, 2, 3]))
    assert shelf.put("b", NEW).status_code == shelf.query(OLD).status_code == 409


def test_bad_input_names_its_cause_and_costs_nothing(tenant, shelf, provider, model):
    def create(name, slug=shelf.model.slug):
        body = {"name": name, "embedding_model": slug}
        return tenant.http.post(f"{tenant.path}/collections", json=body)

    for reply, cause in [
        (shelf.put("a", "x" * 500_001), "500000"),
        (shelf.put("a", " \n"), "white space"),
        (shelf.put("v2/../v1", OLD), "`..`"),
        (create("a/b"), "`/`"),
        (create(shelf.id), "UUID"),
        (create("handbook"), "already has this name"),
        (create("other", model.slug), "must be an embedding model"),
        (shelf.query([]), "`terms`"),
        (shelf.query(OLD, minScore=0.5), "Did you mean `min_score`"),
        (shelf.query(OLD, collections=["handbok"]), "`handbok`"),
    ]:
        assert reply.is_client_error and cause in reply.json()["error"]["message"]
    assert provider.requests == []


def test_padding_that_is_not_embedded_is_not_stored(shelf, provider):
    padded = shelf.put("a", "word" + "\u3000" * 400_000)

    assert refusal(padded) == (422, "validation_error", "contents")
    assert not provider.requests
