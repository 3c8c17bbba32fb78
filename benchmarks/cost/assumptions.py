"""Prices, quotas, and what is assumed of the traffic. Change them to fit yours."""

from dataclasses import dataclass

from benchmarks.calls import Question

MONTH_HOURS, GB = 730, 2**30
MONTH_SECONDS = MONTH_HOURS * 3600


@dataclass(frozen=True)
class Traffic:
    name: str
    calls_a_month: int
    # By one end user within the cache's 60 s. The first finds nothing cached.
    calls_in_a_row: int
    # That share a batch of the table's stream.
    calls_in_a_batch: int


LIGHT, HEAVY = Traffic("1 million", 10**6, 1, 1), Traffic("100 million", 10**8, 5, 10)
CALL = Question(500, stream=True, messages=4)
CALL_SECONDS = 10
END_USERS, PROVIDER_KEYS = 5_000, 10
# An authorizer's or a background function's invocation, waits for AWS included.
SHORT_INVOCATION_SECONDS = {"Authorizer": 0.02, "BackgroundTally": 0.2}
# Lambda's START, END and REPORT lines, and a line of the access log.
INVOCATION_LOG_BYTES, ACCESS_LOG_BYTES = 300, 400
# On Managed Instances: how full the processes are on average, and the VPC's zones.
SHARE_IN_USE, NAT_GATEWAYS = 0.5, 3

# How AWS and the gateway work.
QUEUE_POLLS_A_SECOND = 5 / 20  # Five pollers, each waiting 20 s.
KEY_REMEMBERED_SECONDS = 900
LEAST_CACHE_GB = 0.1
LEAST_PROCESSES = 3  # Of each function on Managed Instances.
PARTITION_WRITE_UNITS = 1_000

# Dollars a unit in us-east-1, without free tiers or volume discounts, and the line of the bill.
PRICES = {
    "gb_seconds": (0.0000133334, "Lambda"),  # arm64
    "invocations": (0.20e-6, "Lambda"),
    # A core of a c7g instance, which comes with 2 GB, and Lambda's 15% on top.
    "instance_core_hours": (0.03625 * 1.15, "Managed Instances"),
    "nat_hours": (0.045, "NAT gateways"),
    "nat_bytes": (0.045 / GB, "NAT gateways"),
    "write_units": (0.625e-6, "DynamoDB requests"),
    "read_units": (0.125e-6, "DynamoDB requests"),
    "stored_bytes": ((0.25 + 0.20) / GB, "DynamoDB storage and backup of a month's rows"),
    "sent_bytes": (0.09 / GB, "Data out"),
    "api_requests": (3.50e-6, "API Gateway"),
    "cache_gb_hours": (0.084, "ElastiCache"),
    "ecpus": (0.0023e-6, "ElastiCache"),
    "log_bytes": ((0.50 + 0.03) / GB, "CloudWatch"),
    "alarm_metrics": (0.10, "CloudWatch"),
    "custom_metrics": (0.30, "CloudWatch"),
    "dashboards": (3.00, "CloudWatch"),
    "kms_keys": (1.00, "KMS and SQS"),
    "kms_requests": (0.03e-4, "KMS and SQS"),
    "sqs_requests": (0.40e-6, "KMS and SQS"),
}
# By default, and what a call takes of each.
QUOTAS = {
    "Lambda: concurrent executions": (1_000, "function_seconds"),
    "DynamoDB: a table's write units a second": (40_000, "write_units"),
    "DynamoDB: a table's read units a second": (40_000, "read_units"),
    "API Gateway: requests a second": (10_000, "api_requests"),
    "KMS: requests a second": (10_000, "kms_requests"),
}
