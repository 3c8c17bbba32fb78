import json
from email.message import Message

from tollgate.base.errors import Invalid
from tollgate.infra.api_io.parsing import validate_body
from tollgate.lifecycle.importing.applying import import_end_users
from tollgate.lifecycle.importing.reading import Sheet, read_csv, read_json_rows
from tollgate.lifecycle.importing.schemas import ImportQuery, ImportReport, ImportRows
from tollgate.routes import PLATFORM, Request, platform, route
from tollgate.routes.route import LARGEST_BODY_BYTES


@route(
    "POST",
    f"{PLATFORM}/end-users/import",
    platform("end_users.write"),
    max_body_bytes=LARGEST_BODY_BYTES,
    raw_bodies={"application/json": ImportRows, "text/csv": None},
)
def handler(request: Request, query: ImportQuery) -> ImportReport:
    """Create or update up to 500 end users from a CSV file, or from JSON `{"rows": [...]}`.

    The columns are `external_id`, `display_name`, `plan` and `max_usd`. A bad row is named in
    `errors`, and the others are imported. A repeat changes nothing and makes no key.
    """
    return import_end_users(request.auth, _sheet_in(request, query), query, request.deadline)


def _sheet_in(request: Request, query: ImportQuery) -> Sheet:
    """The body tells which it is: curl and browsers send either under other content types."""
    raw, declared = request.body, Message()
    declared["content-type"] = request.headers.get("content-type", "")
    if declared.get_content_maintype() == "multipart":
        raise Invalid(None, "Send the file itself, not a form. With curl: --data-binary @FILE.")
    start = raw[:1024].decode(json.detect_encoding(raw), "ignore").lstrip()
    if start.startswith(("{", "[{")):
        return read_json_rows(validate_body(ImportRows, raw, request.json).rows)
    # Clients declare UTF-8 without looking, and the reader tries it first anyway.
    charset = declared.get_content_charset()
    encoding = query.encoding or (None if charset in ("utf-8", "utf8") else charset)
    return read_csv(raw, encoding, query.decimal)
