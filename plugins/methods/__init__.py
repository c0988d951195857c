"""Ways to find plans and to prove them good."""
