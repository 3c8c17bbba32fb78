"""Removing, in the background, all that a deleted end user or platform leaves behind."""
