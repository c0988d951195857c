"""Lives many weeks under each policy, to show what a way of planning is worth.

input -> weeks (truth and news) -> each policy's updates -> the calls as lived -> figures
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quayplan.plugins.simulation.results import Simulation
    from quayplan.plugins.simulation.simulator import simulate
    from quayplan.plugins.simulation.writing import write_simulation

_HOMES = {"Simulation": "results", "simulate": "simulator", "write_simulation": "writing"}

__all__ = ["Simulation", "simulate", "write_simulation"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Each name is imported on first use, since every command imports this package.
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
