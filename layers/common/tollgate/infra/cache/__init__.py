"""Valkey: short-lived copies of stored data, and counters. Never the only truth."""
