"""Calls to a platform's own services: workers and protocol functions."""
