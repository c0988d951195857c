"""Plans the rest of a week that has begun, from the plan in force and the news."""
