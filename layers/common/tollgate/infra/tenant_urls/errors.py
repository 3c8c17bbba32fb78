"""Why a call to a tenant's URL gave no reply."""


class OutboundError(Exception):
    """Its text completes "The server ...", and quotes nothing that was sent or received."""


class Refused(OutboundError):
    """We would not call it."""


class TimedOut(OutboundError):
    def __init__(self) -> None:
        super().__init__("did not answer in time")


class ReplyTooLarge(OutboundError):
    def __init__(self, max_bytes: int) -> None:
        super().__init__(f"sent a reply of more than {max_bytes:,} bytes")
