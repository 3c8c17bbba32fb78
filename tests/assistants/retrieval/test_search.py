import logging
from pathlib import Path
from unittest import mock

import pytest

from tests.assistants.retrieval.shelf import Shelf
from tests.metering.billing.books import user_with_budget
from tests.support.callers import created
from tests.support.provider import TEXT, Reply

HANDBOOK = {
    "leave": "Employees receive 25 days of paid vacation each year.",
    "refunds": "Customers may return a purchase within 30 days for a full refund.",
    "security": "Passwords must be long, and two-factor authentication is mandatory.",
    "travel": "Flights and hotels for business trips are booked through the office.",
    "illness": "If you are sick, stay home and send a doctor's note to your manager.",
    "pets": "Dogs and cats are welcome on Fridays.",
}
# None shares a content word with its document.
QUESTIONS = {
    "How much holiday do staff get?": "leave",
    "I bought something and want my money back": "refunds",
    "login credentials rules": "security",
    "airline tickets and accommodation": "travel",
    "fever and flu": "illness",
    "Can I bring my puppy?": "pets",
}


@pytest.fixture
def real_model(provider):
    """The model that the wordllama wheel holds, served by `provider` in OpenAI's format."""
    # Its import would configure the root logger for every later test.
    with mock.patch.object(logging, "basicConfig"):
        import wordllama

    model = wordllama.WordLlama.load(
        cache_dir=Path(wordllama.__file__).parent, disable_download=True
    )
    provider.always(
        lambda request: Reply(
            {"data": [{"embedding": row} for row in model.embed(request.json["input"]).tolist()]}
        )
    )
    return model


def test_a_real_model_finds_documents_by_meaning(shelf, real_model):
    for name, text in HANDBOOK.items():
        shelf.add(name, text)
    best = {asked: shelf.query(asked, top=1).json()["data"][0] for asked in QUESTIONS}
    for asked, hit in best.items():
        highest = max(real_model.similarity(asked, text) for text in HANDBOOK.values())
        assert hit["score"] == pytest.approx(highest, abs=1e-4)
    # The model is small: it puts "fever and flu" nearest to the flights.
    missed = [asked for asked, hit in best.items() if hit["name"] != QUESTIONS[asked]]
    assert missed == ["fever and flu"]
    assert shelf.found("quantum chromodynamics") == []


def test_collections_and_terms_merge_by_each_passages_best_score(tenant, shelf, provider):
    other = Shelf(tenant, provider.serve(tenant, kind="embedding"), "other")
    shelf.add("half", "red green blue yellow")
    shelf.add("none", "piano")
    exact = other.add("exact", "green", tags=["colour"], metadata={"page": 1})
    both = {"collections": ["handbook", other.id.upper(), shelf.id]}
    first, second = shelf.query(["red", "green"], **both).json()["data"]
    assert first == {
        "collection_id": other.id,
        "document_id": exact["id"],
        "name": "exact",
        "content": "green",
        "score": 1,
        "tags": ["colour"],
        "metadata": {"page": 1},
    }
    assert (second["name"], second["score"]) == ("half", 0.5)
    assert shelf.found("green", top=1, **both) == ["green"]
    assert shelf.found("green", min_score=0.6, **both) == ["green"]


def test_an_answer_has_its_sources_and_is_billed_to_the_caller(tenant, shelf, model, provider):
    shelf.add("leave", HANDBOOK["leave"])
    shelf.add("pets", HANDBOOK["pets"])
    user = user_with_budget(tenant, 1)
    question = {"collections": ["handbook"], "terms": "paid vacation days"}
    assert user.http.post("/v1/answer", json={**question, "model": "nope"}).status_code == 404

    reply = user.http.post("/v1/answer", json={**question, "model": model.slug})
    answer = created(reply)
    assert (answer["answer"], answer["usage"]["total_tokens"]) == (TEXT, 15)
    assert [source["name"] for source in answer["sources"]] == ["leave"]
    system, asked = provider.requests[-1].json["messages"]
    assert f'<source number="1" name="leave">\n{HANDBOOK["leave"]}' in system["content"]
    assert asked["content"] == question["terms"]
    # 3 tokens embedded and 10 read at $1 a million, and 5 written at $2.
    assert float(reply.headers["tollgate-cost-usd"]) == 0.000023
    assert user.http.get("/v1/me/budget").json()["used_usd"] == 0.000023


def test_an_answer_needs_the_right_to_its_model(tenant, shelf, model, provider):
    shelf.add("leave", HANDBOOK["leave"])
    searcher = tenant.new_key(scopes=["collections:use"]).http
    body = {"collections": [shelf.id], "terms": "vacation", "model": model.slug}
    assert "models.use" in searcher.post("/v1/answer", json=body).json()["error"]["message"]
    assert len(provider.requests) == 1
