"""Envelope encryption: each secret has its own KMS data key, and is bound to its record."""

import base64
import os
import time
from functools import lru_cache

from botocore.exceptions import ClientError
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from pydantic import BaseModel, ConfigDict

from tollgate.base.errors import Unavailable
from tollgate.base.settings import settings
from tollgate.base.telemetry import logger
from tollgate.infra import aws
from tollgate.infra.lean_clients import aws_json
from tollgate.infra.storage.store import Store

_REMEMBER_SECONDS = 900
_KMS_SECONDS = 4


class Sealed(BaseModel):
    """An encrypted secret, in base64. Safe to store and to cache."""

    model_config = ConfigDict(frozen=True)

    data_key: str
    nonce: str
    ciphertext: str


class BrokenSeal(Unavailable):
    """The ciphertext was altered, or belongs to another record or platform."""

    def __init__(self) -> None:
        super().__init__("A stored secret cannot be decrypted. Store it again.")


def prepare() -> None:
    """For the init of a function whose first request will open a secret."""
    aws_json.origin_of("kms", _KMS_SECONDS)


def seal(store: Store, record_id: str, secret: str) -> Sealed:
    with aws.unavailable_on_failure("KMS"):
        data_key = aws.client("kms").generate_data_key(
            KeyId=settings().kms_key_id,
            KeySpec="AES_256",
            EncryptionContext=_context(store.platform_id, record_id),
        )
    nonce = os.urandom(12)
    ciphertext = AESGCM(data_key["Plaintext"]).encrypt(
        nonce, secret.encode(), _associated_data(store.platform_id, record_id)
    )
    return Sealed(
        data_key=_to_text(data_key["CiphertextBlob"]),
        nonce=_to_text(nonce),
        ciphertext=_to_text(ciphertext),
    )


def unseal(store: Store, record_id: str, sealed: Sealed) -> str:
    """Decrypt, asking KMS only if this process has not lately opened the very same ciphertext.

    A replaced secret has another ciphertext, so what is remembered is never stale.
    """
    return _open(store.platform_id, record_id, sealed, int(time.monotonic() // _REMEMBER_SECONDS))


@lru_cache(maxsize=512)
def _open(platform_id: str, record_id: str, sealed: Sealed, _period: int) -> str:
    try:
        data_key = _unwrap(sealed.data_key, _context(platform_id, record_id))
        clear = AESGCM(data_key).decrypt(
            base64.b64decode(sealed.nonce),
            base64.b64decode(sealed.ciphertext),
            _associated_data(platform_id, record_id),
        )
    except InvalidTag:
        logger.error("Secret does not decrypt", platform_id=platform_id, record_id=record_id)
        raise BrokenSeal from None
    return clear.decode()


def _unwrap(data_key: str, context: dict[str, str]) -> bytes:
    """Every first model call waits for this, so it does without botocore's client."""
    request = {
        "KeyId": settings().kms_key_id,
        "CiphertextBlob": data_key,
        "EncryptionContext": context,
    }
    with aws.unavailable_on_failure("KMS"):
        try:
            reply = aws_json.call("kms", "Decrypt", request, _KMS_SECONDS)
        except ClientError as error:
            if aws.error_code(error) == "InvalidCiphertextException":
                raise InvalidTag from error
            raise
    return base64.b64decode(reply["Plaintext"])


def _context(platform_id: str, record_id: str) -> dict[str, str]:
    return {"platform_id": platform_id, "record_id": record_id}


def _associated_data(platform_id: str, record_id: str) -> bytes:
    return f"{platform_id}/{record_id}".encode()


def _to_text(raw: bytes) -> str:
    return base64.b64encode(raw).decode()
