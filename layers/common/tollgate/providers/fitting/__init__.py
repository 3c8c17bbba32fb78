"""Changes a request only as far as the serving model's profile demands. `chat` is the way in."""
