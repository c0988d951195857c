"""Checks and prices a schedule, rule by rule, without trusting whatever made it."""
