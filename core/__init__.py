"""Robust berth and quay crane planning for container terminals."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quayplan.checking import check
    from quayplan.choices import Choices
    from quayplan.config import Config, Settings, read_config
    from quayplan.costs import Charge
    from quayplan.errors import InputError, PluginError, QuayplanError, SolverError
    from quayplan.export import build_model
    from quayplan.formulation import CallVariables, StageVariables
    from quayplan.generator import generate
    from quayplan.hooks import Declaration, Obstacle, hookimpl
    from quayplan.instance import Horizon, Instance, Realisation, Scenario, Stage, Terminal, Vessel
    from quayplan.io import (
        read_front,
        read_instance,
        read_plan,
        write_front,
        write_instance,
        write_plan,
        write_result,
    )
    from quayplan.pipeline import solve
    from quayplan.plan import Call, Cost, Plan
    from quayplan.result import Front, Result
    from quayplan.risk import risk_objective
    from quayplan.run import Progress
    from quayplan.violation import Violation

# Each name is imported on first use, so that `quayplan --help` answers at once.
_HOMES = {
    "checking": "check",
    "choices": "Choices",
    "config": "Config Settings read_config",
    "costs": "Charge",
    "errors": "InputError PluginError QuayplanError SolverError",
    "export": "build_model",
    "formulation": "CallVariables StageVariables",
    "generator": "generate",
    "hooks": "Declaration Obstacle hookimpl",
    "instance": "Horizon Instance Realisation Scenario Stage Terminal Vessel",
    "io": "read_front read_instance read_plan write_front write_instance write_plan write_result",
    "pipeline": "solve",
    "plan": "Call Cost Plan",
    "result": "Front Result",
    "risk": "risk_objective",
    "run": "Progress",
    "violation": "Violation",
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
    "QuayplanError",
    "Realisation",
    "Result",
    "Scenario",
    "Settings",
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
