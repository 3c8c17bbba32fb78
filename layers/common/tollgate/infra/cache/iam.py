"""Signing in to ElastiCache with the function's own role."""

from botocore.auth import SigV4QueryAuth
from botocore.awsrequest import AWSRequest

from tollgate.infra import aws

_TOKEN_SECONDS = 900


def sign_in_token(cache_name: str, user: str) -> str:
    request = AWSRequest(
        method="GET",
        url=f"https://{cache_name.lower()}/",
        params={"Action": "connect", "User": user, "ResourceType": "ServerlessCache"},
    )
    SigV4QueryAuth(aws.credentials(), "elasticache", aws.region(), _TOKEN_SECONDS).add_auth(request)
    return str(request.url).removeprefix("https://")
