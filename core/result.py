"""What a solve gives back."""

from typing import Literal

import attrs

from quayplan.config import Config
from quayplan.instance import Instance
from quayplan.plan import Plan


@attrs.frozen(kw_only=True)
class Result:
    instance: Instance = attrs.field(repr=False)
    config: Config = attrs.field(default=Config(), repr=False)
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    """"infeasible": no plan exists, which is proven. "unknown": none was found in time."""
    plan: Plan | None = attrs.field(default=None, repr=False)
    reason: str = ""
    """Why there is no plan."""
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()

    def __str__(self) -> str:
        from quayplan.display import describe

        return describe(self)

    def _repr_html_(self) -> str | None:
        """A notebook shows the chart, if a plugin draws one."""
        from quayplan.io import render_for_notebook

        return render_for_notebook(self)


@attrs.frozen(kw_only=True)
class Front:
    """Plans by rising service level and cost, none of them dominated."""

    plans: tuple[Plan, ...]
    exact: bool
    """Whether every point is proven optimal, and none is missing."""
    reason: str = attrs.field(default="", eq=False)
    """Why there are no plans."""
    warnings: tuple[str, ...] = attrs.field(default=(), eq=False)
