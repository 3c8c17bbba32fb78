"""OpenAI's Responses API, which Azure, xAI and others also have."""
