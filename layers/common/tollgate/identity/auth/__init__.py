"""Authentication: from a credential to an auth context."""
