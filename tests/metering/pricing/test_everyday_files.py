"""Files as everyday programs write them fit a small budget, though no provider counts them."""

import pytest

from tests.metering.billing.books import budget_of, member_of, new_plan, user_with_budget
from tests.metering.pricing import routes
from tests.metering.pricing.samples import (
    FORM,
    GREETING,
    audio_part,
    file_part,
    locked,
    mp3,
    pdf,
    stream,
    studio_wav,
    with_attachment,
    with_cover,
)
from tests.support.callers import Caller

FIELD = b"<</Subtype/Widget/FT/Tx/T(name)/V(Jane)/AP<</N 6 0 R>>>>"
SIGNATURE = b"<</Subtype/Widget/FT/Sig/V<</ByteRange[0 1 2 3]/Contents<%b>>>>>" % (b"00" * 200_000)
ON_THE_PAGE = {"page": b"/Annots[5 0 R]", "root": b"/AcroForm<</Fields[5 0 R]>>"}
FILLED_FORM = pdf(more=[FIELD, stream(GREETING, FORM)], **ON_THE_PAGE)
PARTS = {
    "empty form": file_part(pdf(root=b"/AcroForm<</Fields[]>>")),
    "filled form": file_part(FILLED_FORM),
    "signed": file_part(pdf(more=[SIGNATURE], **ON_THE_PAGE)),
    "highlighted": file_part(pdf(page=b"/Annots[<</Subtype/Highlight/Contents(Why?)>>]")),
    "locked with AES": file_part(locked(FILLED_FORM)),
    "locked with RC4": file_part(locked(pdf(), algorithm="RC4-128")),
    "invoice with its data": file_part(with_attachment(b"<invoice><sum>12</sum></invoice>")),
    "inline image": file_part(pdf(b"BI /W 1 /H 1 /BPC 8 /CS /G ID x EI")),
    "scatter plot": file_part(pdf(b"/X5 Do\n" * 5_000, more=[stream(b"0 0 m f\n" * 40, FORM)])),
    "after a blank line": file_part(b"\xef\xbb\xbf\r\n" + pdf()),
    "JSON": file_part(b'{"name": "Jane", "city": "Lyon"}', "application/json"),
    "24-bit WAV": audio_part(studio_wav(2)),
    "MP3 with a cover": audio_part(with_cover(mp3(50))),
}


def test_each_fits_a_budget_that_a_whole_window_would_not(provider, tenant):
    model, user = routes.serve("azure", provider, tenant), user_with_budget(tenant, 0.25)

    replies = {name: user.chat(model, [part], max_tokens=100) for name, part in PARTS.items()}

    assert [name for name, reply in replies.items() if not reply.is_success] == []


@pytest.mark.parametrize("api", routes.APIS)
def test_a_pdf_fits_on_every_route_under_a_plan_with_a_markup(provider, tenant, api):
    model = routes.serve(api, provider, tenant)
    user = member_of(tenant, new_plan(tenant, 0.25, markup_percent=50))

    for dialect in routes.DIALECTS:
        for is_stream in (False, True):
            part = routes.document(dialect, FILLED_FORM)
            assert routes.ask(user, dialect, model, [part], stream=is_stream)

    assert 0 < budget_of(tenant, user)["used_usd"] < 0.01


def test_files_fit_the_small_wallet_behind_an_agent(stack, provider, tenant):
    model = routes.serve("gemini", provider, tenant, fund=1)
    agent = tenant.new_agent(model)
    visitor = Caller(stack, tenant.new_key(type="public", agent_ids=[agent]).key)

    assert tenant.new_end_user().chat(agent, [PARTS["filled form"]]).status_code == 200
    assert visitor.chat(agent, [PARTS["24-bit WAV"]]).status_code == 200
