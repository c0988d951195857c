"""Runs a rule's `add_rows` once on symbolic calls, and keeps its rows for the search and the bound.

Nearly every value of a call depends on that call alone, so a row is a sum of one term for each
call. A rule's own variables are traced where the best value of each follows from its rows.
"""
