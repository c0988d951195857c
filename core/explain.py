"""Says why no plan exists: a few vessels and rules that clash, and what would help."""

from collections.abc import Callable, Collection, Sequence
from typing import TypeVar

import attrs

from quayplan.hooks import Obstacle
from quayplan.problem import Problem
from quayplan.relaxation import Key, can_be_placed
from quayplan.rules import Rule
from quayplan.run import Run
from quayplan.words import joined, when

T = TypeVar("T")
_MOST_SECONDS = 20


def explain(problem: Problem, clash: Collection[Key], run: Run) -> str:
    """`clash` is known not to fit, or is empty if only the whole problem is.

    Whatever can be dropped while the rest still does not fit is dropped. Each step keeps a
    proof, so running out of time only leaves the set larger.
    """
    run = run.lasting(min(max(run.remaining, 1.0), _MOST_SECONDS))
    instance = problem.instance
    calls = set(clash) or {
        (stage, v) for stage in problem.open_stages for v in range(len(instance.vessels))
    }
    for _, vessel in sorted(calls):
        ship = instance.vessels[vessel]
        if ship.length > instance.terminal.sections:
            return (
                f"{ship.id} is {ship.length} sections long and the "
                f"quay has {instance.terminal.sections}. "
                "Correct its length, or leave it out."
            )

    def clashes(part: Problem, keys: Collection[Key]) -> bool:
        return not run.over and can_be_placed(part, keys, run.share(0.3)) is False

    stages = sorted({stage for stage, _ in calls})
    for stage in stages if len(stages) > 1 else ():
        if clashes(problem, alone := {key for key in calls if key[0] == stage}):
            calls = alone
            break
    calls = set(_shrink(sorted(calls), lambda kept: clashes(problem, kept)))
    problem = _fewest_rules(problem, lambda part: clashes(part, calls))
    problem = _fewest_entries(problem, lambda part: clashes(part, calls))
    return _sentences(problem, calls)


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


def _fewest_rules(problem: Problem, clashes: Callable[[Problem], bool]) -> Problem:
    # The terminal's own rules are loaded last, and need the general ones, so they go first.
    for _ in range(2):
        for rule in reversed(problem.rules):
            others = [other for other in problem.rules if other is not rule]
            needed = any(rule.name in other.plugin.declaration.needs for other in others)
            if not needed and clashes(problem.without(rule.name)):
                problem = problem.without(rule.name)
    return problem


def _fewest_entries(problem: Problem, clashes: Callable[[Problem], bool]) -> Problem:
    """Of a rule that is a list of restrictions, such as closures, keep the entries that matter."""
    for rule in problem.rules:
        if (
            rule.plugin.declaration.entries_restrict
            and isinstance(rule.data, list)
            and len(rule.data) > 1
        ):

            def with_entries(
                entries: list[object], rule: Rule = rule, base: Problem = problem
            ) -> Problem:
                return base.with_rule(attrs.evolve(rule, data=entries))

            problem = with_entries(
                _shrink(rule.data, lambda entries: clashes(with_entries(entries)))
            )
    return problem


def _sentences(problem: Problem, calls: set[Key]) -> str:
    instance = problem.instance
    vessels = sorted({vessel for _, vessel in calls})
    stages = [instance.stages[index] for index in sorted({stage for stage, _ in calls})]
    names = [instance.vessels[vessel].id for vessel in vessels]
    who = (
        joined(names)
        if len(names) <= 12
        else f"{len(names)} vessels, from {names[0]} to {names[-1]},"
    )
    obstacles: list[Obstacle] = []
    for rule in reversed(problem.rules):
        if rule.has("describe"):
            obstacles += rule.call("describe", stage=stages[-1], vessels=vessels) or ()
        elif rule.has("restrict") or rule.has("add_rows"):
            summary = rule.plugin.declaration.summary
            obstacles.append(
                Obstacle(
                    f"the rule {rule.name!r} holds" + (f" ({summary})" if summary else ""),
                    f"relax {rule.name!r}",
                )
            )
    if not stages[-1].is_baseline or not obstacles:
        last = when(instance, instance.horizon.total_steps)
        obstacles.append(
            Obstacle(f"every call must end by {last}", "lengthen the horizon's extension")
        )
    together = {1: "", 2: " both"}.get(len(names), " all")
    where = joined(map(str, stages)) if len(stages) <= 3 else "the stages together"
    facts = "".join(f"\n  - {fact}" for fact in list(dict.fromkeys(o.fact for o in obstacles))[:20])
    remedies = joined((obstacle.remedy for obstacle in obstacles), "or")
    return (
        f"In {where}, {who} cannot{together} be served while{facts}\n"
        f"Rules that clash: {', '.join(rule.name for rule in problem.rules) or 'the horizon'}.\n"
        f"What would help: {remedies}."
    )
