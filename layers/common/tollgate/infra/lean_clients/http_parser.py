"""From the bytes of one reply, however the network splits them, to its status, headers and body."""

from httptools import HttpParserError, HttpParserUpgrade, HttpResponseParser

# Of headers, chunk sizes and trailers in a row, which the parser would gather without end.
MAX_FRAMING_BYTES = 256 * 1024


class NotHttp(ConnectionError):
    """The reply is malformed, or was cut short."""


class ReplyParser:
    """The `on_...` methods are the parser's callbacks."""

    def __init__(self) -> None:
        # Zero until all the headers are in.
        self.status = 0
        # Names are lower case.
        self.headers: dict[str, str] = {}
        self.is_complete = False
        self.keeps_alive = False
        self._pieces: list[bytes] = []
        self._framing_bytes = 0
        self._parser = HttpResponseParser(self)
        # Servers are sloppy in these ways. They endanger a proxy's requests, not a client.
        self._parser.set_dangerous_leniencies(
            lenient_chunked_length=True,
            lenient_optional_cr_before_lf=True,
            lenient_spaces_after_chunk_size=True,
        )

    def feed(self, received: bytes) -> bytes:
        """The body's share of these bytes, all chunks together. No bytes mean a hang-up."""
        if not received:
            self._end_at_hang_up()
        try:
            self._parser.feed_data(received)
        except (HttpParserError, HttpParserUpgrade):
            self.keeps_alive = False
            if not self.is_complete:
                raise NotHttp("The reply is not HTTP") from None
        body, self._pieces = b"".join(self._pieces), []
        self._framing_bytes = 0 if body else self._framing_bytes + len(received)
        if self._framing_bytes > MAX_FRAMING_BYTES:
            raise NotHttp("The reply's headers are too long")
        if self.is_complete:
            del self._parser  # It refers back to us, and would wait for the garbage collector.
        return body

    def on_message_begin(self) -> None:
        if self.is_complete:
            raise NotHttp("A second reply follows the first")
        self.headers = {}

    def on_header(self, name: bytes, value: bytes) -> None:
        self.headers[name.decode("latin-1").lower()] = value.decode("latin-1").strip()

    def on_headers_complete(self) -> None:
        # A 1xx is only a notice: the reply itself follows.
        if (status := self._parser.get_status_code()) >= 200:
            self.status, self.keeps_alive = status, self._parser.should_keep_alive()

    def on_body(self, piece: bytes) -> None:
        self._pieces.append(piece)

    def on_message_complete(self) -> None:
        self.is_complete = bool(self.status)

    def _end_at_hang_up(self) -> None:
        if not self.status or self.headers.keys() & {"content-length", "transfer-encoding"}:
            raise NotHttp("The connection closed before the reply's end")
        self.is_complete, self.keeps_alive = True, False
