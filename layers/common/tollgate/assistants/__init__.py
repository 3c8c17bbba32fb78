"""What is built on model calls: agents, their hooks and tools, and retrieval."""
