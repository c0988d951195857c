"""A terminal's further restrictions. Each is inactive until it is given data."""
