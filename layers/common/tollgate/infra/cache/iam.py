"""Signing in to ElastiCache with the function's own role."""

from tollgate.infra.lean_clients.signing import signed_query

_TOKEN_SECONDS = 900


def sign_in_token(cache_name: str, user: str) -> str:
    host = cache_name.lower()
    parameters = {"Action": "connect", "User": user, "ResourceType": "ServerlessCache"}
    return f"{host}/?{signed_query('elasticache', host, parameters, _TOKEN_SECONDS)}"
