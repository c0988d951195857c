"""Plans the rest of a week that has begun, from the plan in force and the news."""

RULE = "replan"
"""The name of the plugin, of its key under `rules`, and of a re-planned instance's scenario."""
