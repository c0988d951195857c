"""The best service level, then the least cost at it. This is pre-emptive goal programming."""

import attrs

from quayplan import Declaration, fields, hookimpl
from quayplan.domain.plan import ObjectiveValue
from quayplan.plugins.objectives.trade_off import Summit, TradeOff, level_of
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.method import Minimise, Objective, Outcome
from quayplan.solving.run import Run


@attrs.frozen(kw_only=True)
class ServiceThenCost:
    name = "service-then-cost"
    measure = None
    target: float = fields.number(-1e9, 1, default=1.0)
    """A level that is enough."""
    tolerance: float = fields.number(0, default=0.0)
    """How much of the level reached may be given up for a lower cost."""

    def optimise(self, start: Incumbent, minimise: Minimise, run: Run) -> Outcome:
        known, target = TradeOff(start, minimise), self.target
        self._first_goal(known, run)
        if not known.plans and not known.infeasible:
            known.attempt(known.at(known.lowest), run)
        if not known.plans:
            return Outcome(known.holding(None), False, None)
        best = known.attempt(known.at(min(known.reached, target) - self.tolerance), run)
        assert best.found is not None
        met = known.reached >= known.levels.at_least(target)
        highest = known.reached >= known.ceiling
        if target < 1 and not met:
            why = "is out of reach" if known.ceiling < target else "was not reached in time"
            run.warn(f"the target of {target:g} {why}; the best level is {known.reached:.4g}")
        shortfall = ObjectiveValue(
            name=self.name,
            value=round(max(0.0, target - level_of(best.found)), 12),
            bound=round(max(0.0, target - known.ceiling), 12),
        )
        # A level that came by chance may move the floor, and the cost was not proven for that.
        floor = known.levels.at_least(min(known.reached, target) - self.tolerance)
        proven = (met or highest) and best.proven and level_of(best.found) >= floor
        return Outcome(best, proven, best.total_bound, shortfall)

    def _first_goal(self, known: TradeOff, run: Run) -> None:
        method = known.problem.registry.choose("methods", "method", run.config.solve.method)[1]
        if not getattr(method, "pursues_goals", False):
            Summit(known).seek(self.target, run.share(0.4), run)
            return
        best = known.at(known.lowest)
        best.goal = min(self.target, known.ceiling)
        known.attempt(best, run)


@hookimpl
def declare() -> Declaration:
    return Declaration(settings=ServiceThenCost)


@hookimpl
def objectives(settings: ServiceThenCost) -> list[Objective]:
    return [settings]
