"""Changing a plan: keeping it steady, leaving ships out, and what is in a ship's way."""
