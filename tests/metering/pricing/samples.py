"""Files made to order, and calls that need no stack."""

import base64
import io
import struct
import wave
import zlib
from dataclasses import replace

from pypdf import PdfWriter

from tests.metering.billing.books import call_to, listed_model
from tollgate.catalog.models import ProviderConfig

SONNET = {"input_usd_per_mtok": 3, "output_usd_per_mtok": 15}
HELLO = [{"role": "user", "content": "Hello"}]
GREETING = b"BT /F 12 Tf (Hello) Tj ET"
FORM = b"/Subtype/Form/BBox[0 0 9 9]"
FONT = b"<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>"


def call(body, prices=(), limits=(), **fields):
    model = listed_model((3, 15), **{"max_output_tokens": 64_000, **dict(limits)})
    config = ProviderConfig(**model.provider_configs[0].model_dump() | dict(prices))
    return replace(call_to(model.changed(provider_configs=(config,)), body), **fields)


def stream(content, entries=b""):
    packed = zlib.compress(content)
    return b"<<%b/Filter/FlateDecode/Length %d>>stream\n%b\nendstream" % (
        entries,
        len(packed),
        packed,
    )


def pdf(content=GREETING, pages=1, font=FONT, more=(), count=None, page=b"", root=b""):
    """Objects: 3 is the pages' content, 4 their font, and `more` start at 5, as /X5 and so on."""
    first = 5 + len(more)
    forms = b"".join(b"/X%d %d 0 R" % (at, at) for at in range(5, first))
    kids = b" ".join(b"%d 0 R" % (first + at) for at in range(pages))
    resources = b"/Resources<</Font<</F 4 0 R>>/XObject<<%b>>>>" % forms
    leaf = b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 612 792]/Contents 3 0 R%b%b>>" % (
        resources,
        page,
    )
    tree = b"<</Type/Pages/Kids[%b]/Count %d>>" % (kids, count or pages)
    objects = [
        b"<</Type/Catalog/Pages 2 0 R%b>>" % root,
        tree,
        stream(content),
        font,
        *more,
        *[leaf] * pages,
    ]
    written, table = b"%PDF-1.7\n", b"0000000000 65535 f \n"
    for number, body in enumerate(objects, start=1):
        table += b"%010d 00000 n \n" % len(written)
        written += b"%d 0 obj\n%b\nendobj\n" % (number, body)
    size = len(objects) + 1
    trailer = b"trailer<</Size %d/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n" % (size, len(written))
    return written + b"xref\n0 %d\n" % size + table + trailer


def locked(raw, password="", algorithm="AES-128"):
    """With no password, it is locked only against changes."""
    writer = PdfWriter(clone_from=io.BytesIO(raw))
    writer.encrypt(password, "owner", algorithm=algorithm)
    writer.write(file := io.BytesIO())
    return file.getvalue()


def with_attachment(contents):
    files = b"/Names<</EmbeddedFiles<</Names[(a)<</F(a.xml)/EF<</F 5 0 R>>>>]>>>>"
    return pdf(more=[stream(contents)], root=files)


def png(width, height):
    header = b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n\0\0\0\r" + header + struct.pack(">I", zlib.crc32(header))


def wav(seconds, rate=8_000):
    with wave.open(file := io.BytesIO(), "wb") as sound:
        sound.setparams((1, 1, rate, 0, "NONE", ""))
        sound.writeframes(bytes(seconds * rate))
    return file.getvalue()


def studio_wav(seconds, coding=1):
    """Of 24 bits, which recorders describe in the extensible form."""
    form = struct.pack("<HHIIHHHHI", 0xFFFE, 1, 8_000, 24_000, 3, 24, 22, 24, 4)
    form += struct.pack("<H", coding) + bytes.fromhex("000000001000800000aa00389b71")
    size = seconds * 24_000
    chunks = b"WAVEfmt \x28\0\0\0" + form + b"data" + struct.pack("<I", size) + bytes(size)
    return b"RIFF" + struct.pack("<I", len(chunks)) + chunks


def with_cover(sound):
    return b"ID3\3\0\0\0\1\0\0" + bytes(2**14) + sound


def mp3(frames):
    """Each frame is 72 ms, at the lowest rates that the format has."""
    return (b"\xff\xe3\x18\xc0" + bytes(68)) * frames


def encoded(raw):
    return base64.b64encode(raw).decode()


def file_part(raw, kind="application/pdf"):
    return {"type": "file", "file": {"file_data": f"data:{kind};base64,{encoded(raw)}"}}


def audio_part(raw):
    return {"type": "input_audio", "input_audio": {"data": encoded(raw), "format": "wav"}}


def asking(*parts):
    return [{"role": "user", "content": list(parts)}]
