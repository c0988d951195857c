"""The problem and its dual prices as arrays, which the search and the bound share."""
