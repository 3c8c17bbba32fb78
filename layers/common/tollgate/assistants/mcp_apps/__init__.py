"""Remote MCP servers: registering them, connecting end users, and serving their tools."""
