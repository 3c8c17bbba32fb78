"""What each vendor and model accepts. Every row that matches applies, a later one over an earlier.

`refused_fields` add up. A row with `since` also covers versions that do not exist yet, so a new
model is treated like the newest of its family until it has a row of its own.
"""

from tollgate.providers.profiles.profile import EFFORTS
from tollgate.providers.profiles.rows import Row, words

_PENALTIES = words("frequency_penalty presence_penalty")
_LOW_TO_HIGH = words("low medium high")
_LOW_TO_MAX = words("low medium high xhigh max")

# fmt: off
_VENDORS = (
    Row(at="openai anthropic gemini gemini_compatible bedrock mistral deepseek groq xai",
        root_unions=False, max_tool_name=64, tool_types=(), cache_points="none",
        max_temperature=2, service_tiers=()),
    Row(at="openai", limit_name="max_completion_tokens", system_role="as_sent", call_ids="short",
        max_stops=4, tool_types=("custom",), service_tiers=None,
        fields=words("""audio frequency_penalty function_call functions logit_bias logprobs metadata
            modalities moderation n parallel_tool_calls prediction presence_penalty prompt_cache_key
            prompt_cache_options prompt_cache_retention safety_identifier seed service_tier store
            top_logprobs user verbosity web_search_options data_sources user_security_context""")),
    Row(at="openai deepseek", plain_patterns=True),
    Row(at="anthropic bedrock", max_temperature=1, call_ids="portable", late_system="never"),
    Row(at="anthropic", reasoning="budget", cache_points="1h", max_tool_name=128,
        media_in_results=True, blank_stops=False, forced_tools="without_reasoning"),
    Row(at="gemini gemini_compatible", max_stops=5, signs_calls=True, refused_fields=_PENALTIES,
        service_tiers=words("flex priority")),
    Row(at="gemini", reasoning="thinking_level", call_ids="portable", late_system="never",
        media_in_results=True),
    Row(at="gemini_compatible", fields=words("n extra_body modalities audio service_tier user")),
    # Mistral's schema has more samplers, such as `top_k`, which its models answer with a 400.
    # Its tier `auto` buys priority, where OpenAI's clients send it to ask for nothing.
    Row(at="mistral", max_temperature=1.5, call_ids="nine", late_system="never", prefill="never",
        user_after_results=False, efforts=(), tool_types=None,
        service_tiers=words("priority fast standard_only"),
        fields=words("""frequency_penalty presence_penalty n parallel_tool_calls prediction metadata
            seed random_seed safe_prompt prompt_mode prompt_cache_key guardrails service_tier
            watermarking""")),
    Row(at="deepseek", max_stops=16, text_parts=False, enforces_schemas=False, prefill="never",
        forced_tools="without_reasoning", efforts=words("none low high max"),
        refused_fields=words("n parallel_tool_calls top_k"), tool_types=None),
    Row(at="groq", max_stops=4, text_parts=False, efforts=(), enforces_schemas=False,
        service_tiers=words("auto on_demand flex performance"),
        refused_in_responses=words("""include truncation safety_identifier prompt_cache_key
            client_metadata reasoning.summary text.verbosity"""),
        tool_types=words("browser_search code_interpreter mcp"),
        fields=words("""frequency_penalty presence_penalty parallel_tool_calls seed user functions
            function_call service_tier reasoning_format include_reasoning search_settings documents
            compound_custom citation_options disable_tool_validation include_domains
            exclude_domains""")),
    Row(at="xai", efforts=(), max_stops=0, service_tiers=None, tool_types=("live_search",),
        refused_fields=(*_PENALTIES, "logit_bias", "top_k")),
    Row(at="bedrock", efforts=(), forced_tools="never", prefill="never", blank_stops=False,
        service_tiers=words("flex priority reserved")),
)

