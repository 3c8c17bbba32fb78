"""Agents: a stored model, prompt, knowledge and tools, called as a `model`."""
