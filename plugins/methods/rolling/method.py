"""The plugin of the method `rolling`."""

import attrs

from quayplan import fields
from quayplan.errors import InputError
from quayplan.extension.hooks import Declaration, hookimpl
from quayplan.plugins.methods.rolling.build import Builder, DeadEnd
from quayplan.plugins.methods.rolling.revise import Reviser
from quayplan.plugins.methods.rolling.window import Roll
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.method import Method
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run


@attrs.frozen(kw_only=True)
class Settings:
    window: int = fields.whole(1, default=4)
    """Vessels in a window."""
    overlap: int | None = fields.whole(0, default=None)
    """How many of them are planned again in the next. By default, half."""
    revise: bool = fields.flag(True)
    """Roll over the finished plan again, while that gains anything."""

    def __attrs_post_init__(self) -> None:
        if self.overlap is not None and self.overlap >= self.window:
            raise InputError(f"overlap ({self.overlap}) must be less than window ({self.window})")


@attrs.frozen
class Rolling:
    settings: Settings
    name: str = "rolling"
    pursues_goals: bool = True

    def prepare(self, problem: Problem, run: Run) -> None:
        """Every rule has rows, so there is nothing to refuse."""

    def minimise(self, best: Incumbent, run: Run) -> None:
        size, overlap = self.settings.window, self.settings.overlap
        roll = Roll(best.problem, size, size // 2 if overlap is None else overlap)
        run = run.lasting(run.remaining - best.checking_seconds)
        if best.found is None or best.goal is not None:
            self._build(roll, best, run)
        # A goal's level becomes a floor first; the objective then calls again.
        if best.found is not None and best.goal is None and self.settings.revise:
            Reviser(roll, best).until_stuck(run.lasting(run.remaining - best.checking_seconds))

    def _build(self, roll: Roll, best: Incumbent, run: Run) -> None:
        builder = Builder(roll, best, run)
        if (schedule := builder.without_solver()) is not None:
            best.offer(schedule)
        if best.settled:
            return
        try:
            schedule = builder.by_windows(run.share(0.7 if self.settings.revise else 0.85))
        except DeadEnd:
            return
        for violation in best.offer(schedule).verdict.violations[:1]:
            run.warn(f"the windows' plan failed its check and was dropped: {violation}")


@hookimpl
def declare() -> Declaration:
    return Declaration("A rolling horizon of MILP windows", settings=Settings)


@hookimpl
def methods(settings: Settings) -> list[Method]:
    return [Rolling(settings)]
