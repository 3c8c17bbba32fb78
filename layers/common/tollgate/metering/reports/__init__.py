"""What a platform and its end users are told about their calls: usage, statements, requests."""
