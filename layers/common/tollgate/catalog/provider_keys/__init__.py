"""The keys that platforms hold at providers: "LLM configs" in the API."""
