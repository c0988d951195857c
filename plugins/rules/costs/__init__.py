"""A terminal's further costs. Each is inactive until it is given data."""
