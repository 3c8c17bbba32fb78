"""The API reference, made from the handlers themselves."""
