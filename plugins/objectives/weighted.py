"""The expected total, and a price on the service level that is lost."""

import math
from collections.abc import Mapping

import attrs

from quayplan import Declaration, fields, hookimpl
from quayplan.domain.plan import ObjectiveValue
from quayplan.plugins.objectives.trade_off import Summit, TradeOff, closes, level_of
from quayplan.solving.incumbent import Candidate, Incumbent
from quayplan.solving.method import Minimise, Objective, Outcome
from quayplan.solving.run import Run


@attrs.frozen
class _Sum:
    known: TradeOff
    price: float

    def value(self, plan: Candidate) -> float:
        return round(plan.value + self.price * (1 - level_of(plan)), 9)

    @property
    def choice(self) -> Candidate:
        return min(reversed(self.known.plans), key=self.value)

    def stretches(self, costs: Mapping[float, float]) -> list[tuple[float, float, float]]:
        """Given a least cost from some floors upwards: each floor, that cost and the least sum."""
        known, cost, found = self.known, 0.0, []
        floors = sorted({known.lowest, *(floor for floor in costs if floor <= known.ceiling)})
        tops = [*map(known.levels.below, floors[1:]), known.ceiling]
        for floor, top in zip(floors, tops, strict=True):
            cost = max(cost, costs.get(floor, 0.0))
            found.append((floor, cost, cost + self.price * (1 - top)))
        return found

    def open_floor(self, costs: Mapping[float, float], gap: float) -> float | None:
        """The lowest level at which a plan of such costs would beat the best."""
        best, levels = self.value(self.choice), self.known.levels
        for floor, cost, least in self.stretches(costs):
            if not closes(least, best, gap):
                pays_from = 1 - (best - cost) / self.price if self.price else -math.inf
                return max(floor, levels.above(pays_from) if pays_from > -1e9 else floor)
        return None


@attrs.frozen(kw_only=True)
class Weighted:
    name = "weighted"
    measure = None
    price: float | None = fields.number(default=None)
    """Of a fall in the level from 1 to 0. By default, what it would cost if all vessels fell so."""

    def optimise(self, start: Incumbent, minimise: Minimise, run: Run) -> Outcome:
        known, price = TradeOff(start, minimise), self.price
        if price is None:
            vessels = start.problem.instance.vessels
            price = sum(v.delay_cost * (v.expected_end - v.expected_start) for v in vessels)
        if price:
            Summit(known).seek(1.0, run.share(0.2), run)
        if not known.plans and not known.infeasible:
            known.attempt(start, run.share(0.9))
        if not known.plans:
            return Outcome(known.holding(None), False, None)
        total = _Sum(known, price)
        _explore(total, run)
        plan = total.choice
        value = total.value(plan)
        bound = min(value, *(least for _, _, least in total.stretches(known.bounds)))
        objective = ObjectiveValue(name=self.name, value=value, bound=bound or None)
        best = known.holding(plan)
        return Outcome(best, closes(bound, value), best.total_bound, objective)


def _explore(total: _Sum, run: Run) -> None:
    """Go up the levels that could still pay, taking each cost found for the least."""
    known, gap = total.known, run.config.solve.gap

    def attempt(floor: float, run: Run) -> float:
        best = known.at(floor)
        best.useless_from = total.value(total.choice) - total.price * (1 - known.ceiling)
        return known.attempt(best, run).value

    tried: dict[float, float] = {}
    while not run.over:
        floor = total.open_floor(known.bounds | tried, gap)
        if floor is None or floor in tried:
            break
        tried[floor] = attempt(floor, run.share(0.3))
    # What is left goes to the level of the best plan, and to proofs that were cut short.
    attempt(level_of(total.choice), run.share(0.7))
    tried.clear()
    while not run.over:
        floor = total.open_floor(known.bounds, gap)
        if floor is None or floor in tried:
            break
        tried[floor] = attempt(floor, run)


@hookimpl
def declare() -> Declaration:
    return Declaration(settings=Weighted)


@hookimpl
def objectives(settings: Weighted) -> list[Objective]:
    return [settings]
