"""Tide windows for berthing and leaving. A ship that waits holds the quay, not the cranes."""

from collections.abc import Iterator, Sequence
from typing import Literal

import attrs
import numpy as np

from quayplan import Choices, Declaration, Instance, Obstacle, hookimpl
from quayplan.domain.words import joined
from quayplan.plugins.rules.terminal.spans import Period, chosen, who
from quayplan.units import StepUp, VesselId

_VERBS = {"berthing": "berth", "leaving": "leave", "both": "berth and leave"}


@attrs.frozen(kw_only=True)
class Window(Period):
    """A ship may move at the beginning of each step from `start` up to, but not at, `end`."""

    start: StepUp  # type: ignore[assignment]


@attrs.frozen(kw_only=True)
class Tide:
    windows: list[Window]
    vessels: list[VesselId] | None = None
    applies_to: Literal["berthing", "leaving", "both"] = "both"


@hookimpl
def declare() -> Declaration:
    return Declaration(data=list[Tide], entries_restrict=True)


@hookimpl
def restrict(instance: Instance, choices: Choices, data: list[Tide]) -> None:
    for tide in data:
        open_at = np.zeros(instance.horizon.total_steps + 1, dtype=bool)
        for window in tide.windows:
            open_at |= choices.during(
                window.start, window.end, window.every, "instant", clock=False
            )
        vessels = chosen(instance, tide.vessels)
        if tide.applies_to != "leaving":
            choices.may_start[vessels] &= open_at[:-1]
        if tide.applies_to != "berthing":
            choices.may_leave[vessels] &= open_at


@hookimpl
def describe(instance: Instance, vessels: Sequence[int], data: list[Tide]) -> Iterator[Obstacle]:
    for tide in data:
        if ships := who(instance, tide.vessels, vessels):
            verb = _VERBS[tide.applies_to]
            windows = f"in {len(tide.windows)} tide windows"
            if 0 < len(tide.windows) < 3:
                windows = joined(window.words(instance) for window in tide.windows)
            yield Obstacle(f"{ships} can {verb} only {windows}", "widen a tide window")
