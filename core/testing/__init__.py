"""Tests for plugin authors. Install the extra `testing` for Hypothesis."""

from quayplan.testing.brute import brute_force
from quayplan.testing.strategies import micro_instances, small_instances
from quayplan.testing.terminal_rules import TERMINAL_RULES

__all__ = ["TERMINAL_RULES", "brute_force", "micro_instances", "small_instances"]
