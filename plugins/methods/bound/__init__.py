"""A Lagrangian lower bound for the whole two-stage problem.

Quay cells and cranes get a price in every stage, and setups a price for each vessel, scenario and
step. Each vessel then chooses its baseline call, its buffer and its scenario calls as if it were
alone. Whatever the prices, what the vessels pay, less the worth of all cells and cranes, is a
lower bound. Rules that are left out, such as crane order or a rule's own rows, only weaken it.
"""
