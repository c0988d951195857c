"""Of the cheapest plans, the one that serves best."""

import attrs

from quayplan import Declaration, fields, hookimpl
from quayplan.domain.plan import ObjectiveValue
from quayplan.plugins.objectives.trade_off import TradeOff, climb, closes, level_of, ties
from quayplan.solving.incumbent import Candidate, Incumbent
from quayplan.solving.method import Minimise, Objective, Outcome
from quayplan.solving.run import Run


@attrs.frozen(kw_only=True)
class CostThenService:
    name = "cost-then-service"
    measure = None
    tolerance: float = fields.number(0, default=0.0)
    """The share of the least cost that may be spent on top, for a better service level."""

    def optimise(self, start: Incumbent, minimise: Minimise, run: Run) -> Outcome:
        known = TradeOff(start, minimise)
        minimise(start, run.share(0.6))
        if start.found is None:
            minimise(start, run)
        if start.found is None:
            return Outcome(start, False, None)
        known.learn(start)
        self._second_goal(known, run)
        plan, bound = self._choice(known), known.bound(known.lowest)
        proven = (
            closes(bound, known.plans[0].value)
            and closes(known.bound(level_of(plan)), plan.value)
            and self._too_dear(known, known.levels.above(level_of(plan)))
        )
        least = min(bound, plan.value) or None
        value = ObjectiveValue(name=self.name, value=plan.value, bound=least)
        return Outcome(known.holding(plan), proven, bound, value)

    def _second_goal(self, known: TradeOff, run: Run) -> None:
        def probe(floor: float, run: Run) -> float | bool:
            best = known.at(floor)
            best.good_enough = self._budget(known)
            best.useless_from = ties(best.good_enough)
            known.attempt(best, run)
            level = level_of(self._choice(known))
            return level if level >= floor else self._too_dear(known, floor)

        reached = level_of(self._choice(known))
        if reached >= known.ceiling:
            return
        # Without a tolerance it takes a tie to rise at all, so ask that first.
        if self.tolerance or not isinstance(probe(known.levels.above(reached), run), bool):
            reached = level_of(self._choice(known))
            climb(known.levels, reached, known.ceiling, probe, run.share(0.7))
        if self.tolerance:
            known.attempt(known.at(level_of(self._choice(known))), run)

    def _budget(self, known: TradeOff) -> float:
        return ties(known.plans[0].value * (1 + self.tolerance))

    def _choice(self, known: TradeOff) -> Candidate:
        return [plan for plan in known.plans if plan.value <= self._budget(known)][-1]

    def _too_dear(self, known: TradeOff, floor: float) -> bool:
        bound, rival = known.bound(floor), known.cheapest(floor)
        return bound > self._budget(known) or (rival is not None and closes(bound, rival.value))


@hookimpl
def declare() -> Declaration:
    return Declaration(settings=CostThenService)


@hookimpl
def objectives(settings: CostThenService) -> list[Objective]:
    return [settings]
