"""Request bodies that were sent with a `Content-Encoding`."""

import gzip
import zlib
from io import BytesIO

from tollgate.base.errors import InvalidJson

_GZIP_START = b"\x1f\x8b"
_ZLIB_STARTS = (b"\x78\x01", b"\x78\x5e", b"\x78\x9c", b"\x78\xda")


def unpacked(raw: bytes, most_bytes: int) -> bytes:
    """Cut off one byte past `most_bytes`, so that a small body cannot fill the memory.

    The bytes decide and not the header, which API Gateway may leave on a body that it has unpacked.
    """
    try:
        if raw.startswith(_GZIP_START):
            return gzip.GzipFile(fileobj=BytesIO(raw)).read(most_bytes + 1)
        if raw.startswith(_ZLIB_STARTS):
            inflater = zlib.decompressobj()
            body = inflater.decompress(raw, most_bytes + 1)
            if len(body) <= most_bytes and not inflater.eof:
                raise EOFError
            return body
    except (OSError, EOFError, zlib.error):
        raise InvalidJson("The compressed body is damaged or cut short.") from None
    return raw
