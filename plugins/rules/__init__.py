"""The rules of a terminal, one plugin a file."""
