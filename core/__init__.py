"""Robust berth and quay crane planning for container terminals."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quayplan.api import check, read_instance, revise, solve, write_result
    from quayplan.domain.choices import Choices
    from quayplan.domain.costs import Charge
    from quayplan.domain.generator import generate
    from quayplan.domain.instance import (
        Horizon,
        Instance,
        Realisation,
        Scenario,
        SkippedRow,
        Stage,
        Terminal,
        Vessel,
    )
    from quayplan.domain.plan import Call, Cost, Front, Plan
    from quayplan.domain.quantity import Quantity
    from quayplan.domain.violation import Violation
    from quayplan.errors import InputError, PluginError, QuayplanError, SolverError
    from quayplan.extension.config import Config, Settings, read_config
    from quayplan.extension.hooks import Declaration, Obstacle, hookimpl
    from quayplan.files.forms import read_front, read_plan, write_front, write_instance, write_plan
    from quayplan.formulation import CallVariables, StageVariables
    from quayplan.solving.result import Result
    from quayplan.solving.risk import risk_objective
    from quayplan.solving.run import Progress
    from quayplan.solving.whole_model import build_model, read_solution

# Each name is imported on first use, so that `quayplan --help` answers at once.
_HOMES = {
    "api": "check read_instance revise solve write_result",
    "domain.choices": "Choices",
    "domain.costs": "Charge",
    "domain.generator": "generate",
    "domain.instance": "Horizon Instance Realisation Scenario SkippedRow Stage Terminal Vessel",
    "domain.plan": "Call Cost Front Plan",
    "domain.quantity": "Quantity",
    "domain.violation": "Violation",
    "errors": "InputError PluginError QuayplanError SolverError",
    "extension.config": "Config Settings read_config",
    "extension.hooks": "Declaration Obstacle hookimpl",
    "files.forms": "read_front read_plan write_front write_instance write_plan",
    "formulation": "CallVariables StageVariables",
    "solving.result": "Result",
    "solving.risk": "risk_objective",
    "solving.run": "Progress",
    "solving.whole_model": "build_model read_solution",
}

__all__ = [
    "Call",
    "CallVariables",
    "Charge",
    "Choices",
    "Config",
    "Cost",
    "Declaration",
    "Front",
    "Horizon",
    "InputError",
    "Instance",
    "Obstacle",
    "Plan",
    "PluginError",
    "Progress",
    "Quantity",
    "QuayplanError",
    "Realisation",
    "Result",
    "Scenario",
    "Settings",
    "SkippedRow",
    "SolverError",
    "Stage",
    "StageVariables",
    "Terminal",
    "Vessel",
    "Violation",
    "build_model",
    "check",
    "generate",
    "hookimpl",
    "read_config",
    "read_front",
    "read_instance",
    "read_plan",
    "read_solution",
    "revise",
    "risk_objective",
    "solve",
    "write_front",
    "write_instance",
    "write_plan",
    "write_result",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names.split():
                return getattr(importlib.import_module(f"quayplan.{module}"), name)
        raise AttributeError(f"module 'quayplan' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
