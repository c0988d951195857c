"""Tests for plugin authors. Install the extra `testing` for Hypothesis."""

try:
    import hypothesis  # noqa: F401
except ImportError:
    raise ImportError(
        "quayplan.testing needs Hypothesis; install the extra `testing`, "
        "or `pip install hypothesis pytest`"
    ) from None

from quayplan.testing.brute import brute_force
from quayplan.testing.crossing import cross_check, proven_optimum
from quayplan.testing.days import verify_over_days
from quayplan.testing.strategies import TERMINAL_RULES, micro_instances, small_instances
from quayplan.testing.verify import verify_rule

__all__ = [
    "TERMINAL_RULES",
    "brute_force",
    "cross_check",
    "micro_instances",
    "proven_optimum",
    "small_instances",
    "verify_over_days",
    "verify_rule",
]
