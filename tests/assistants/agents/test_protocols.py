import json

import pytest

from tests.assistants.agents.steps import LOOK_UP, function
from tests.providers import dialects
from tests.providers.dialects import NATIVE, SIGNATURE, Answer
from tests.providers.vendor_sdks import assert_vendor_accepts
from tests.support.provider import Reply


@pytest.mark.parametrize("protocol", NATIVE)
def test_a_streamed_loop_keeps_signed_reasoning(tenant, provider, hook, new_agent, protocol):
    looking = Answer("Looking.", (LOOK_UP, LOOK_UP), thought="An order.")
    answers = (looking, Answer("It has shipped."))
    provider.enqueue(*(Reply(dialects.events(protocol, answer)) for answer in answers))
    hook.always(Reply(b"on its way"))
    model = provider.serve(tenant, protocol=protocol)
    agent = new_agent(model=model.slug, protocol_functions=[function(hook.url)])

    messages = [{"role": "user", "content": "Where is A-1?"}]
    with tenant.openai.chat.completions.stream(model=agent, messages=messages) as stream:
        message = stream.get_final_completion().choices[0].message
    assert message.content == "Looking.\n\nIt has shipped."
    second = provider.requests[1].json
    assert [json.dumps(second).count(text) for text in (SIGNATURE, "on its way")] == [1, 2]
    assert_vendor_accepts(protocol, second)
