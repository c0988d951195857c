"""A ship leaves before its next call is due, where that is days later.

Most weeks have such a ship. This keeps its calls apart at no cost to the search, which the rows of
`same_ship` would slow. Those take over as soon as two calls of any ship lie closer.
"""

from collections.abc import Iterator, Sequence

from quayplan import Choices, Declaration, Instance, Obstacle, hookimpl
from quayplan.plugins.rules.terminal.same_ship import lie_close, successive_calls


@hookimpl
def declare() -> Declaration:
    return Declaration(applies=_applies)


def _applies(instance: Instance) -> bool:
    by_rows = "same_ship" in instance.rules or lie_close(instance)
    return bool(successive_calls(instance)) and not by_rows


@hookimpl
def restrict(instance: Instance, choices: Choices) -> None:
    for early, late in successive_calls(instance):
        choices.latest_end[:, early] = [stage.arrivals[late] for stage in instance.stages]
        choices.latest_end[0, early] = instance.vessels[late].earliest_start


@hookimpl
def describe(instance: Instance, vessels: Sequence[int]) -> Iterator[Obstacle]:
    for early, late in successive_calls(instance):
        if early in vessels:
            first, second = instance.vessels[early].id, instance.vessels[late].id
            fact = f"{first} must leave before the same ship is due again as {second}"
            yield Obstacle(fact, "add [rules.same_ship], which lets the later call wait")
