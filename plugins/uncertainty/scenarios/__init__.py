"""Scenarios from the config's `[scenarios]` table: listed, drawn, or taken from history."""
