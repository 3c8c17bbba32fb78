"""The longest that a recording can play, from its bytes and not from the length that it states."""

import re
import struct

_PLAIN_SAMPLES = (1, 3, 6, 7)  # Integers, floats, A-law and µ-law: none is compressed.
# Used for more than 16 bits or 48 kHz. The real coding follows, as the start of this GUID.
_EXTENSIBLE, _GUID_END = 0xFFFE, bytes.fromhex("000000001000800000aa00389b71")
# MPEG layer III, by the header's version bits: kilobits a second, and samples a second.
_MPEG_1_RATES = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
_MPEG_2_RATES = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)
_SAMPLE_RATES = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}
_FEWEST_MP3_BYTES_PER_SECOND = 1_000


def longest_seconds(raw: bytes) -> float | None:
    """None for a format, such as FLAC or Opus, in which a few bytes can be hours of silence."""
    if raw.startswith(b"RIFF") and raw[8:12] == b"WAVE":
        return _wav_seconds(raw)
    return _mp3_seconds(raw)


def _wav_seconds(raw: bytes) -> float | None:
    # Decoders differ on which description counts, if there are several.
    starts = [found.end() + 4 for found in re.finditer(b"fmt ", raw)]
    if len(starts) != 1 or starts[0] + 16 > len(raw):
        return None
    coding, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", raw, starts[0])
    if coding == _EXTENSIBLE and raw[starts[0] + 26 : starts[0] + 40] == _GUID_END:
        used_bits, _, coding = struct.unpack_from("<HIH", raw, starts[0] + 18)
        bits = min(bits, used_bits or bits)
    sample_bytes = bits // 8 if coding in (1, 3) else 1
    per_second = channels * rate * sample_bytes
    return len(raw) / per_second if coding in _PLAIN_SAMPLES and per_second else None


def _mp3_seconds(raw: bytes) -> float | None:
    at, framed, seconds = 0, 0, 0.0
    if raw.startswith(b"ID3"):
        at = 10 + sum((byte & 0x7F) << 7 * (3 - place) for place, byte in enumerate(raw[6:10]))
    after_tag = len(raw) - at
    while frame := _mp3_frame(raw[at : at + 4]):
        at, framed, seconds = at + frame[0], framed + frame[0], seconds + frame[1]
    # Mostly something else, it may be played as something else. A tag may hold a large cover.
    if not framed or framed * 2 < after_tag:
        return None
    return seconds + max(0, len(raw) - framed) / _FEWEST_MP3_BYTES_PER_SECOND


def _mp3_frame(header: bytes) -> tuple[int, float] | None:
    """Its length in bytes and in seconds."""
    if len(header) < 4 or header[0] != 0xFF or header[1] & 0xE6 != 0xE2:
        return None
    version, rate_index = header[1] >> 3 & 3, header[2] >> 2 & 3
    kilobits = (_MPEG_1_RATES if version == 3 else _MPEG_2_RATES)[header[2] >> 4]
    if version not in _SAMPLE_RATES or rate_index == 3 or not kilobits:
        return None
    samples, rate = 1152 if version == 3 else 576, _SAMPLE_RATES[version][rate_index]
    return samples * kilobits * 125 // rate + (header[2] >> 1 & 1), samples / rate
