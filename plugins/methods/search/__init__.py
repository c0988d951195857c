"""The compiled search: annealing that takes a few calls out of a stage and puts them back."""
