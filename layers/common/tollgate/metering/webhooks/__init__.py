"""Telling platforms what happened, at URLs of their choice."""
