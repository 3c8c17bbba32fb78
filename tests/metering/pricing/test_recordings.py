"""Bounds against what providers really counted. Run with -s for the figures.

The recordings hold no free count of these requests, so the billed input stands in for one.
"""

import base64
import json
import re
from dataclasses import replace
from statistics import median

from tests.metering.pricing.samples import asking, call
from tests.providers.reference import RECORDINGS, needs_recordings
from tollgate.metering.pricing.quotes import Quote
from tollgate.metering.pricing.tools import hosted_work

CACHED = ("cache_read_input_tokens", "cache_creation_input_tokens")
CACHED += ("cacheReadInputTokens", "cacheWriteInputTokens", "toolUsePromptTokenCount")


def billed_input(row):
    text = row.get("body") or base64.b64decode(row.get("body_base64", "")).decode("latin-1")

    def most(name):
        return max(map(int, re.findall(rf'"{name}":\s*(\d+)', text)), default=0)

    plain = max(map(most, ("input_tokens", "inputTokens", "promptTokenCount")))
    return most("prompt_tokens") or plain + sum(map(most, CACHED))


def as_chat(request):
    """Gemini's or Bedrock's own format, with the same text, files and kinds of tool."""
    parts = []

    def without_files(node):
        match node:
            case {"inlineData": {"data": data} as file}:
                kind = file.get("mimeType") or file["mime_type"]
                data = data.replace("-", "+").replace("_", "/")
            case {"format": str(name), "source": {"bytes": data}}:
                kind = "image" if name in ("png", "jpeg", "gif", "webp") else "application"
            case {"fileData": file}:
                url = file.get("fileUri") or file["file_uri"]
                return parts.append({"type": "file", "file": {"file_data": url}})
            case {"s3Location": _} | {"cachedContent": str()}:
                kind, data = "application", ""
            case dict():
                return {name: without_files(value) for name, value in node.items()}
            case list():
                return list(map(without_files, node))
            case _:
                return node
        parts.append({"type": "file", "file": {"file_data": f"data:{kind};base64,{data}"}})
        return None

    rest = without_files(request)
    tools = request.get("tools") or request.get("toolConfig", {}).get("tools") or []
    is_own = {"functionDeclarations", "toolSpec", "cachePoint"}.issuperset
    kinds = [{"type": "function" if is_own(tool) else "hosted"} for tool in tools]
    return {"messages": asking(*parts), "tools": kinds, "functions": rest}


def recorded_calls():
    for path in sorted(RECORDINGS.glob("*.jsonl")):
        for row in map(json.loads, path.read_text().splitlines()):
            body, billed = row["request"], billed_input(row)
            if row["status"] != 200 or not body or not billed or "embed" in row["path"].lower():
                continue
            dialect = "responses" if "/responses" in row["path"] else "chat"
            dialect = "messages" if path.stem == "anthropic" else dialect
            config = {"provider_model_id": body.get("model") or row["path"]}
            body = as_chat(body) if path.stem in ("gemini", "bedrock") else body
            yield row["name"], billed, call(body, config, dialect=dialect)


def runs_tools(recorded):
    """No count covers what the provider's own tools bring in."""
    is_searcher = "compound" in recorded.configs[0].provider_model_id
    return is_searcher or bool(hosted_work(recorded.body) or recorded.body.get("mcp_servers"))


@needs_recordings
def test_no_bound_is_below_the_bill_and_the_tight_one_is_near_it():
    below, long, checked = [], [], 0
    for name, billed, recorded in recorded_calls():
        checked += 1
        quote = Quote.of(recorded)
        fast = quote.input_tokens
        quote.tighten()
        measured = quote.input_tokens
        counted = Quote.of(replace(recorded, count_input=lambda n=billed: n))
        while counted.tighten():
            pass
        below += [name] * (min(fast, measured, counted.input_tokens) < billed)
        if billed > 2_000:
            ratios = [tokens / billed for tokens in (fast, measured, counted.input_tokens)]
            long.append((runs_tools(recorded), ratios))

    plain = [ratios for is_hosted, ratios in long if not is_hosted]
    for title, rows in (("no provider's tool", plain), ("all", [ratios for _, ratios in long])):
        medians = [round(median(column), 2) for column in zip(*rows, strict=True)]
        print(f"{len(rows)} of {checked} are long, {title}. By bytes, files, count: {medians}")
    assert checked > 400
    assert below == []
    assert median(ratios[2] for ratios in plain) < 1.3
