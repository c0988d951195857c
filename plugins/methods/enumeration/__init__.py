"""Enumerates the timings of a few vessels, where they are too entangled for the bound and the MILP.

A timing gives each vessel of one stage a stay. Each stage's timings are listed, with the least that
they can cost, and each baseline timing is then matched with its best recovery in every scenario.
That gives a lower bound, and leaves the MILP only the stays of timings that could beat the best
plan. Rules that are left out, such as closures or a rule's own rows, only let more through.
"""