_OPENAI = (
    Row(r"^(chat)?gpt-[34]", efforts=(), refused_fields=words("verbosity prompt_cache_options")),
    Row(r"^(gpt-[345]|o\d)(?!.*search)", at="openai", refused_fields=("web_search_options",)),
    Row(r"^gpt-", at="openai", since=(6, 0), refused_fields=("web_search_options",)),
    Row(r"^(o\d|gpt-[5-9])", sampling="without_reasoning", reasons_unasked=True, max_stops=0,
        limit_name="max_completion_tokens", refused_fields=("prediction",)),
    Row(r"^o\d", efforts=_LOW_TO_HIGH,
        refused_fields=words("verbosity parallel_tool_calls prompt_cache_options")),
    Row(r"^o1-(mini|preview)", system_role="user", efforts=()),
    Row(r"^gpt-5(\.[1-5])?(?![.\d])", refused_fields=("prompt_cache_options",)),
    Row(r"^gpt-", since=(5, 0), efforts=words("minimal low medium high")),
    Row(r"^gpt-", since=(5, 1), efforts=("none", *_LOW_TO_HIGH), reasons_unasked=False),
    Row(r"^gpt-", since=(5, 2), efforts=("none", *_LOW_TO_HIGH, "xhigh")),
    Row(r"^gpt-", since=(5, 5), reasons_unasked=True),
    Row(r"^gpt-", since=(5, 6), efforts=("none", *_LOW_TO_MAX)),
    Row(r"^gpt-.*astra|^gpt-6\.\d+-sol", efforts=_LOW_TO_MAX),
    Row(r"^gpt-", since=(6, 2), efforts=_LOW_TO_MAX),
    Row(r"^gpt-5(\.1)?-codex", efforts=_LOW_TO_HIGH, reasons_unasked=True),
    Row(r"^gpt-5-pro", efforts=("high",)),
    Row(r"^gpt-[5-9]\.\d+-pro", efforts=words("medium high xhigh"), reasons_unasked=True),
    Row(r"^gpt-5-chat", efforts=(), reasons_unasked=False),
    Row(r"^gpt-5\.\d+-chat", efforts=("medium",), reasons_unasked=True),
    Row(r"^gpt-.*search", efforts=(), sampling="never"),
    Row(r"^gpt-", at="openai", since=(5, 4), needs_responses="for_tools_with_effort"),
    Row(r"^gpt-", at="openai", since=(5, 6), needs_responses="for_tools_with_reasoning",
        cache_points="breakpoint"),
    Row(r"^(gpt-|o\d).*-(pro|codex|deep-research)", at="openai", needs_responses="always"),
    Row(r"^gpt-.*(audio|search-)", at="openai", needs_responses="unable"),
    Row(r"^(o\d|gpt-[5-9])", refused_in_responses=words("reasoning.mode reasoning.context")),
    Row(r"^gpt-", since=(5, 4), refused_in_responses=("reasoning.mode",)),
    Row(r"^gpt-", since=(5, 6), refused_in_responses=()),
    Row(r"^gpt-6\.3-astra", refused_in_responses=("reasoning.mode",)),
    Row(r"gpt-oss", efforts=_LOW_TO_HIGH, reasons_unasked=True),
)

_CLAUDE = (
    Row(r"claude", sampling="without_reasoning", max_temperature=1, blank_stops=False,
        call_ids="portable", root_unions=False, prefill="without_reasoning", efforts=EFFORTS,
        forced_tools="without_reasoning"),
    Row(r"claude", at="other openrouter", cache_points="cache_control"),
    Row(r"claude", at="anthropic bedrock", reasoning="budget", media_in_results=True),
    Row(r"claude", at="bedrock", cache_points="5m"),
    Row(r"claude", at="anthropic bedrock", since=(0, 0), enforces_schemas=False),
    Row(r"claude-(v?2|instant|3-(?!7))", efforts=()),
    Row(r"claude", since=(4, 1), one_sampler=True),
    Row(r"claude", at="anthropic bedrock", since=(4, 5), enforces_schemas=True, cache_points="1h"),
    Row(r"claude-opus-4-5", at="anthropic", reasoning="budget_and_effort"),
    Row(r"claude", since=(4, 6), efforts=words("none low medium high max"), prefill="never",
        forced_tools="always"),
    Row(r"claude", at="anthropic bedrock", since=(4, 6), reasoning="adaptive_or_budget"),
    Row(r"claude", since=(4, 7), sampling="never", efforts=("none", *_LOW_TO_MAX)),
    Row(r"claude", at="anthropic bedrock", since=(4, 7), reasoning="adaptive"),
    Row(r"claude-(opus|fable|mythos)", at="anthropic", since=(4, 8), late_system="after_user"),
    Row(r"claude", since=(5, 0), reasons_unasked=True),
    Row(r"claude-(fable|mythos)", efforts=_LOW_TO_MAX, reasons_unasked=True),
    Row(r"claude-fable", at="bedrock", enforces_schemas=False),
    Row(r"claude", since=(5, 1), binds_thinking=True),
    Row(r"claude-(?!haiku)", since=(5, 1), forced_tools="never"),
    Row(r"claude-opus", since=(5, 5), efforts=_LOW_TO_MAX),
    Row(r"claude-sonnet", since=(5, 5), thinking_off="between_tools"),
)

