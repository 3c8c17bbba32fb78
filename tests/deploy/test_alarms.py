"""Alarms and the dashboard watch metrics that exist, under the names that they are emitted with."""

import json
import re
from datetime import UTC, datetime, timedelta
from unittest import mock

import pytest
import time_machine

from tests.support.provider import error
from tollgate_cli import bundle
from tollgate_cli.local.blueprint import Blueprint

ALARMS = Blueprint().resolver.resources("AWS::CloudWatch::Alarm")
OWN_ALARMS = {name: it for name, it in ALARMS.items() if it["Namespace"] == "Tollgate"}
# The AWS metrics that we watch, and the dimension that each is published under.
AWS_METRICS = {
    "AWS/ApiGateway": ("ApiName", {"Count", "4XXError", "5XXError"}),
    "AWS/Lambda": ("FunctionName", {"Errors", "IteratorAge", "Throttles", "ConcurrentExecutions"}),
    "AWS/SQS": ("QueueName", {"ApproximateNumberOfMessagesVisible"}),
}


def emitted(logs):
    """(namespace, name, dimensions) for each metric in CloudWatch's embedded format."""
    lines = [json.loads(line) for line in logs.splitlines() if line.startswith('{"_aws"')]
    return [
        (group["Namespace"], metric["Name"], [{"Name": n, "Value": line[n]} for n in dimensions])
        for line in lines
        for group in line["_aws"]["CloudWatchMetrics"]
        for dimensions in group["Dimensions"]
        for metric in group["Metrics"]
    ]


def a_call(stack, tenant, model, provider):
    tenant.chat(model)


def a_bug(stack, tenant, model, provider):
    def break_the_reply(call):
        if call.operation == "Query":
            call.response.clear()

    with stack.intercept(after=break_the_reply):
        assert tenant.http.get(f"{tenant.path}/api-keys").status_code == 500


def a_dynamodb_outage(stack, tenant, model, provider):
    with stack.intercept(lambda call: call.operation == "Query" and call.fail()):
        assert tenant.http.get(f"{tenant.path}/api-keys").status_code == 503


def a_provider_outage(stack, tenant, model, provider):
    provider.always(error(500))
    assert tenant.chat(model).status_code == 502


def a_cache_outage(stack, tenant, model, provider):
    stack.stop_cache()
    assert tenant.http.get("/v1/me").status_code == 200


def a_call_that_cannot_settle(stack, tenant, model, provider):
    def fail_once_answered(call):
        if provider.requests and not call.is_read:
            call.fail()

    impatience = mock.patch("tollgate.metering.billing.held_call.PATIENCE_SECONDS", 0)
    with impatience, stack.intercept(fail_once_answered):
        assert tenant.chat(model).status_code == 200
        stack.settle()


def its_hold_expiring(stack, *fixtures):
    a_call_that_cannot_settle(stack, *fixtures)
    with time_machine.travel(datetime.now(UTC) + timedelta(minutes=30)):
        stack.invoke("BackgroundResolveHolds", {})


CAUSES = {
    "DelayAlarm": a_call,
    "UnhandledErrorsAlarm": a_bug,
    "AwsFailuresAlarm": a_dynamodb_outage,
    "ProviderFailuresAlarm": a_provider_outage,
    "CacheOutageAlarm": a_cache_outage,
    "LostChargesAlarm": its_hold_expiring,
    "StuckHoldsAlarm": its_hold_expiring,
}


@pytest.mark.parametrize("name", OWN_ALARMS)
def test_trouble_emits_the_metric_that_its_alarm_watches(stack, tenant, model, provider, name):
    alarm = OWN_ALARMS[name]
    with stack.logs() as logs:
        CAUSES[name](stack, tenant, model, provider)
    watched = (alarm["Namespace"], alarm["MetricName"], alarm["Dimensions"])
    assert watched in emitted(logs.getvalue())


def test_every_alarm_notifies_and_is_quiet_without_traffic():
    for alarm in ALARMS.values():
        assert alarm["AlarmActions"] == ["tollgate-AlarmTopic"]
        assert alarm["TreatMissingData"] == "notBreaching"


def test_alarms_on_aws_metrics_name_what_aws_publishes():
    for name in ALARMS.keys() - OWN_ALARMS.keys():
        dimension, metrics = AWS_METRICS[ALARMS[name]["Namespace"]]
        assert ALARMS[name]["MetricName"] in metrics
        assert [each["Name"] for each in ALARMS[name]["Dimensions"]] == [dimension]


def test_the_dashboard_shows_every_metric_of_ours_and_no_other(stack):
    [dashboard] = stack.blueprint.resolver.resources("AWS::CloudWatch::Dashboard").values()
    widgets = json.loads(dashboard["DashboardBody"])["widgets"]
    shown = set()
    for namespace, name, *rest in (m for it in widgets for m in it["properties"]["metrics"]):
        if namespace == "Tollgate":
            assert rest[:2] == ["service", stack.blueprint.environment["POWERTOOLS_SERVICE_NAME"]]
            shown.add(name)
        else:
            assert name in AWS_METRICS[namespace][1]
    sources = (path.read_text() for path in (bundle.ROOT / "layers").rglob("*.py"))
    pattern = re.compile(r'(?<![.\w])(?:count|measure)\("(\w+)"')
    assert shown == {name for text in sources for name in pattern.findall(text)}
