"""Living with uncertainty: making scenarios, evaluating a plan on fresh ones, and re-planning."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quayplan.plugins.formats.evaluation import Evaluation, read_evaluation, write_evaluation
    from quayplan.plugins.uncertainty.evaluating.evaluator import evaluate
    from quayplan.plugins.uncertainty.replanning.replanner import Replan, replan
    from quayplan.plugins.uncertainty.scenarios.plugin import with_scenarios

# Each name is imported on first use, since every command imports this package.
_HOMES = {
    "Evaluation": "formats.evaluation",
    "Replan": "uncertainty.replanning.replanner",
    "evaluate": "uncertainty.evaluating.evaluator",
    "read_evaluation": "formats.evaluation",
    "replan": "uncertainty.replanning.replanner",
    "with_scenarios": "uncertainty.scenarios.plugin",
    "write_evaluation": "formats.evaluation",
}

__all__ = [
    "Evaluation",
    "Replan",
    "evaluate",
    "read_evaluation",
    "replan",
    "with_scenarios",
    "write_evaluation",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"quayplan.plugins.{_HOMES[name]}"), name)
