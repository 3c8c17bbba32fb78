"""The sections of the reference, in reading order."""

from dataclasses import dataclass

from tollgate.base.types import Json


@dataclass(frozen=True)
class _Section:
    name: str
    description: str
    # The folders of handlers that it holds.
    areas: tuple[str, ...]


_SECTIONS = (
    _Section(
        "Inference", "Models and agents, in OpenAI's and Anthropic's formats.", ("inference",)
    ),
    _Section("Retrieval", "Search collections, and answer from them.", ("retrieval",)),
    _Section("MCP", "Use and connect MCP apps as an end user.", ("mcp_gateway", "mcp_oauth")),
    _Section("Caller", "What the holder of a key may know of itself.", ("me",)),
    _Section("Platform", "A tenant, and its settings.", ("platforms",)),
    _Section("API keys", "Keys for servers, end users and web pages.", ("api_keys",)),
    _Section("Provider keys", "The platform's own keys at providers.", ("llm_configs",)),
    _Section("End users", "The platform's customers.", ("end_users",)),
    _Section("Plans", "Budget, limits, models and markup for many end users at once.", ("plans",)),
    _Section("Budgets", "What one end user may spend.", ("budgets",)),
    _Section("Rate limits", "How fast one end user may call.", ("rate_limits",)),
    _Section("Wallet", "The platform's balance, which every call draws on.", ("wallet",)),
    _Section("Usage", "Each model call, and totals.", ("usage", "requests_log")),
    _Section("Statements", "What to bill each end user for a month.", ("statements",)),
    _Section("Access", "Who holds which permissions.", ("roles", "groups", "users")),
    _Section("Audit", "Who called what, and when.", ("audit_logs",)),
    _Section("Agents", "Models with a prompt, documents and tools.", ("agents", "hook_key")),
    _Section("Collections", "Documents to search.", ("rag_collections", "documents")),
    _Section("MCP apps", "The MCP servers that a platform offers.", ("mcp_apps",)),
    _Section("Webhooks", "Signed notices of budget events.", ("webhooks",)),
    _Section("Operator: platforms", "Create, suspend and credit tenants.", ("admin_platforms",)),
    _Section(
        "Operator: catalog", "Providers, models and prices.", ("admin_providers", "admin_models")
    ),
    _Section("Operator: keys", "Admin keys.", ("admin_keys",)),
    _Section(
        "Service", "Health, this reference and the web console.", ("system", "console", "docs")
    ),
)

TAGS: list[Json] = [{"name": s.name, "description": s.description} for s in _SECTIONS]
TAG_OF_AREA = {area: section.name for section in _SECTIONS for area in section.areas}
