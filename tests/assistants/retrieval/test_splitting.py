from hypothesis import given, settings
from hypothesis import strategies as st

from tollgate.assistants.retrieval.splitting import PASSAGE_CHARACTERS, join, split

PIECES = st.sampled_from(["word ", "End. ", "\n", "\r\n\r\n", "\n# ", "語", "。", "🙂", " "])
TEXTS = st.lists(st.tuples(PIECES, st.integers(1, 700)), min_size=1, max_size=12).map(
    lambda runs: "".join(piece * times for piece, times in runs)
)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(TEXTS)
def test_passages_are_bounded_and_give_the_text_back(text):
    spans = split(text)
    assert join(spans) == text
    assert all(0 < len(span.text) <= PASSAGE_CHARACTERS for span in spans)
    assert len(spans) <= 1 + len(text) // 350


def test_a_passage_ends_before_a_heading_and_overlaps_by_whole_sentences():
    section = "A sentence about leave. " * 26
    first, second = split(f"{section}\n# Pay\n\n{section}")
    assert first.text == f"{section}\n"
    assert second.text.startswith("A sentence") and second.start < len(first.text)
