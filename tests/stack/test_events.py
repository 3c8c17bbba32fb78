"""Every sample event gets a good answer from the function that it is meant for."""

import json

import pytest

from tests.stack.sample_events import EVENTS, SAMPLES
from tollgate_cli.invoke import run_sample


@pytest.fixture(scope="module")
def run(stack, seeded):
    def run(function, name):
        spec = stack.blueprint.find_function(function)
        return run_sample(stack.blueprint, spec, json.loads(EVENTS[name].read_text()), seeded)

    return run


@pytest.mark.parametrize("name", SAMPLES)
def test_a_request(run, name):
    function, status = SAMPLES[name]
    result = run(function, name)
    assert result["statusCode"] == status, result["body"]


def test_the_authorizer(run):
    result = run("Authorizer", "authorize")
    assert result["policyDocument"]["Statement"][0]["Effect"] == "Allow"
    assert result["context"]["key_type"] == "end_user"


def test_a_table_change_becomes_a_job(stack, run):
    stack.skip_background()
    run("BackgroundDispatch", "table-change")
    [job] = map(json.loads, stack.take_messages("ErasureQueue"))
    assert job["end_user_id"] in EVENTS["erasure-job"].read_text()


@pytest.mark.parametrize(
    ("function", "name"),
    [("BackgroundErase", "erasure-job"), ("BackgroundRemoveExpiredKeys", "schedule")],
)
def test_a_background_function_reads_the_table(stack, run, function, name):
    with stack.aws_calls() as calls:
        run(function, name)
    assert {call.function.logical_id for call in calls if call.is_read} == {function}
