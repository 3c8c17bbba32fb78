"""What a request's input can come to, in each dialect, and by what its files show."""

import io
import random
from dataclasses import replace

import pytest
from pypdf import PdfReader

from tests.metering.pricing.samples import (
    FONT,
    FORM,
    HELLO,
    asking,
    audio_part,
    call,
    encoded,
    file_part,
    locked,
    mp3,
    pdf,
    png,
    stream,
    studio_wav,
    wav,
    with_attachment,
    with_cover,
)
from tollgate.metering.pricing.bounds import InputBound
from tollgate.metering.pricing.quotes import Quote
from tollgate.metering.pricing.tokens import estimate_input, expected_tokens

WINDOW = 1_000_000
CLAUDE = call({}, {"provider_model_id": "claude-x"}, {"context_window": WINDOW}).model
CLAUDE = CLAUDE.changed(max_image_tokens=5_000)
TEXT = b"BT /F 1 Tf (" + b"word " * 200 + b") Tj ET\n"
INLINE_IMAGE = b"BI /W 1 /H 1 /BPC 8 /CS /G ID x EI\n"
DATA = encoded(pdf())
DOCUMENT = {"type": "document", "source": {"type": "base64", "data": DATA}}
INPUT_FILE = {"type": "input_file", "file_data": f"data:application/pdf;base64,{DATA}"}
PICTURE = {"type": "image", "source": {"type": "base64", "data": encoded(png(270, 270))}}


def bounds(body, dialect="chat"):
    fast = InputBound.of(body, CLAUDE, dialect)
    return fast.tokens(), fast.measured(CLAUDE).tokens()


def tight(part):
    return bounds({"messages": asking(part)})[1]


@pytest.mark.parametrize(
    ("dialect", "body"),
    [
        ("chat", {"messages": asking(file_part(pdf()))}),
        ("chat", {"messages": asking(file_part(pdf(), "image/png"))}),
        ("messages", {"messages": asking(DOCUMENT)}),
        ("messages", {"messages": asking({"type": "tool_result", "content": [DOCUMENT]})}),
        ("responses", {"input": asking(INPUT_FILE)}),
        ("responses", {"input": [{"type": "function_call_output", "output": [INPUT_FILE]}]}),
    ],
)
def test_a_pdf_is_found_wherever_it_is_sent(dialect, body):
    fast, measured = bounds(body, dialect)
    assert fast == WINDOW
    assert 5_000 < measured < 5_600


@pytest.mark.parametrize(
    ("dialect", "body"),
    [
        ("responses", {"input": [{"type": "item_reference", "id": "msg_1"}]}),
        ("responses", {"input": "Hello", "prompt": {"id": "pmpt_1"}}),
        ("responses", {"input": asking({"type": "input_file", "file_url": "https://a.example"})}),
        ("messages", {"messages": asking(DOCUMENT | {"source": {"type": "url", "url": "u"}})}),
        ("messages", {"messages": asking({"type": "hologram"})}),
    ],
)
def test_what_cannot_be_seen_may_fill_the_window(dialect, body):
    assert bounds(body, dialect) == (WINDOW, WINDOW)


def test_pictures_and_sounds_are_bounded_by_pixels_and_seconds():
    assert 100 < tight(PICTURE) < 500
    assert 5_000 < tight(file_part(png(9_000, 9_000), "image/png")) < 5_400
    assert 32 * 10 < tight(audio_part(wav(10))) < 1_000
    assert 32 * 72 < tight(audio_part(mp3(1_000))) < 4_000
    assert tight(audio_part(b"abc")) < 400


def test_a_sound_is_as_long_as_it_plays_and_not_as_it_says():
    understated = wav(60)[:40] + b"\1\0\0\0" + wav(60)[44:]

    assert tight(audio_part(understated)) > 32 * 60
    assert tight(audio_part(wav(3_600, rate=1))) > 32 * 3_600
    assert 32 * 60 < tight(audio_part(studio_wav(60))) < 4_000
    assert 32 * 7 < tight(audio_part(with_cover(mp3(100)))) < 2_000
    assert tight(audio_part(studio_wav(1, coding=0x55))) == WINDOW
    assert tight(audio_part(with_cover(b"OggS" + bytes(200)))) == WINDOW
    assert tight(audio_part(b"fLaC" + bytes(60))) == WINDOW
    assert tight(audio_part(mp3(1) + b"OggS" + bytes(200))) == WINDOW


