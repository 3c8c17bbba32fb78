"""Lean connections to what every model call waits on: the cache, AWS and the providers.

A deadline is a value of `time.monotonic()`, or None to wait for ever. Every failure of the network
is an OSError. Tenants' URLs never come here: see `tenant_urls`.
"""
