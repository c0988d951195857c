"""Bytes, text, JSON and TOML, to and from the nouns of the model."""
