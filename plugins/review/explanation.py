"""Why a ship waits, lies off its berth or leaves late, and what it would take to change that."""

import threading
from typing import Unpack

import attrs
import numpy as np

from quayplan import Call, Choices, Instance, Plan
from quayplan.checking.plans import plan_of, planned_part, require_passing
from quayplan.domain import display
from quayplan.domain.changes import Change, in_words
from quayplan.domain.past import whole_call
from quayplan.domain.words import printable
from quayplan.errors import InputError, suggest
from quayplan.extension.config import Config, Overrides
from quayplan.extension.rule_set import leave_out
from quayplan.plugins.review.comparison import Comparison, compare
from quayplan.revising.advancing import from_now
from quayplan.revising.causes import Causes, preferred
from quayplan.revising.revise import Reviser
from quayplan.revising.steering import Restrict, steered
from quayplan.solving.explanation import explain as why_impossible
from quayplan.solving.problem import Problem
from quayplan.solving.result import Cause
from quayplan.solving.run import Run, begun

TIME_LIMIT = 3.5
_MOST_PAYERS = 8


@attrs.frozen(kw_only=True)
class Explanation:
    """What is in one ship's way. `print` says it in a planner's words."""

    instance: Instance = attrs.field(repr=False)
    vessel: str
    call: Call | None
    """None if the plan leaves it out."""
    arrival: int
    waits: tuple[Cause, ...] = ()
    off_berth: tuple[Cause, ...] = ()
    late: tuple[Cause, ...] = ()
    alternative: Comparison | None = None
    """From the plan to a checked one that serves the ship on arrival at its berth."""
    is_rough: bool = False
    """Whether a longer search is likely to find a cheaper alternative."""
    no_alternative: str = ""
    """Why there is no such plan, if one was sought."""

    def __str__(self) -> str:
        parts = [self._call()]
        for effect, causes in self.effects().items():
            parts.append("\n".join([f"{effect}, because", *(f"  - {c.text}" for c in causes)]))
        parts.append(self._alternative())
        return printable("\n\n".join(filter(None, parts)))

    def _call(self) -> str:
        instance, call = self.instance, self.call
        arrives = f"{self.vessel} arrives at {display.instant(instance, self.arrival)}"
        if call is None:
            return f"{arrives}. The plan leaves it out, since no room was found for it."
        start, end = (display.instant(instance, step) for step in (call.start, call.departure))
        lies = f"It lies at {display.place(instance, call.position)} from {start} until {end}."
        fine = " It does not wait, is at its berth, and leaves on time."
        return f"{arrives}. {lies}" + ("" if self.waits or self.off_berth or self.late else fine)

    def effects(self) -> dict[str, tuple[Cause, ...]]:
        """Each thing that is amiss, as a sentence, with its causes."""
        instance, call = self.instance, self.call
        if call is None:
            return {}
        ship = instance.vessels[instance.index[self.vessel]]
        berth = display.place(instance, ship.preferred_position or 0)
        late = display.span(instance, call.departure - ship.expected_end)
        effects = {
            f"It waits {display.span(instance, call.start - self.arrival)}": self.waits,
            f"It lies off its preferred berth at {berth}": self.off_berth,
            f"It leaves {late} late": self.late,
        }
        return {effect: causes for effect, causes in effects.items() if causes}

    def _alternative(self) -> str:
        if (other := self.alternative) is None:
            return self.no_alternative
        aim = "Serving it on arrival at its berth"
        if self.call and not (self.waits or self.off_berth):
            aim = "Letting it leave on time"
        price = "would cost nothing"
        if other.saving >= 0.005:
            price = f"would save the week {other.saving:,.2f}"
        elif other.saving <= -0.005:
            price = f"would cost the week {-other.saving:,.2f} more"
        lines = [f"{aim} {price}, in the best plan found that moves few other ships:"]
        ships = [ship for ship in other.ships if ship.moved or abs(ship.saving) >= 0.005]
        ships.sort(key=lambda ship: (ship.vessel != self.vessel, not ship.moved, -abs(ship.saving)))
        shown = ships[: max(_MOST_PAYERS, sum(ship.moved for ship in ships))]
        for ship in shown:
            change = "keeps its berth and times"
            if ship.moved:
                change = in_words(self.instance, Change(*ship[:3]))
            lines.append(f"  {ship.vessel} ({-ship.saving or 0:+,.2f}): {change}")
        if abs(rest := other.saving - sum(ship.saving for ship in shown)) >= 0.005:
            lines.append(f"  Recovery, rules and other ships ({-rest:+,.2f})")
        if self.is_rough:
            lines.append("That price is rough; a longer time limit is likely to lower it.")
        return "\n".join(lines)


