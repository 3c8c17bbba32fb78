"""Platforms and their end users."""
