"""Living with uncertainty: making scenarios, evaluating a plan on fresh ones, and re-planning."""
