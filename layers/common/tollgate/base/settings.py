"""A function's configuration, from the environment variables that template.yaml sets."""

import os
from functools import cache

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, alias_generator=str.upper)

    table_name: str
    kms_key_id: str = ""
    cache_url: str = ""
    # With a cache name, connections sign in as this user with an IAM token.
    cache_iam_name: str = ""
    cache_iam_user: str = ""
    cache_timeout_ms: int = 300
    # For each attempt at a call to DynamoDB. Connecting may take a quarter of it.
    dynamodb_timeout_ms: int = 4000
    allow_private_urls: bool = False
    # Where callers reach the API, if that is not the address a request came in on.
    public_url: str = ""
    # Traces go to this collector, with the headers that this Secrets Manager secret holds.
    otlp_endpoint: str = ""
    otlp_headers_secret_arn: str = ""


@cache
def settings() -> Settings:
    return Settings.model_validate(dict(os.environ))
