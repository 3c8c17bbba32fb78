"""Handing the auth context from the authorizer to a handler, within API Gateway's 8 KB."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tollgate.base.errors import InvalidApiKey
from tollgate.identity.access.context import AuthContext
from tollgate.identity.keys.records import api_keys

# All else in the authorizer's result takes less than 2 KB.
_MOST_SCOPE_BYTES = 4096


def handed_over(auth: AuthContext) -> dict[str, str]:
    """Scopes that are too long are left out, and not emptied: no scopes means every right."""
    context = auth.to_strings()
    if len(json.dumps(context["scopes"])) > _MOST_SCOPE_BYTES:
        del context["scopes"]
    return context


def received(context: Mapping[str, Any]) -> AuthContext:
    if "scopes" in context:
        return AuthContext.from_strings(context)
    auth = AuthContext.from_strings({**context, "scopes": "[]"})
    key = api_keys(auth.store).cached(str(auth.key_id)).value
    if key is None:
        raise InvalidApiKey("this gateway does not know it.")
    return replace(auth, scopes=key.scopes)
