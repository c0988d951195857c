"""A solve that is under way, as other threads see it."""

import re
import threading
import time
from typing import Literal

from quayplan import Progress
from quayplan.domain.plan import relative_gap
from quayplan.plugins.board.replies import Activity, Compiling
from quayplan.plugins.running.history import AUTHOR

_COMPILING = re.compile(r"compiling (.*): (\d+)%")


class Job:
    def __init__(self, text: str, limit: float | None = None, revision: int = 0) -> None:
        self.text, self.limit = text, limit
        self.revision = revision
        """For a question: that of the plan which it is about."""
        self.by = AUTHOR.get()
        self.holds_up: Literal["nobody", "others", "all"] = "nobody"
        """Whose changes wait for it. Any other change cancels it."""
        self.stop = threading.Event()
        self.cancelled = False
        """Whether its result is unwanted. A job that is only stopped keeps its best plan."""
        self.settling = False
        """Whether it has answered an edit, and now improves that answer."""
        self.ended = threading.Event()
        self._began = time.monotonic()
        self._cost: float | None = None
        self._bound = 0.0
        self._compiling: Compiling | None = None

    @property
    def goes_first(self) -> bool:
        """Whether a change by the present author must wait for it."""
        return self.holds_up == "all" or (self.holds_up == "others" and self.by != AUTHOR.get())

    def cancel(self) -> None:
        self.cancelled = True
        self.stop.set()

    def hear(self, progress: Progress) -> None:
        if found := _COMPILING.fullmatch(progress.activity):
            self._compiling = Compiling(part=found[1], percent=int(found[2]))
            return
        if self._compiling:
            self._compiling, self._began = None, time.monotonic() - progress.seconds
        if progress.cost is not None:
            self._cost = progress.cost if self._cost is None else min(self._cost, progress.cost)
        self._bound = max(self._bound, progress.bound or 0)

    def turn_to(self, text: str) -> None:
        """Begin anew, on another problem."""
        self.text, self._began, self._cost, self._bound = text, time.monotonic(), None, 0.0

    def activity(self) -> Activity:
        cost = self._cost if self.limit else None
        return Activity(
            text=self.text,
            seconds=round(time.monotonic() - self._began, 1),
            limit=self.limit,
            cost=cost,
            gap=relative_gap(cost, self._bound) if cost and self._bound else None,
            compiling=self._compiling,
        )
