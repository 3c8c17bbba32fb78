"""HTTP plumbing: reading what callers send, and shaping replies."""