WORDY_FONT = FONT[:-2] + b"/ToUnicode 5 0 R>>"
WORDY_TABLE = (
    b"1 begincodespacerange <00> <FF> endcodespacerange\n1 beginbfchar\n<41> <%b>\nendbfchar"
)


@pytest.mark.parametrize(
    "raw",
    [
        pdf(TEXT * 60),
        pdf(TEXT * 10, pages=8),
        pdf(b"/X5 Do " * 8, more=[stream(b"/X6 Do " * 8, FORM), stream(TEXT, FORM)]),
        pdf(
            b"BT /F 1 Tf (" + b"A" * 500 + b") Tj ET",
            font=WORDY_FONT,
            more=[stream(WORDY_TABLE % (b"0078" * 120))],
        ),
    ],
    ids=["compressed", "shared by pages", "drawn over and over", "a paragraph a character"],
)
def test_a_small_pdf_that_holds_much_text_is_bounded_by_the_text(raw):
    text = sum(len(page.extract_text()) for page in PdfReader(io.BytesIO(raw)).pages)
    assert len(raw) < 3_000
    assert max(text, 50_000) < tight(file_part(raw)) < WINDOW


@pytest.mark.parametrize(
    "raw",
    [
        pdf(pages=90, count=1),
        pdf(b" " * 20_000_000),
        pdf(b"/X5 Do", more=[stream(b"/X5 Do", FORM)]),
        pdf()[:-40],
        locked(pdf(), "secret"),
        pdf(b"/X5 Do", more=[stream(TEXT, FORM + b"/Type/Metadata")]),
        pdf(root=b"/AcroForm<</Fields[]/XFA 3 0 R>>"),
        pdf(page=b"/Annots[<</Subtype/Movie>>]"),
        pdf(more=[b"<</Subtype/Widget/Parent 5 0 R>>"], page=b"/Annots[5 0 R]"),
        pdf(INLINE_IMAGE, more=[stream(TEXT, FORM)]),
        with_attachment(pdf(TEXT * 60)),
    ],
    ids=[
        *("false count", "bomb", "endless", "cut off", "password", "perhaps not encrypted"),
        *("scripted form", "film", "its own parent", "image that may hide a form", "nested"),
    ],
)
def test_a_pdf_that_cannot_be_followed_keeps_the_whole_window(raw):
    assert tight(file_part(raw)) == WINDOW


@pytest.mark.parametrize(
    ("shown", "most_for_a_byte"),
    [
        (b"/F 1 Tf <%b> Tj" % (b"0041" * 3_000), 21),
        (b"/F 1 Tf <%b> Tj" % (b"41" * 5_999), 43),
        (b"/F 1 Tf <%b> Tj" % (b"41" * 6_000), 21),
        (b"q /F 1 Tf Q <%b> Tj" % (b"41" * 6_000), 43),
        (b"/F 1 Tf /Missing 1 Tf <%b> Tj" % (b"41" * 6_000), 43),
    ],
    ids=["in pairs", "a byte over", "unmapped", "font undone", "font missing"],
)
def test_two_bytes_are_one_character_only_while_such_a_font_is_surely_in_force(
    shown, most_for_a_byte
):
    font = b"<</Subtype/Type0/Encoding/Identity-H/DescendantFonts[]/ToUnicode 5 0 R>>"
    raw = pdf(b"BT %b ET" % shown, font=font, more=[stream(WORDY_TABLE % (b"0078" * 40))])
    text = len(PdfReader(io.BytesIO(raw)).pages[0].extract_text().encode())

    assert text < (held := tight(file_part(raw)) - 5_000)
    assert held / 6_000 == pytest.approx(most_for_a_byte, abs=1.1)


LONG = b"word " * 12_000
INK = b"/Annots[<</Subtype/Stamp/AP<</N<</On 5 0 R>>>>>>]"


