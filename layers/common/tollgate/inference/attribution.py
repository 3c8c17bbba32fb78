"""The request headers that say whose call it is, and what it is for."""

import re
from contextlib import suppress
from dataclasses import replace
from urllib.parse import unquote

from tollgate.base.errors import ApiError, Forbidden, Invalid
from tollgate.identity.access.context import AuthContext
from tollgate.identity.tenants.end_users import CachedByExternalId

END_USER_HEADER, TAGS_HEADER = "tollgate-end-user", "tollgate-tags"
MOST_TAGS, LONGEST_TAG_NAME, LONGEST_TAG_VALUE = 5, 32, 64

_LONGEST_EXTERNAL_ID = 255
_TAG_NAME = re.compile(rf"[\w.-]{{1,{LONGEST_TAG_NAME}}}", re.ASCII)


def acting_for(auth: AuthContext, header: str | None) -> AuthContext:
    """The key's own context, with the end user whom it names."""
    if header is None:
        return auth
    if auth.key_type != "platform":
        message = f"Only a platform key may send `{END_USER_HEADER}`. Leave it out."
        raise Forbidden("wrong_key_type", message, param=END_USER_HEADER)
    given = _as_text(header).strip()
    if not given:
        # Ignoring it would let a customer whose id got lost call without a budget.
        raise Invalid(END_USER_HEADER, f"`{END_USER_HEADER}` is empty. Give an `external_id`.")
    # Browsers and most HTTP libraries send other scripts only percent-encoded.
    names = [name for name in (given, unquote(given)) if len(name) <= _LONGEST_EXTERNAL_ID]
    found = (CachedByExternalId(auth.store, name).value for name in dict.fromkeys(names))
    end_user = next(filter(None, found), None)
    if end_user is None:
        message = f"No end user has the `external_id` that `{END_USER_HEADER}` gives."
        raise ApiError(404, "not_found", message, param=END_USER_HEADER)
    if not end_user.is_active:
        message = f"The end user that `{END_USER_HEADER}` names has been deactivated."
        raise Forbidden("permission_denied", message, param=END_USER_HEADER)
    return replace(auth, end_user_id=end_user.id)


def tags_in(header: str | None) -> dict[str, str]:
    if not header:
        return {}
    tags: dict[str, str] = {}
    for pair in filter(str.strip, _as_text(header).split(",")):
        name, _, value = (part.strip() for part in pair.partition("="))
        value = unquote(value)
        if not (_TAG_NAME.fullmatch(name) and value):
            raise _bad_tags(
                "must look like `feature=search,env=prod`. A name has up to "
                f"{LONGEST_TAG_NAME} letters, digits, `_`, `.` or `-`, and needs a value"
            )
        if len(value) > LONGEST_TAG_VALUE or not value.isprintable():
            raise _bad_tags(f"must give `{name}` at most {LONGEST_TAG_VALUE} printable characters")
        if tags.setdefault(name, value) != value:
            raise _bad_tags(f"gives `{name}` two values")
        if len(tags) > MOST_TAGS:
            raise _bad_tags(f"must hold at most {MOST_TAGS} tags")
    return tags


def _as_text(header: str) -> str:
    """HTTP's own encoding is Latin-1, but curl sends the terminal's UTF-8."""
    with suppress(UnicodeError):
        return header.encode("latin-1").decode()
    return header.encode(errors="replace").decode()


def _bad_tags(problem: str) -> Invalid:
    return Invalid(TAGS_HEADER, f"`{TAGS_HEADER}` {problem}.")
