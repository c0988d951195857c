"""Checks and prices a schedule, rule by rule, without trusting whatever made it."""

from quayplan.checker.verdict import Verdict, judge

__all__ = ["Verdict", "judge"]
