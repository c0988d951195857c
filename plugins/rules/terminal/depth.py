"""A vessel lies only where the water is at least as deep as its draft."""

from collections.abc import Iterator, Sequence

import attrs

from quayplan import Choices, Declaration, Instance, Obstacle, fields, hookimpl
from quayplan.plugins.rules.terminal.spans import Stretch


@attrs.frozen(kw_only=True)
class Depth(Stretch):
    metres: float = fields.number()


@attrs.frozen
class Draft:
    draft: float | None = fields.number(default=None)


@hookimpl
def declare() -> Declaration:
    return Declaration(data=list[Depth], vessel_fields=Draft, entries_restrict=True)


def _too_shallow(data: list[Depth] | None, vessel: Draft) -> list[Depth]:
    return [
        depth for depth in data or () if vessel.draft is not None and depth.metres < vessel.draft
    ]


@hookimpl
def restrict(
    instance: Instance, choices: Choices, data: list[Depth] | None, vessel_fields: Sequence[Draft]
) -> None:
    for index, vessel in enumerate(vessel_fields):
        for depth in _too_shallow(data, vessel):
            choices.may_berth[index] &= ~choices.touching(index, depth.mask(instance))


@hookimpl
def describe(
    instance: Instance,
    vessels: Sequence[int],
    data: list[Depth] | None,
    vessel_fields: Sequence[Draft],
) -> Iterator[Obstacle]:
    for index in vessels:
        for depth in _too_shallow(data, vessel_fields[index]):
            draws = f"{instance.vessels[index].id} draws {vessel_fields[index].draft:g} m"
            yield Obstacle(
                f"{draws} and {depth.words(instance)} have {depth.metres:g} m", "lower the draft"
            )
