"""The mocks' rules and the fitting of native requests, against what vendors really accepted."""

import pytest

from tests.providers.reference import needs_recordings, recordings
from tests.providers.strict.mock import check
from tests.providers.strict.rules import Refused
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.anthropic.fitting import fit_messages
from tollgate.providers.model import Target

pytestmark = needs_recordings


def accepted(name):
    found = [each for each in recordings(name) if each["status"] == 200 and each["request"]]
    assert found, f"No recording of {name} holds a request that was accepted"
    return found


# Bedrock's recordings hold only replies.
@pytest.mark.parametrize("vendor", ["anthropic", "gemini", "openai", "deepseek", "groq", "mistral"])
def test_the_rules_take_what_the_vendor_took(vendor):
    refused = []
    for each in accepted(vendor):
        try:
            check(vendor, each["path"], each["request"])
        except Refused as refusal:
            refused.append(f"{each['name']}: {refusal}")
    assert not refused, "\n".join(refused)


def test_what_anthropic_took_passes_through_unchanged():
    for each in accepted("anthropic"):
        body, adjustments = each["request"], Adjustments()
        target = Target("anthropic", "https://host", "k", body["model"], "acme")
        assert fit_messages(target, body, adjustments) == body, each["name"]
        assert not adjustments.names
