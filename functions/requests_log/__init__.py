"""Looking up one request."""
