"""Reads what a planner enters, and refuses in a planner's words what cannot be meant."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from quayplan.domain import display
from quayplan.domain.instance import Instance, Vessel
from quayplan.domain.words import counted
from quayplan.errors import InputError
from quayplan.files.plain_data import structure
from quayplan.files.quantities import in_metres
from quayplan.plugins.record.grid import Grid
from quayplan.units import Instant, SectionDown, SectionUp

Time = int | str | datetime
Place = int | str
_WEEK, _LONGEST_BLOCK = timedelta(days=7), timedelta(days=180)
_NAMES = {
    "closures": "closure",
    "crane_outages": "outage",
    "gang_limits": "shift",
    "stoppages": "stoppage",
}


class Entries:
    def __init__(self, instance: Instance, grid: Grid) -> None:
        self.instance, self.grid = instance, grid
        self._first, self._last = grid.moment(0), grid.moment(instance.horizon.total_steps)
        self._now = self.shown(grid.moment(grid.now))
        self._quay = display.place(instance, instance.terminal.sections)

    def place(self, value: Place, name: str, kind: Any = SectionDown) -> int:
        if isinstance(value, int) and not 0 <= value <= self.instance.terminal.sections:
            raise InputError(f"The {name} must lie on the quay, which ends at {self._quay}.")
        return int(structure(value, kind, f"The {name}", self.instance))

    def time(self, value: Time, name: str) -> datetime:
        step: float = structure(value, Instant, f"The {name}", self.instance)
        try:
            return self.grid.moment(step)
        except OverflowError:
            raise InputError(f"The {name} lies outside the plan; correct it.") from None

    def eta(self, value: Time, new: bool = False) -> datetime:
        """A ship that is known may have been waiting for up to a week when the plan begins."""
        eta = self.time(value, "ETA")
        if not self._first - (not new) * _WEEK <= eta <= self._last - self.grid.step:
            raise InputError(self._outside("An ETA of", eta))
        return eta

    def etd(self, value: Time, eta: datetime) -> datetime:
        etd = self.time(value, "ETD")
        if self.grid.step_down(etd) <= self.grid.step_up(eta):
            raise InputError(f"The ETD must come after the ETA, which is {self.shown(eta)}.")
        if etd > self._last + _WEEK:
            raise InputError(self._outside("An ETD of", etd))
        return etd

    def new_now(self, value: Time) -> datetime:
        now = self.time(value, "time")
        if not self._first - _WEEK <= now <= self._last:
            raise InputError(self._outside("The time", now))
        now = max(now, self._first)
        if self.grid.step_up(now) < self.grid.now:
            raise InputError(f"It is {self._now} already. To go back, press Undo.")
        return now

    def past_time(self, value: Time, name: str) -> datetime:
        time = self.time(value, name)
        if self.grid.step_up(time) > self.grid.now:
            raise InputError(f"The {name} cannot be after now, which is {self._now}.")
        if time < self._first - _WEEK:
            raise InputError(self._outside(f"The {name},", time, ","))
        return time

    def loa(self, value: float | str) -> float:
        """Text is in metres. A number counts the sections that it takes with its clearance."""
        if isinstance(value, str) and self.instance.terminal.section_metres is None:
            raise InputError("The length is in metres; give sections.")
        if isinstance(value, str):
            given = loa = in_metres(value)
        else:
            given, loa = value, self.grid.metres(int(value)) - self.grid.quay.clearance_metres
        if given <= 0:
            raise InputError("The ship's length must be above 0.")
        if self.grid.length(loa) > self.instance.terminal.sections:
            raise InputError(f"The ship is too long for the quay, which ends at {self._quay}.")
        return loa

    def gangs(self, vessel: Vessel, fewest: int | None, most: int | None) -> dict[str, Any]:
        """Both limits, if either is given."""
        cranes = self.instance.terminal.cranes
        for given in (given for given in (fewest, most) if given is not None):
            if given < 1:
                raise InputError("A ship needs at least 1 crane.")
            if given > cranes:
                raise InputError(f"The terminal has only {counted(cranes, 'crane')}.")
        if fewest is None and most is None:
            return {}
        fewest, most = fewest or vessel.min_cranes, most or vessel.max_cranes
        if fewest > most:
            raise InputError(f"Its fewest cranes ({fewest}) must not be above its most ({most}).")
        return {"min_cranes": fewest, "max_cranes": most}

    def block(self, rule: str, entry: Mapping[str, Any]) -> dict[str, Any]:
        """A closure, an outage, a stoppage or an order of gangs, as the record keeps it."""
        name, cranes = _NAMES[rule], self.instance.terminal.cranes
        kept = dict(entry)
        if rule == "closures":
            low = self.place(entry["from_section"], name)
            high = self.place(entry["to_section"], name, SectionUp)
            if low >= high:
                begins = display.place(self.instance, low)
                raise InputError(f"The closure begins at {begins}, so it must end further along.")
            for key, section in (("from_section", low), ("to_section", high)):
                kept[key] = entry[key] if isinstance(entry[key], str) else self.metres(section)
        if rule == "crane_outages" and not 1 <= entry["crane"] <= cranes:
            raise InputError(f"The cranes are numbered from 1 to {cranes}.")
        if rule == "gang_limits" and not 0 <= entry["gangs"] <= cranes:
            raise InputError(f"The terminal has cranes for 0 to {counted(cranes, 'gang')}.")
        start, end = self.time(entry["start"], "start"), self.time(entry["end"], "end")
        self._check_period(name, start, end, repeats="every" in entry)
        return kept | {"start": self.date(start), "end": self.date(end)}

    def _check_period(self, name: str, start: datetime, end: datetime, repeats: bool) -> None:
        if end <= start:
            raise InputError(f"The {name} begins at {self.shown(start)}, so it must end later.")
        if not self._first - _WEEK <= start < self._last:
            raise InputError(self._outside(f"The start of the {name},", start, ","))
        if end > self._last + _LONGEST_BLOCK:
            raise InputError(self._outside(f"The end of the {name},", end, ","))
        if self.grid.step_up(end) <= self.grid.now and not repeats:
            raise InputError(f"The {name} would be over by now, which is {self._now}.")

    def date(self, moment: datetime) -> str | int:
        """For a rule's data. An instance without dates keeps its steps."""
        return moment.isoformat() if self.instance.horizon.start else self.grid.step_up(moment)

    def metres(self, section: int) -> str | int:
        in_metres = self.instance.terminal.section_metres
        return f"{self.grid.metres(section):.10g} m" if in_metres else section

    def shown(self, moment: datetime) -> str:
        """With its year, in which the slip may be."""
        if self.instance.horizon.start is None:
            return f"step {self.grid.step_up(moment)}"
        return f"{moment:%a %d %b %Y %H:%M}"

    def _outside(self, what: str, moment: datetime, comma: str = "") -> str:
        return (
            f"{what} {self.shown(moment)}{comma} lies outside the plan, "
            f"which runs from {self.shown(self._first)} to {self.shown(self._last)}."
        )
