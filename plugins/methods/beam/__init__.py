"""A beam search along the time axis, which plans some vessels of one stage anew.

A state says which vessels have yet to berth, and where those alongside lie with how much work
left. In each step vessels berth, and then the cranes are shared out. States are ranked by their
cost so far plus the Lagrangian bound on the rest, and the best are kept.
"""
