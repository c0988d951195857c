"""Says why no plan exists: a few vessels and rules that clash, and what would help."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import attrs
import numpy as np

from quayplan.domain.choices import FIELDS, PRICES
from quayplan.domain.words import extent, joined, when
from quayplan.errors import InputError
from quayplan.extension.hooks import Obstacle
from quayplan.extension.rules import Rule
from quayplan.solving.problem import Problem
from quayplan.solving.result import Refusal
from quayplan.solving.run import Run
from quayplan.solving.subproblems import Key, can_be_placed

T = TypeVar("T")
Clashes = Callable[[Problem], bool]
_MOST_SECONDS = 20
_MOST_FACTS, _FACTS_FOR_PLANNERS = 20, 4


class Clash(NamedTuple):
    """Why no plan exists: in full, and as a refusal for a planner."""

    text: str
    refusal: Refusal

    @classmethod
    def plain(cls, text: str, *vessels: str) -> "Clash":
        return cls(text, Refusal("impossible", text, vessels))


def explain(problem: Problem, clash: Collection[Key], run: Run) -> Clash:
    """`clash` is known not to fit, or is empty if only the whole problem is.

    Whatever can be dropped while the rest still does not fit is dropped. Each step keeps a
    proof, so running out of time only leaves the set larger.
    """
    run = run.lasting(min(max(run.remaining, 1.0), _MOST_SECONDS))
    instance = problem.instance
    if not instance.vessels:
        return Clash.plain("There are no vessels, and a rule does not allow an empty quay.")
    calls = set(clash) or {
        (stage, v) for stage in problem.open_stages for v in range(len(instance.vessels))
    }
    for _, vessel in sorted(calls):
        ship = instance.vessels[vessel]
        if ship.length > instance.terminal.sections:
            own, quay = extent(instance, ship.length), extent(instance, instance.terminal.sections)
            fault = f"{ship.id} needs {own} of quay, and there are only {quay}."
            return Clash.plain(f"{fault} Correct its length, or leave it out.", ship.id)

    def clashes(part: Problem, keys: Collection[Key]) -> bool:
        return not run.over and can_be_placed(part, keys, run.share(0.3)) is False

    problem = problem.without(*(rule.name for rule in problem.rules if _is_idle(problem, rule)))
    stages = sorted({stage for stage, _ in calls})
    for stage in stages if len(stages) > 1 else ():
        if clashes(problem, alone := {key for key in calls if key[0] == stage}):
            calls = alone
            break
    for _ in range(2):
        # A vessel that was in the way only under a dropped rule goes in the second round.
        calls = set(_shrink(sorted(calls), partial(clashes, problem)))
        problem = _fewest_rules(problem, partial(clashes, keys=calls))
    problem = _fewest_entries(problem, partial(clashes, keys=calls))
    longer = _with_longer_horizon(problem, calls)
    return _sentences(problem, calls, horizon_binds=bool(longer and not clashes(longer, calls)))


def _is_idle(problem: Problem, rule: Rule) -> bool:
    """Whether the rule forbids nothing, which takes no solver to see."""
    if rule.has_own_rows:
        return False
    for name, part in problem.parts.items():
        for field in filter(part.uses, part.given.keys() - PRICES):
            enforces = set(FIELDS[field].rows) & set(rule.plugin.declaration.enforces)
            if (name == rule.name or enforces) and (field != "buffers" or problem.row_rules):
                return False
    return True


def _shrink(items: Sequence[T], still_clashes: Callable[[list[T]], bool]) -> list[T]:
    """Drop items in ever smaller runs."""
    kept, size = list(items), max(len(items) // 2, 1)
    while size:
        place = 0
        while place < len(kept):
            trial = kept[:place] + kept[place + size :]
            if trial and still_clashes(trial):
                kept = trial
            else:
                place += size
        size //= 2
    return kept


def _fewest_rules(problem: Problem, clashes: Clashes) -> Problem:
    # The general rules go last: without them, the models that are left to solve grow.
    for rule in sorted(problem.rules, key=_speaks_last):
        needed = any(rule.name in other.plugin.declaration.needs for other in problem.rules)
        rest = problem.without(rule.name)
        if not needed and _is_looser(rest, problem) and clashes(rest):
            problem = rest
    return problem


def _is_looser(part: Problem, whole: Problem) -> bool:
    """Without its table of handling times, or its fast berths, a vessel has more work to do."""
    work, factor = whole.choices.required_work, whole.choices.work_factor
    return bool(
        np.all(part.choices.required_work <= work) & np.all(part.choices.work_factor <= factor)
    )


def _fewest_entries(problem: Problem, clashes: Clashes) -> Problem:
    """Of a rule that is a list of restrictions, such as closures, keep the entries that matter."""

    def clashes_with(rule: Rule, entries: list[object]) -> bool:
        return clashes(problem.with_rule(attrs.evolve(rule, data=entries)))

    for rule in problem.rules:
        if rule.plugin.declaration.entries_restrict and isinstance(rule.data, list):
            entries = _shrink(rule.data, partial(clashes_with, rule))
            problem = problem.with_rule(attrs.evolve(rule, data=entries))
    return problem


def _with_longer_horizon(problem: Problem, calls: set[Key]) -> Problem | None:
    """The problem with twice the steps; None if every call must end before the last anyway."""
    horizon = problem.instance.horizon
    if all(problem.choices.latest_end[key] < horizon.total_steps for key in calls):
        return None
    try:
        horizon = attrs.evolve(horizon, extension=horizon.extension + horizon.total_steps)
        instance = attrs.evolve(problem.instance, horizon=horizon)
    except InputError:
        return None
    return problem.on(instance)


def _speaks_last(rule: Rule) -> bool:
    """The rules that a planner can hardly change mark their `describe` with trylast."""
    return rule.has("describe") and rule.plugin.hooks["describe"].trylast


def _obstacles(problem: Problem, stage: int, vessels: list[int]) -> list[Obstacle]:
    obstacles: list[Obstacle] = []
    for rule in sorted(problem.rules, key=_speaks_last):
        if rule.has("describe"):
            obstacles += rule.findings(
                "describe", Obstacle, stage=problem.instance.stages[stage], vessels=vessels
            )
        else:
            summary = rule.plugin.declaration.summary
            fact = f"the rule {rule.name!r} holds" + (f" ({summary})" if summary else "")
            obstacles.append(Obstacle(fact, f"relax {rule.name!r}"))
    return obstacles


def _sentences(problem: Problem, calls: set[Key], horizon_binds: bool) -> Clash:
    instance = problem.instance
    vessels = sorted({vessel for _, vessel in calls})
    stages = [instance.stages[index] for index in sorted({stage for stage, _ in calls})]
    names = [instance.vessels[vessel].id for vessel in vessels]
    who = joined(names)
    if len(names) > 12:
        who = f"{len(names)} vessels, from {names[0]} to {names[-1]},"
    obstacles = _obstacles(problem, stages[-1].index, vessels)
    if horizon_binds or not obstacles:
        last = when(instance, instance.horizon.total_steps)
        obstacles.append(
            Obstacle(f"every call must end by {last}", "lengthen the horizon's extension")
        )
    general = [rule.name for rule in problem.rules if _speaks_last(rule)]
    together = {1: "", 2: " both"}.get(len(names), " all")
    where = joined(map(str, stages)) if len(stages) <= 3 else "the stages together"
    facts = list(dict.fromkeys(obstacle.fact for obstacle in obstacles))
    if len(facts) > _MOST_FACTS + 1:
        facts[_MOST_FACTS:] = [f"and {len(facts) - _MOST_FACTS} more such limits hold"]
    remedies = list(dict.fromkeys(obstacle.remedy for obstacle in obstacles if obstacle.remedy))
    # The rules that a planner can change speak first, so the first few facts say enough.
    first = [o for o in obstacles if o.fact in facts[:_FACTS_FOR_PLANNERS]]
    if set_by_hand := _obstacles(problem.without(*general), stages[-1].index, vessels):
        first = [o for o in first if o in set_by_hand] or first
    helps = joined([o.remedy for o in first if o.remedy] or ["leave a ship out"], "or")
    scenario = "" if stages[0].is_baseline else f" in {where}"
    brief = (
        f"{who} cannot{together} be served{scenario} while {joined(o.fact for o in first)}. "
        f"{helps[0].upper()}{helps[1:]}."
    )
    text = "\n".join(
        [
            f"In {where}, {who} cannot{together} be served while",
            *(f"  - {fact}" for fact in facts),
            f"Rules that clash: {', '.join(rule.name for rule in problem.rules) or 'the horizon'}.",
            f"What would help: {'; or '.join(remedies[:_MOST_FACTS]) or 'leave a vessel out'}.",
        ]
    )
    rules = tuple(rule.name for rule in problem.rules)
    return Clash(text, Refusal("impossible", brief, tuple(names), rules))
