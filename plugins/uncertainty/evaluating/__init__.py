"""Holds baselines fixed, and recovers them in scenarios that they never saw."""
