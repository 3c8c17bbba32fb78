"""Calls to URLs that tenants choose, which must not be able to reach inside our network."""
