"""A Lambda runtime that streams responses, which the managed Python runtime cannot do."""
