"""API keys: their format, records and lifecycle."""
