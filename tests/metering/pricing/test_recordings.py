"""Bounds against what providers really counted. Run with -s for the figures.

Where the vendor has a free count, the billed input stands in for it: few counts were recorded.
"""

import json
import re
from collections import defaultdict
from statistics import median

from tests.metering.pricing.samples import asking, call
from tests.providers.reference import RECORDINGS, needs_recordings
from tollgate.metering.pricing.bounds import InputBound
from tollgate.metering.pricing.quotes import Quote
from tollgate.metering.pricing.tools import ToolKind

CACHED = ("cache_read_input_tokens", "cache_creation_input_tokens", "toolUsePromptTokenCount")
VENDORS_WITH_A_COUNT = ("anthropic", "gemini", "openai", "openai-responses")
NO_TOOL, SEARCH, UNPRICED = "no tool of the provider's", "web search", "a tool without a price"


def billed_input(row):
    def most(name):
        return max(map(int, re.findall(rf'"{name}":\s*(\d+)', row["body"])), default=0)

    plain = max(map(most, ("input_tokens", "promptTokenCount")))
    return most("prompt_tokens") or plain + sum(map(most, CACHED))


def as_chat(request):
    """Gemini's own format, with the same text, files and kinds of tool."""
    parts = []

    def without_files(node):
        match node:
            case {"inlineData": {"data": data} as file}:
                kind = file.get("mimeType") or file["mime_type"]
                data = data.replace("-", "+").replace("_", "/")
            case {"fileData": file}:
                url = file.get("fileUri") or file["file_uri"]
                return parts.append({"type": "file", "file": {"file_data": url}})
            case {"cachedContent": str()}:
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
    tools, is_own = request.get("tools") or [], {"functionDeclarations"}.issuperset
    kinds = [{"type": "function" if is_own(tool) else "hosted"} for tool in tools]
    return {"messages": asking(*parts), "tools": kinds, "functions": rest}


def recorded_calls():
    for path in sorted(RECORDINGS.glob("*.jsonl")):
        for row in map(json.loads, path.read_text().splitlines()):
            body = row["request"]  # Bedrock's recordings have none.
            is_served_chat = body and row["status"] == 200 and "embed" not in row["path"].lower()
            if not (is_served_chat and (billed := billed_input(row))):
                continue
            dialect = "responses" if "/responses" in row["path"] else "chat"
            dialect = "messages" if path.stem == "anthropic" else dialect
            config = {"provider_model_id": body.get("model") or row["path"]}
            body = as_chat(body) if path.stem == "gemini" else body
            count = (lambda n=billed: n) if path.stem in VENDORS_WITH_A_COUNT else None
            yield row["name"], billed, call(body, config, dialect=dialect, count_input=count)


def providers_tool(recorded):
    """No count covers what the provider's own tools bring in."""
    kinds = InputBound.of(recorded.body, recorded.model, recorded.dialect).tool_kinds
    if ToolKind.HOSTED in kinds:
        return UNPRICED
    return SEARCH if ToolKind.WEB_SEARCH in kinds else NO_TOOL


def first_and_tightest_bound(recorded):
    quote = Quote.of(recorded)
    bounds = [quote.input_tokens]
    while quote.tighten():
        bounds.append(quote.input_tokens)
    return bounds[0], min(bounds)


@needs_recordings
def test_no_bound_is_below_the_bill_and_the_tight_one_is_near_it():
    below, long, checked = [], defaultdict(list), 0
    for name, billed, recorded in recorded_calls():
        checked += 1
        first, tightest = first_and_tightest_bound(recorded)
        below += [name] * (tightest < billed)
        if billed > 2_000:
            for group in (providers_tool(recorded), "all"):
                long[group].append((first / billed, tightest / billed, billed))

    for group, rows in long.items():
        firsts, tightests, bills = zip(*rows, strict=True)
        print(
            f"{len(rows)} of {checked}, {group}: billed {min(bills):,} to {max(bills):,}, "
            f"first bound {median(firsts):.2f} times, tightest {median(tightests):.2f} times"
        )
    assert checked > 400
    assert below == []
    assert median(tightest for _, tightest, _ in long[NO_TOOL]) < 1.3
