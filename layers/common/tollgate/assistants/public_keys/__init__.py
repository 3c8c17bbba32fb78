"""Public keys: what a key in plain sight may reach, send and learn."""