_GEMINI = (
    Row(r"gemini", at="openrouter", cache_points="cache_control"),
    Row(r"gemini-", since=(2, 5), refused_fields=_PENALTIES),
    Row(r"gemini-[12]\.|gemma-[1-3]", efforts=(), signs_calls=False, json_with_tools=False),
    Row(r"gemini-2\.5", efforts=EFFORTS[:5]),
    Row(r"gemini-2\.5", at="gemini", reasoning="thinking_budget"),
    Row(r"gemini-2\.5-pro", efforts=EFFORTS[1:5]),
    Row(r"gemini-2\.5-flash-image", efforts=()),
    Row(r"gemini-", since=(3, 0), efforts=EFFORTS[1:5], reasons_unasked=True),
    Row(r"gemini-.*pro", since=(3, 0), efforts=_LOW_TO_HIGH),
    Row(r"gemini-3-pro", efforts=words("low high")),
    Row(r"gemini-3\.5-flash-lite", sampling="never", prefill="never"),
    Row(r"gemini-", since=(3, 6), sampling="never", prefill="never"),
    Row(r"gemini-", since=(3, 7), efforts=_LOW_TO_HIGH),
    Row(r"gemini-4-(hydrogen|neon)", efforts=(*_LOW_TO_HIGH, "xhigh")),
    Row(r"gemini-3\.1-flash.*image|gemma-4", at="gemini", efforts=words("minimal high")),
)

_OTHERS = (
    Row(r"^(mistral-(small|medium)-(latest|2[6-9]|3)|magistral)", at="mistral",
        efforts=words("none high")),
    Row(r"^mistral-large-(latest|[4-9])", at="mistral", efforts=_LOW_TO_HIGH),
    Row(r"flash|reasoner|-v[4-9]", at="deepseek", reasons_unasked=True),
    Row(r"reasoner", at="deepseek", efforts=words("high max")),
    Row(r"qwen3", at="groq", efforts=("none",), reasons_unasked=True),
    Row(r"qwen3", at="groq", since=(3, 8), efforts=("none", *_LOW_TO_HIGH)),
    Row(r"gpt-oss|qwen3\.|llama-4|kimi|muse", at="groq", enforces_schemas=True),
    Row(r"^grok-(3|4-(0709|fast|1-fast)|4\.3|latest)", efforts=("none", *_LOW_TO_HIGH)),
    Row(r"^grok-3-mini", efforts=words("none low high")),
    Row(r"^grok-(?!4\.20)", since=(4, 5), efforts=_LOW_TO_HIGH),
    Row(r"^grok-(?!4\.20)", since=(4, 7), efforts=(*_LOW_TO_HIGH, "xhigh")),
    Row(r"^grok-4\.20.*non-reasoning", at="xai", max_stops=4),
)

_ON_BEDROCK = (
    Row(r"^nova", at="bedrock", forced_tools="always", enforces_schemas=False, cache_points="5m",
        media_in_results=True, prefill="without_reasoning"),
    Row(r"^nova-\d", at="bedrock", reasoning="nova", efforts=("none", *_LOW_TO_HIGH),
        sampling="without_reasoning"),
    Row(r"llama|pixtral|mistral-(large|small)-2|palmyra", at="bedrock", user_after_results=False),
    Row(r"stral", at="bedrock", call_ids="nine"),
    Row(r"^(gpt-|grok|qwen|glm|kimi|gemma|minimax|nemotron|v3)|(dev|magi|mini)stral|large-3|voxtral",
        at="bedrock", max_stops=0),
    Row(r"^(gpt-[5-9]|grok|glm|kimi)", at="bedrock", forced_tools="always"),
    Row(r"^(gpt-[5-9]|grok)", at="bedrock", reasoning="nested_effort", sampling="never"),
    Row(r"^(v3|glm)", at="bedrock", efforts=words("none high")),
    Row(r"^glm", at="bedrock", since=(5, 3), efforts=_LOW_TO_MAX),
    Row(r"^qwen3(?!-coder)", at="bedrock", reasoning="qwen", efforts=("none", *_LOW_TO_HIGH)),
)

# OpenRouter itself fits these to whichever provider it picks.
_ON_OPENROUTER = Row(
    at="openrouter", efforts=None, sampling="always", max_stops=None, system_role="as_sent",
    limit_name="max_tokens", media_in_results=True,
)
# fmt: on

ROWS = (*_VENDORS, *_OPENAI, *_CLAUDE, *_GEMINI, *_OTHERS, *_ON_BEDROCK, _ON_OPENROUTER)
