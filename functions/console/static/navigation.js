// Every page. Its file is pages/<file or path>.js, and it shows for a key that holds any of `needs`.

const page = (path, title, icon, needs = [], more = {}) => ({ path, title, icon, needs, ...more });

export const PLATFORM_PAGES = {
  "": [
    page("overview", "Overview", "chart"),
    page("playground", "Playground", "chat", ["models.use", "agents.use"]),
  ],
  Gateway: [
    page("api-keys", "API keys", "key", ["api_keys.read"]),
    page("provider-keys", "Provider keys", "plug", ["llm_configs.read"]),
    page("wallet", "Wallet", "wallet", ["wallet.read"]),
  ],
  Customers: [
    page("end-users", "End users", "people", ["end_users.read"], { itemFile: "end-user" }),
    page("plans", "Plans", "layers", ["plans.read"]),
    page("statements", "Statements", "receipt", ["usage.read"]),
  ],
  Build: [
    page("agents", "Agents", "spark", ["agents.read"]),
    page("collections", "Collections", "book", ["collections.read"], { itemFile: "collection" }),
    page("mcp-apps", "MCP apps", "blocks", ["mcp_apps.read"]),
    page("webhooks", "Webhooks", "bolt", ["webhooks.read"]),
  ],
  Logs: [
    page("usage-log", "Usage log", "list", ["logs.read"]),
    page("audit-log", "Audit log", "history", ["audit_logs.read"]),
    page("requests", "Find a request", "search", ["logs.read"]),
  ],
  Team: [
    page("users", "Users", "person", ["users.read"]),
    page("groups", "Groups", "people", ["groups.read"]),
    page("roles", "Roles", "shield", ["roles.read"]),
    page("settings", "Settings", "sliders", ["platforms.read"]),
  ],
};

export const OPERATOR_PAGES = {
  "": [page("platforms", "Platforms", "blocks", [], { file: "operator/platforms" })],
  Catalog: [
    page("providers", "Providers", "plug", [], { file: "operator/providers" }),
    page("models", "Models and prices", "spark", [], { file: "operator/models" }),
  ],
  Access: [
    page("admin-keys", "Admin keys", "key", [], { file: "operator/admin-keys" }),
    page("audit-log", "Audit log", "history"),
  ],
};
