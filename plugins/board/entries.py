"""Reads what a planner enters, and refuses in a planner's words what cannot be meant."""

from typing import Any

import attrs

from quayplan import InputError, Instance, Vessel
from quayplan.domain import display
from quayplan.domain.words import counted
from quayplan.files.plain_data import structure
from quayplan.files.quantities import converter_for, in_metres
from quayplan.plugins.board import requests
from quayplan.units import SectionDown, SectionUp, StepDown, StepUp

_WEEK = 7 * 24 * 60


@attrs.frozen
class Entries:
    instance: Instance

    def place(self, value: int | str, name: str, kind: Any = SectionDown) -> int:
        if isinstance(value, int) and not 0 <= value <= self.instance.terminal.sections:
            raise InputError(f"The {name} must lie on the quay, which ends at {self._quay}.")
        return self._read(value, kind, f"The {name}")

    def time(self, value: int | str, name: str, kind: Any = StepUp) -> int:
        return self._read(value, kind, f"The {name}")

    def eta(self, value: int | str, new: bool = False) -> int:
        """A ship that is known may have been waiting for up to a week when the plan begins."""
        step, horizon = self.time(value, "ETA"), self.instance.horizon
        if not (0 if new else -_WEEK // horizon.step_minutes) <= step < horizon.total_steps:
            raise InputError(self._outside("An ETA of", step))
        return step

    def etd(self, value: int | str, eta: int) -> int:
        step, horizon = self.time(value, "ETD", StepDown), self.instance.horizon
        if step <= eta:
            raise InputError(f"The ETD must come after the ETA, which is {self._date(eta)}.")
        if step > horizon.total_steps + _WEEK // horizon.step_minutes:
            raise InputError(self._outside("An ETD of", step))
        return step

    def new_now(self, value: int | str) -> int:
        step, horizon = self.time(value, "time"), self.instance.horizon
        if not -_WEEK // horizon.step_minutes <= step < horizon.total_steps:
            raise InputError(self._outside("The time", step))
        if max(step, 0) < self.instance.now:
            raise InputError(f"It is {self._now} already. To go back, press Undo.")
        return max(step, 0)

    def check_length(self, value: int | str, sections: Any) -> None:
        """`sections` turns metres into the sections that a ship of that length takes."""
        if (in_metres(value) if isinstance(value, str) else value) <= 0:
            raise InputError("The ship's length must be above 0.")
        if (sections(value) if isinstance(value, str) else value) > self.instance.terminal.sections:
            raise InputError(f"The ship is too long for the quay, which ends at {self._quay}.")

    def gangs(self, vessel: Vessel, fewest: int | None, most: int | None) -> dict[str, Any]:
        cranes = self.instance.terminal.cranes
        for given in (fewest, most):
            if given is not None and given < 1:
                raise InputError("A ship needs at least 1 crane.")
        if (fewest or 0) > cranes:
            raise InputError(f"The terminal has only {counted(cranes, 'crane')}.")
        fewest, most = fewest or vessel.min_cranes, most or vessel.max_cranes
        if fewest > most:
            raise InputError(f"Its fewest cranes ({fewest}) must not be above its most ({most}).")
        return {"min_cranes": fewest, "max_cranes": most}

    def check_closure(self, edit: requests.Close) -> None:
        low = self.place(edit.from_section, "closure")
        if low >= self.place(edit.to_section, "closure", SectionUp):
            begins = display.place(self.instance, low)
            raise InputError(f"The closure begins at {begins}, so it must end further along.")
        self._check_period(edit, "closure")

    def check_outage(self, edit: requests.TakeOut) -> None:
        if not 1 <= edit.crane <= (cranes := self.instance.terminal.cranes):
            raise InputError(f"The cranes are numbered from 1 to {cranes}.")
        self._check_period(edit, "outage")

    def check_order(self, edit: requests.OrderGangs) -> None:
        if not 0 <= edit.gangs <= (cranes := self.instance.terminal.cranes):
            raise InputError(f"The terminal has cranes for 0 to {counted(cranes, 'gang')}.")
        self._check_period(edit, "shift")

    def check_stoppage(self, edit: requests.StopWork) -> None:
        self._check_period(edit, "stoppage")

    def _check_period(
        self,
        edit: requests.Close | requests.TakeOut | requests.OrderGangs | requests.StopWork,
        name: str,
    ) -> None:
        start, end = self.time(edit.start, "start", StepDown), self.time(edit.end, "end")
        if end <= start:
            raise InputError(f"The {name} begins at {self._date(start)}, so it must end later.")
        horizon = self.instance.horizon
        if end <= 0 or not -_WEEK // horizon.step_minutes <= start < horizon.total_steps:
            raise InputError(self._outside(f"The start of the {name},", start, ","))
        if end <= self.instance.now:
            raise InputError(f"The {name} would be over by now, which is {self._now}.")

    def _read(self, value: object, kind: Any, name: str) -> int:
        return int(structure(value, kind, name, converter_for(self.instance)))

    @property
    def _quay(self) -> str:
        return display.place(self.instance, self.instance.terminal.sections)

    @property
    def _now(self) -> str:
        return self._date(self.instance.now)

    def _date(self, step: int) -> str:
        """With its year, in which the slip may be."""
        try:
            moment = self.instance.horizon.moment(step)
        except OverflowError:
            moment = None
        return f"{moment:%a %d %b %Y %H:%M}" if moment else f"step {step}"

    def _outside(self, what: str, step: int, comma: str = "") -> str:
        first, last = self._date(0), self._date(self.instance.horizon.total_steps)
        return (
            f"{what} {self._date(step)}{comma} lies outside the plan, "
            f"which runs from {first} to {last}."
        )
