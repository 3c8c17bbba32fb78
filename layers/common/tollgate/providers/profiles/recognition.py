"""Tells whose server a provider is, and which model an id names."""

import re
from typing import cast
from urllib.parse import urlsplit

from tollgate.providers.profiles.profile import Vendor
from tollgate.providers.profiles.rows import Version

_DOMAINS: dict[str, Vendor] = {
    "openai.com": "openai",
    "openai.azure.com": "openai",
    "generativelanguage.googleapis.com": "gemini_compatible",
    "mistral.ai": "mistral",
    "deepseek.com": "deepseek",
    "groq.com": "groq",
    "x.ai": "xai",
    "openrouter.ai": "openrouter",
}
# Ids that only the vendor's own API uses. Open weights go by others, with a ':' or a '/'.
_OWN_IDS: dict[Vendor, str] = {
    "openai": r"(ft:)?((chat)?gpt-\d|o\d(-|$)).*",
    "gemini_compatible": r"(models/)?gemini-[\w.-]+",
    "mistral": r"(open-)?(mis|minis|magis|codes|devs|pix|vox)tral-(?!.*(instruct|gguf))[\w.-]+",
    "deepseek": r"deepseek-(chat|reasoner|flash|v[4-9][\w.-]*)",
    "groq": r"llama-[\w.-]+-(instant|versatile)|groq/.+",
    "xai": r"grok-[\w.-]+",
}
# "openai" is left out: it is in the name or path of many a server that is only compatible.
_NAMED: tuple[Vendor, ...] = ("openrouter", "groq", "mistral", "deepseek", "xai")
_MAKER = re.compile(r"^(ft:|([a-z-]+\.){1,2}(?=[a-z]))")
_VERSION = re.compile(r"(?<![\d.])(\d)(?!\d)(?:[-.](\d{1,2})(?![\dbk]))?")
_NEWEST = (99, 0)


def vendor_of(protocol: str, base_url: str, provider_slug: str, model: str) -> Vendor:
    """By the host. Behind a proxy, by a word of the path or the slug, or by the model's id."""
    if protocol in ("anthropic", "gemini", "bedrock"):
        return cast(Vendor, protocol)
    address, model = urlsplit(base_url), model.lower()
    by_id = next((vendor for vendor, ids in _OWN_IDS.items() if re.fullmatch(ids, model)), None)
    if protocol == "azure":
        return by_id or "openai"
    for domain, vendor in _DOMAINS.items():
        if f".{address.hostname}".endswith(f".{domain}"):
            return vendor
    said = re.split(r"[\W_]+", f"{provider_slug} {address.path}".lower())
    if named := next((vendor for vendor in _NAMED if vendor in said), by_id):
        return named
    is_groqs_layout = address.path.rstrip("/").endswith("/openai/v1") and "/" in model
    return "groq" if is_groqs_layout else "other"


def bare_name(model: str) -> str:
    """`claude-opus-4-6` for `us.anthropic.claude-opus-4-6-v1:0` or `anthropic/claude-opus-4.6`."""
    name = re.sub(r"-v?\d+:\d+$", "", _MAKER.sub("", model.lower().rpartition("/")[2]))
    return name.replace(".", "-") if "claude" in name else name


def version_of(name: str) -> Version | None:
    if found := _VERSION.search(name):
        return int(found[1]), int(found[2] or 0)
    return _NEWEST if name.startswith("gemini") and name.endswith("-latest") else None