def explain(
    instance: Instance,
    plan: Plan,
    vessel: str,
    config: Config | Run | None = None,
    *,
    alternative: bool = True,
    stop: threading.Event | None = None,
    **settings: Unpack[Overrides],
) -> Explanation:
    """Say what is in the vessel's way. Only the `alternative` takes a search, of a few seconds."""
    with begun(config, settings, stop=stop, seconds=TIME_LIMIT) as run:
        return _explained(instance, plan, vessel, alternative, run)


def _explained(
    instance: Instance, plan: Plan, name: str, alternative: bool, run: Run
) -> Explanation:
    if name not in instance.index:
        where = instance.source or "the instance"
        raise InputError(f"{where} has no vessel {name!r}; {suggest(name, instance.index)}")
    whole = Problem.build(instance, run.config)
    require_passing(whole, plan)
    call = plan.baseline.get(name)
    arrival = instance.vessels[instance.index[name]].expected_start
    found = Explanation(instance=instance, vessel=name, call=call, arrival=arrival)
    problem = leave_out(whole, set(plan.left_out) - {name})
    vessel, deadline = problem.instance.index[name], None
    if call is not None:
        planned, schedule = planned_part(whole, plan)
        causes, ship = Causes(planned, schedule), instance.vessels[instance.index[name]]
        found = attrs.evolve(
            found,
            call=whole_call(ship, call),
            waits=tuple(causes.of_waiting(vessel)),
            off_berth=tuple(causes.of_position(vessel)),
            late=tuple(causes.of_lateness(vessel)),
        )
        if vessel in planned.choices.begun or not (found.waits or found.off_berth):
            if not found.late or any(cause.kind == "work" for cause in found.late):
                return found
            deadline = problem.instance.vessels[vessel].expected_end
    if not alternative:
        return found
    return _with_alternative(found, problem, plan, _first_in_line(problem, vessel, deadline), run)


def _first_in_line(problem: Problem, vessel: int, deadline: int | None) -> Restrict:
    ship, position = problem.instance.vessels[vessel], preferred(problem.instance, vessel)

    def restrict(choices: Choices) -> None:
        if (vessel := choices.instance.index.get(ship.id)) is None:
            return
        choices.latest_start[0, vessel] = max(ship.expected_start, 0)
        if position is not None:
            choices.may_berth[vessel] = np.arange(choices.sizes["section"]) == position
        if deadline is not None:
            choices.latest_end[0, vessel] = deadline

    return restrict


def _with_alternative(
    found: Explanation, problem: Problem, plan: Plan, restrict: Restrict, run: Run
) -> Explanation:
    """With a plan within the limits, or else with why there is none."""
    asked = steered(problem, restrict, f"{found.vessel} is to be served on time at its berth")
    earlier = attrs.evolve(from_now(plan, asked.instance), left_out=())
    reviser = Reviser(problem=asked, plan=earlier, free=[found.vessel])
    revision = reviser.first(run.using(partial=False))
    if revision.infeasible:
        why = why_impossible(asked, revision.clash, run).text
        return attrs.evolve(found, no_alternative=f"That cannot be changed. {why}")
    revision.improve(run.share(0.8))
    if (best := revision.plan) is None:
        why = "No plan that serves it better was found in time; one may exist."
        return attrs.evolve(found, no_alternative=why)
    served = plan_of(problem.instance, best.schedule, best.verdict)
    left_out = [name for name in plan.left_out if name not in served.baseline]
    compared = compare(found.instance, plan, attrs.evolve(served, left_out=left_out), run.config)
    return attrs.evolve(found, alternative=compared, is_rough=revision.is_rough)
