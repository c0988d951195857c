"""A problem, the run that solves it, the best checked plan so far, and the result."""
