"""One schedule under search, as Python sees it."""

import os
from collections.abc import Sequence

import numpy as np

from quayplan.plugins.methods.search import anneal
from quayplan.plugins.methods.search.layout import Array, Calls, Task, Terms, new_search

TUNING = dict(
    more2=0.85,
    more=0.68,
    sideways=1.0,
    noise=1.0,
    guide=0.15,
    disturb=0.8,
    yields=0.5,
    place=0.75,
    cap=0.4,
    stretch=0.5,
    allow=0.5,
    pull=0.3,
    shape=1.0,
    tollp=0.45,
    toll=1.0,
    hasty=0.75,
    hot=1.0,
    hotspread=2.2,
    cold=0.01,
    sweeps=20,
    bmoves=6,
    smoves=2,
    small=7,
    large=20,
    grow=1.0,
    first=0.1,
    sonly=0.3,
    bhot=1.4,
    shot=1.0,
    ssweeps=1.0,
)
for item in os.environ.get("TUNE", "").split():
    k, v = item.split("=")
    assert k in TUNING
    TUNING[k] = float(v)


class Worker:
    def __init__(self, terms: Terms, longest: int, halt: Array) -> None:
        self.search = new_search(terms, longest, halt)
        self.search.tuning[:16] = list(TUNING.values())[:16]
        self.found = Calls(self.search.calls, self.search.gangs)
        self.total = np.inf
        self._vessels = 0

    @property
    def complete(self) -> bool:
        return bool(self.found.calls["placed"].all())

    def focus_on(self, vessels: Sequence[int] | Array) -> None:
        """Choose the vessels that the next tasks may change."""
        self._vessels = len(vessels)
        self.search.focus[: len(vessels)] = vessels
        self.search.in_focus[:] = False
        self.search.in_focus[vessels] = True

    def follow(self, other: "Worker") -> None:
        """Become a copy of `other`."""
        self.adopt(other.found, np.flatnonzero(self.differences(other.found)))

    def differences(self, other: Calls) -> Array:
        """By vessel: whether any of its calls differs."""
        own = self.found
        differs = (own.gangs != other.gangs) & (
            np.arange(own.gangs.shape[2]) < (own.calls["end"] - own.calls["start"])[..., None]
        )
        changed = differs.any(axis=2)
        for name in ("placed", "position", "start", "end"):
            changed |= own.calls[name] != other.calls[name]
        return np.asarray(changed.any(axis=0))

    def adopt(self, donor: Calls, vessels: Array) -> None:
        self.focus_on(vessels)
        self.perform(Task(anneal.ADOPT, self._vessels), donor)

    def absorb(self, donor: Calls, vessels: Array) -> None:
        self.focus_on(vessels)
        self.perform(Task(anneal.ABSORB, self._vessels), donor)

    def perform(self, task: Task, donor: Calls | None = None) -> None:
        self.total = anneal.perform(self.search, donor or self.found, task)
