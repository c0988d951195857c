"""Questioning a plan: why a ship waits, and how the plan compares with the planner's own."""

import lazy_loader

# The stub beside this file lists the names. Each is imported on first use, so that --help is quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
