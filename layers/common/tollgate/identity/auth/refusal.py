"""Why a credential was not accepted."""

from tollgate.identity.access.context import AuthContext


class Refusal(Exception):
    """API Gateway pastes `reason` into a JSON body unescaped: fixed text only, with no quotes.

    `known` is who the credential belongs to, if that could be told. Their audit trail gets a row.
    """

    def __init__(self, reason: str, known: AuthContext | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.known = known
