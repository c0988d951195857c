"""The front of service level against cost: `pareto`, and the command of that name."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quayplan.plugins.front.sweep import pareto

__all__ = ["pareto"]

if not TYPE_CHECKING:
    # Imported on first use, since `quayplan --help` imports this package.
    def __getattr__(name: str) -> object:
        if name != "pareto":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from quayplan.plugins.front.sweep import pareto

        return pareto
