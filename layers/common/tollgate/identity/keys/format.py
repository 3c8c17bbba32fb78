"""What a key looks like: a family marker, 43 random characters (256 bits), a 6-character checksum.

The checksum is the CRC-32 of all that precedes it, in base 62. It lets a typo be refused without
a look-up, and lets a secret scanner tell a leaked key from noise.
"""

import hashlib
import re
import secrets
import string
import zlib
from collections.abc import Mapping

from tollgate.identity.access.context import KeyType

MARKERS: Mapping[KeyType, str] = {
    "admin": "sk-admin_",
    "platform": "sk-plat_",
    "end_user": "sk-eu_",
    "public": "pk-pub_",
}

_ALPHABET = string.digits + string.ascii_uppercase + string.ascii_lowercase
_RANDOM_LENGTH, _CHECKSUM_LENGTH, _SHOWN_LENGTH = 43, 6, 8
_MARKER = "|".join(MARKERS.values())
_WHOLE_KEY = re.compile(f"(?:{_MARKER})[0-9A-Za-z]{{{_RANDOM_LENGTH + _CHECKSUM_LENGTH}}}")
_PAST_THE_PREFIX = re.compile(f"((?:{_MARKER})[0-9A-Za-z]{{{_SHOWN_LENGTH}}})[0-9A-Za-z]+")


def generate(key_type: KeyType) -> str:
    text = MARKERS[key_type] + "".join(secrets.choice(_ALPHABET) for _ in range(_RANDOM_LENGTH))
    return text + _checksum(text)


def has_marker(credential: str) -> bool:
    return credential.startswith(tuple(MARKERS.values()))


def is_well_formed(raw_key: str) -> bool:
    text, checksum = raw_key[:-_CHECKSUM_LENGTH], raw_key[-_CHECKSUM_LENGTH:]
    return _WHOLE_KEY.fullmatch(raw_key) is not None and checksum == _checksum(text)


def digest(raw_key: str) -> str:
    return hashlib.sha256(raw_key.encode()).hexdigest()


def redact(text: str) -> str:
    """Cut every key in the text down to its prefix."""
    return _PAST_THE_PREFIX.sub(r"\1", text)


def _checksum(text: str) -> str:
    number = zlib.crc32(text.encode())
    return "".join(_ALPHABET[number // 62**place % 62] for place in range(_CHECKSUM_LENGTH)[::-1])
