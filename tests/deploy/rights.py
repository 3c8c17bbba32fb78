"""What IAM would say to a function's call, given the roles of the transformed template."""

from dataclasses import dataclass
from functools import cached_property

from ministack.core import iam_evaluator as iam

from tollgate_cli.local.account import ACCOUNT, REGION

_IN_TRANSACTION = {
    "Put": "PutItem",
    "Update": "UpdateItem",
    "Delete": "DeleteItem",
    "ConditionCheck": "ConditionCheckItem",
    "Get": "GetItem",
}
_SQS_BATCH = "Batch"
_READING_A_STREAM = ("DescribeStream", "GetRecords", "GetShardIterator")
_READING_A_QUEUE = ("ReceiveMessage", "DeleteMessage", "GetQueueAttributes")


@dataclass(frozen=True)
class Need:
    action: str
    resource: str
    # Condition keys, as (name, value) pairs. A key with many values has a tuple.
    context: tuple = ()


def needs_of(service, operation, params):
    """The rights that one API call takes."""
    if service == "dynamodb":
        return list(_dynamodb_needs(operation, params))
    if service == "kms":
        keys = tuple(params.get("EncryptionContext", ()))
        return [Need(f"kms:{operation}", params["KeyId"], (("kms:EncryptionContextKeys", keys),))]
    if service == "sqs":
        queue = _arn("sqs", params["QueueUrl"].rpartition("/")[2])
        return [Need(f"sqs:{operation.removesuffix(_SQS_BATCH)}", queue)]
    if operation == "GetCallerIdentity":
        return []
    if operation == "AssumeRole":
        keys = (("sts:ExternalId", params.get("ExternalId", "")),)
        return [Need("sts:AssumeRole", params["RoleArn"], keys)]
    if service == "secretsmanager":
        return [Need(f"{service}:{operation}", params["SecretId"])]
    return [Need(f"{service}:{operation}", "*")]


def _dynamodb_needs(operation, params):
    if operation.startswith("Transact"):
        # A transaction has no right of its own: each action inside takes that of its plain form.
        for step in params["TransactItems"]:
            [(kind, request)] = step.items()
            yield _on_table(_IN_TRANSACTION[kind], request["TableName"], [request])
    elif operation.startswith("Batch"):
        for table, asked in params["RequestItems"].items():
            if operation == "BatchGetItem":
                requests = [{"Key": key} for key in asked["Keys"]]
            else:
                requests = [request for each in asked for request in each.values()]
            yield _on_table(operation, table, requests)
    elif index := params.get("IndexName"):
        table = _arn("dynamodb", f"table/{params['TableName']}")
        yield Need(f"dynamodb:{operation}", f"{table}/index/{index}")
    else:
        yield _on_table(operation, params["TableName"], [params])


def _on_table(action, table, requests):
    # IAM takes "all values match" as true of no values, so an unknown key must count as one.
    items = [request.get("Key") or request.get("Item") for request in requests]
    keys = tuple(item["pk"]["S"] if item else "unknown" for item in items)
    context = (("dynamodb:LeadingKeys", keys),)
    return Need(f"dynamodb:{action}", _arn("dynamodb", f"table/{table}"), context)


def _arn(service, name):
    return f"arn:aws:{service}:{REGION}:{ACCOUNT}:{name}"


class Roles:
    def __init__(self, blueprint):
        self._blueprint = blueprint
        self._resolver = blueprint.resolver

    @cached_property
    def statements(self):
        """By the role's logical id, for the roles that functions have."""
        managed = {
            self._resolver.name(logical_id): policy
            for logical_id, policy in self._resolver.resources("AWS::IAM::ManagedPolicy").items()
        }
        roles = self._resolver.resources("AWS::IAM::Role")
        found = {}
        for name in {function.role for function in self._blueprint.functions.values()}:
            policies = [managed[arn] for arn in roles[name].get("ManagedPolicyArns", [])]
            found[name] = [
                statement
                for policy in policies + roles[name].get("Policies", [])
                for statement in iam.parse_policy_document(policy["PolicyDocument"])
            ]
        return found

    def allows(self, role, need):
        context = iam.EvalContext(
            principal_arn=self._resolver.arn(role),
            principal_type="AssumedRole",
            principal_account=ACCOUNT,
            action=need.action,
            resource_arn=need.resource,
            region=REGION,
            service_context={
                name.lower(): it if isinstance(it, str) else list(it) for name, it in need.context
            },
        )
        return iam.evaluate(context, [self.statements[role]]).decision == "Allow"

    def granted(self):
        """Every (role, action, resource) that a statement allows."""
        return {
            (role, action, resource)
            for role, statements in self.statements.items()
            for statement in statements
            if statement.effect == "Allow"
            for action in statement.actions
            for resource in statement.resources
        }

    def unused(self, used):
        """The grants that no (role, action, resource) in `used` falls under."""
        return sorted(
            (role, action, pattern)
            for role, action, pattern in self.granted()
            if not any(
                (role, action) == use[:2] and iam.fnmatch_iam_cs(use[2], pattern) for use in used
            )
        )

    def connecting_to_the_cache(self):
        return [
            Need("elasticache:Connect", self._resolver.arn(name)) for name in ("Cache", "CacheUser")
        ]

    def lambdas_own_needs(self):
        """(function, need) for what Lambda does with a function's role: logging and polling."""
        for function in self._blueprint.functions.values():
            for action in ("logs:CreateLogStream", "logs:PutLogEvents"):
                yield function, Need(action, self._resolver.arn("FunctionLogs"))
        for mapping in self._resolver.resources("AWS::Lambda::EventSourceMapping").values():
            function = self._blueprint.function_at(mapping["FunctionName"])
            source = mapping["EventSourceArn"]
            if ":sqs:" in source:
                needs = [Need(f"sqs:{action}", source) for action in _READING_A_QUEUE]
            else:
                needs = [Need(f"dynamodb:{action}", source) for action in _READING_A_STREAM]
                dead_letters = mapping["DestinationConfig"]["OnFailure"]["Destination"]
                needs += [Need("dynamodb:ListStreams", "*"), Need("sqs:SendMessage", dead_letters)]
            yield from ((function, need) for need in needs)
