"""The well-known providers, and which of their models are loaded."""

from dataclasses import dataclass

from tollgate.base.types import Json

_WITH_RESPONSES_API = ("openai", "azure", "x-ai", "groq", "deepseek", "openrouter")


@dataclass(frozen=True)
class Vendor:
    slug: str
    name: str
    protocol: str
    base_url: str
    # Its id in genai-prices, and the prefix of its models at OpenRouter.
    source: str
    # The data also lists retired models, and ones that neither chat nor embed.
    current_models: str = ""

    def fields(self) -> Json:
        names = ("slug", "name", "protocol", "base_url")
        has_responses = self.source in _WITH_RESPONSES_API
        return {name: getattr(self, name) for name in names} | {"responses_api": has_responses}


OPENROUTER = Vendor(
    "openrouter", "OpenRouter", "openai", "https://openrouter.ai/api/v1", "openrouter"
)
VENDORS = (
    Vendor(
        "openai",
        "OpenAI",
        "openai",
        "https://api.openai.com/v1",
        "openai",
        r"gpt-(4o|4\.1|(?!5\.3)[5-9](\.\d+)?)(-(mini|nano|luna|terra|sol|astra))?"
        r"|o3|o4-mini|text-embedding-\d-\w+",
    ),
    Vendor(
        "anthropic",
        "Anthropic",
        "anthropic",
        "https://api.anthropic.com",
        "anthropic",
        r"claude-(haiku|sonnet|opus|fable)-(4-[5-9]|[5-9](-\d)?)",
    ),
    Vendor(
        "google",
        "Google",
        "gemini",
        "https://generativelanguage.googleapis.com",
        "google",
        r"gemini-(2\.5|[3-9](\.\d)?)-(pro|flash|flash-lite|argon|carbon|neon|hydrogen)(-preview)?"
        r"|gemini-embedding-\d+",
    ),
    Vendor("xai", "xAI", "openai", "https://api.x.ai/v1", "x-ai", r"grok-[4-9](\.\d+)?"),
    Vendor(
        "groq",
        "Groq",
        "openai",
        "https://api.groq.com/openai/v1",
        "groq",
        r"llama-3\.1-8b-instant|llama-3\.3-70b-versatile|openai/gpt-oss-\d+b|qwen/qwen3\..+",
    ),
    Vendor(
        "deepseek",
        "DeepSeek",
        "openai",
        "https://api.deepseek.com",
        "deepseek",
        r"deepseek-(flash|v[4-9]-pro)",
    ),
    Vendor(
        "mistral",
        "Mistral",
        "openai",
        "https://api.mistral.ai/v1",
        "mistral",
        r"mistral-(small-latest|medium-latest|large-(2512|[4-9])|embed)|codestral-\d+",
    ),
    OPENROUTER,
)


def bedrock(region: str) -> Vendor:
    url = f"https://bedrock-runtime.{region}.amazonaws.com"
    return Vendor("bedrock", "Amazon Bedrock", "bedrock", url, "aws")


def azure(resource: str) -> Vendor:
    return Vendor("azure", "Azure OpenAI", "azure", f"https://{resource}.openai.azure.com", "azure")
