"""OpenAI's Responses API: passed through to a provider that has it, or else translated."""
