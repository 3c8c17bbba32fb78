"""Says why a body is not JSON. It never quotes the body, which may hold a secret."""

import re

# How gzip, zstd and deflate begin.
_COMPRESSED = (b"\x1f\x8b", b"\x28\xb5\x2f\xfd", b"\x78\x01", b"\x78\x9c", b"\x78\xda")
_POSITION = re.compile(r"at line (\d+) column (\d+)")
# By how the body starts.
_OTHER_FORMATS = (
    (r"```", "Leave out the Markdown fence (```) around it."),
    (r"'", "Leave out the single quotes around it, which Windows' cmd passes on."),
    (r"[\w.%\[\]-]+=", "It looks like a form (`name=value`). Send a JSON object."),
    (r"--.*\r\nContent-Disposition", "It looks like a multipart form. Send a JSON object."),
    (r"\[object Object\]", "Pass the object through `JSON.stringify` first."),
)
# By what stands where the parser stopped.
_SLIPS = (
    (r"//|/\*|#", "JSON has no comments."),
    (r"'", 'JSON takes double quotes ("), not single ones.'),
    (r"[\u2018\u2019\u201c-\u201e]", 'JSON takes straight quotes ("), not curly ones.'),
    (r"-?(NaN|Infinity)", "JSON has no NaN or Infinity."),
    (r"True|False|None|TRUE|FALSE|NULL", "Write `true`, `false` and `null`, in lower case."),
    (r"[\u00a0\u2000-\u200f\u202f\u2060\u3000\ufeff]", "An invisible or unusual space is there."),
    (r"[{\[]", "A comma is missing, or there is more than one object."),
)
# By the parser's own words.
_COMPLAINTS = {
    "key must be a string": "Put names in double quotes; a shell may have removed them.",
    "control character": "Inside a string, write a line break as \\n and a tab as \\t.",
    "hex escape": "A \\u escape is half of a surrogate pair: a character was cut in two.",
    "invalid escape": "Inside a string, write a backslash as \\\\.",
    "EOF while parsing": "It ends too early.",
}


def encoding_error(raw: bytes, encoding: str, position: int) -> str:
    if raw.startswith(_COMPRESSED):
        return "The body is compressed. Send plain JSON, or gzip with `Content-Encoding: gzip`."
    return f"The body is not valid {encoding.upper()} (at byte {position}). Send it as UTF-8."


def syntax_error(text: str, complaint: str) -> str:
    if "recursion limit" in complaint:
        return "The body is nested more than 200 levels deep."
    start, rest = text.lstrip()[:200], _from_position(text, complaint)
    hints = [
        *(hint for pattern, hint in _OTHER_FORMATS if re.match(pattern, start)),
        *(hint for pattern, hint in _SLIPS if re.match(pattern, rest)),
        *(hint for words, hint in _COMPLAINTS.items() if words in complaint),
    ]
    return " ".join([f"The body is not valid JSON: {complaint}.", *hints[:1]])


def _from_position(text: str, complaint: str) -> str:
    """What stands where the parser stopped, if that is between values. Its columns count bytes."""
    position = _POSITION.search(complaint)
    if not position or not complaint.startswith(
        ("expected", "key must", "trailing", "invalid num")
    ):
        return ""
    line = text.split("\n", int(position[1]))[int(position[1]) - 1].encode()
    column = max(int(position[2]) - 1, 0)
    return line[column : column + 20].decode(errors="ignore")