@pytest.mark.parametrize(
    "raw",
    [
        pdf(page=b"/Annots[<</Subtype/FreeText/Contents(%b)>>]" % LONG),
        pdf(more=[stream(LONG)], page=b"/Annots[<</Subtype/FreeText/RC 5 0 R>>]"),
        pdf(more=[stream(TEXT * 6, FORM)], page=INK, pages=10),
        pdf(more=[stream(LONG)], root=b"/AcroForm<</Fields[<</Kids[<</V 5 0 R>>]>>]>>"),
        pdf(
            more=[b"<</V(%b)>>" % LONG[:1_000]],
            page=b"/Annots[%b]" % (b"<</Subtype/Widget/Parent 5 0 R>>" * 60),
        ),
        pdf(INLINE_IMAGE + TEXT * 60),
        with_attachment(LONG),
        locked(pdf(TEXT * 60)),
    ],
    ids=["note", "rich note", "stamps", "field", "one value shown often", "inline", "file", "lock"],
)
def test_text_outside_a_pages_plain_drawing_is_held_for(raw):
    assert len(LONG) < tight(file_part(raw)) < WINDOW // 3


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_text_file_is_bounded_by_its_bytes_whatever_its_type(encoding):
    raw = ("Zoë;12,50\r\n" * 500).encode(encoding)
    assert len(raw) < tight(file_part(raw, "application/vnd.ms-excel")) < 30_000


@pytest.mark.parametrize(
    "start", [b"PK\3\4", b'<!DOCTYPE a [<!ENTITY b "c">]>', b"{\\rtf1", b"junk %PDF-1.7"]
)
def test_a_file_that_unfolds_is_not_taken_for_text(start):
    assert tight(file_part(start + b"word " * 20, "application/xml")) == WINDOW


def test_no_damage_to_a_file_raises():
    rng = random.Random(14)
    jpeg = b"\xff\xd8\xff\xc0\0\x11\x08\0\x10\0\x10" + bytes(30)
    webp = b"RIFF\x20\0\0\0WEBPVP8X\x0a\0\0\0" + bytes(20)
    for whole in (pdf(), png(50, 50), wav(1, 50), mp3(3), jpeg, webp):
        for _ in range(60):
            raw = bytearray(whole[: rng.choice([len(whole), rng.randrange(len(whole))])] or b"x")
            raw[rng.randrange(len(raw))] = rng.randrange(256)
            assert 0 < tight(file_part(bytes(raw))) <= WINDOW


def test_a_count_is_used_with_a_margin_and_only_if_it_is_lower():
    bound = InputBound.of({"messages": HELLO, "system": "x" * 40_000}, CLAUDE, "messages")
    assert bound.counted(10_000, CLAUDE).tokens() == 11_128
    assert {bound.counted(count, CLAUDE) for count in (None, 0, 50_000)} == {bound}


def test_a_count_is_not_believed_of_what_it_may_not_have_seen():
    def counted(body, **fields):
        quote = Quote.of(replace(call(body, count_input=lambda: 100), **fields))
        while quote.tighten():
            pass
        return quote.input_tokens

    def linked(url):
        return {"messages": asking({"type": "file", "file": {"file_data": url}})}

    long = {"messages": asking({"type": "text", "text": "x" * 9_000})}
    other = CLAUDE.provider_configs[0].model_copy(update={"provider_model_id": "gpt-6"})
    mixed = CLAUDE.changed(provider_configs=(other, *CLAUDE.provider_configs))

    assert counted(long) == counted(linked("https://youtu.be/abc")) == 238
    assert counted(linked("https://a.example/small-at-first.pdf")) > 10**6
    assert counted({"messages": HELLO, "documents": "x" * 9_000}) > 9_000
    assert counted(long, model=mixed) > 9_000


def test_an_estimate_goes_by_the_kind_of_call_and_allows_for_a_template():
    texts = {"input": "x" * 4_000}
    question = {"messages": [{"role": "user", "content": "What is the capital of France?"}]}

    assert estimate_input(texts | {"messages": None}, "embedding") == 1_000
    assert estimate_input(question | texts, "chat") == estimate_input(question, "chat")
    assert 37 <= estimate_input(question, "chat") <= 48
    assert estimate_input({"system": "x" * 4_000, **question}, "chat", "messages") > 1_000
    assert estimate_input({"instructions": "x" * 4_000, **texts}, "chat", "responses") > 2_000
    assert expected_tokens(question | {"max_tokens": 100, "n": 128}, "chat") > 12_800


@pytest.mark.parametrize(
    ("dialect", "history"),
    [
        ("chat", lambda n: {"messages": [{"role": "assistant", "tool_calls": [{}] * n}]}),
        ("messages", lambda n: {"messages": [{"content": [{"type": "tool_use"}] * n}]}),
        ("responses", lambda n: {"input": [{"type": "function_call"}] * n}),
    ],
)
def test_a_call_in_the_history_is_held_for_with_the_result_that_it_may_be_given(dialect, history):
    one, many = (bounds(history(count), dialect)[0] for count in (1, 101))
    assert 96 < (many - one) / 100 < 130
