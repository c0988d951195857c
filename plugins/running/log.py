"""The record of the calls that have sailed, and the figures of any period."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta

import attrs
from cattrs.preconf.json import make_converter

from quayplan.domain import display
from quayplan.domain.instance import Instance
from quayplan.domain.windows import window_of
from quayplan.files.forms import to_json
from quayplan.files.plain_data import structure
from quayplan.plugins.formats.tables.layout import is_before
from quayplan.plugins.record.record import TO_COME, CallRecord, Forecast, Known, Record
from quayplan.plugins.rules.costs.berth_windows import Windows
from quayplan.plugins.running import score
from quayplan.plugins.running.score import Score

_HOUR = timedelta(hours=1)
_CONVERTER = make_converter()
LEADS = {"12 h": 12 * _HOUR, **{f"{days} d": timedelta(days) for days in (1, 2, 4, 7)}}
"""How far ahead of an ETA its error is recorded."""


@attrs.frozen(kw_only=True)
class LoggedCall:
    """A call that is over. An actual time is None unless an export or a planner gave it."""

    id: str
    name: str
    voyage: str = ""
    service: str = ""
    line: str = ""
    sailed: datetime
    """As near as is known."""
    estimates: tuple[tuple[datetime, datetime], ...] = ()
    """Each ETA, after the time at which it was first listed."""
    ranges: Mapping[str, tuple[datetime, datetime]] = attrs.Factory(dict)
    """By lead: the 10th and 90th percentile of its berthing, as they were then."""
    forecasts: tuple[Forecast, ...] = ()
    eta: datetime | None = None
    arrived: datetime | None = None
    """At the roads."""
    berthed: datetime | None = None
    left: datetime | None = None
    stay: float | None = None
    """In hours, by the export's last word, even if that was an estimate."""
    berth: str = ""
    loa: float | None = None
    moves: float | None = None
    berths_broken: int = 0
    times_broken: int = 0
    assumed: bool = False
    """Whether no export showed that it came."""
    window: datetime | None = None
    """When its berth window opened, if it had one."""
    missed_window: bool = False
    """Whether its last ETA was later than that, and the grace."""

    @classmethod
    def of(cls, call: CallRecord) -> "LoggedCall":
        assert call.past is not None
        row, ranges = call.row, dict(call.ranges)
        for name, lead in LEADS.items():
            if forecast := made_within(call.forecasts, lead):
                ranges.setdefault(name, forecast.likely.berths[::2])
        came, left = call.told.ata or call.told.eta, call.told.atd or call.told.etd
        has_stay = row.status not in TO_COME and came and left and came < left
        return cls(
            id=call.id,
            name=row.name,
            voyage="/".join(row.voyages),
            service=row.service,
            line=row.line,
            sailed=call.left or call.time,
            estimates=call.estimates,
            ranges=ranges,
            forecasts=call.forecasts,
            eta=row.eta,
            arrived=row.arrived,
            berthed=_stated(call.past.berthed),
            left=_stated(call.past.left),
            stay=round((left - came) / _HOUR, 2) if has_stay and came and left else None,
            berth=row.berth,
            loa=row.loa,
            moves=row.moves,
            berths_broken=call.berths_broken,
            times_broken=call.times_broken,
            assumed=row.status in TO_COME and not _stated(call.past.berthed),
        )


def made_within(forecasts: Sequence[Forecast], lead: timedelta) -> Forecast | None:
    """The first that was made so far ahead. One that was made much later does not count."""
    least = min(lead / 2, lead - timedelta(days=1))
    first = next((each for each in forecasts if each.eta - each.at <= lead), None)
    return first if first and first.eta - first.at >= least else None


def _stated(time: Known[datetime] | None) -> datetime | None:
    return time.value if time and time.source != "assumed" else None


@attrs.frozen(kw_only=True)
class Figures:
    """Of the calls that sailed in a period. A figure that the exports do not support is None."""

    calls: tuple[LoggedCall, ...] = attrs.field(repr=False)

    @classmethod
    def of(
        cls, log: Iterable[LoggedCall], since: datetime | str | None, until: datetime | str | None
    ) -> "Figures":
        """A time without a zone is on the terminal's clock. `until` is left out."""
        calls = sorted(log, key=lambda call: call.sailed)
        if since:
            first: datetime = structure(since, datetime, "from")
            calls = [call for call in calls if not is_before(call.sailed, first)]
        if until:
            last: datetime = structure(until, datetime, "until")
            calls = [call for call in calls if is_before(call.sailed, last)]
        return cls(calls=tuple(calls))

    @property
    def timed(self) -> int:
        """How many have both an ETA and an actual berthing."""
        return len(self._waits)

    @property
    def _waits(self) -> list[float]:
        times = ((call.arrived or call.eta, call.berthed) for call in self.calls)
        return [max((berthed - came) / _HOUR, 0) for came, berthed in times if came and berthed]

    @property
    def berthed_on_arrival(self) -> int | None:
        """How many of the `timed` calls berthed no more than an hour after their last ETA."""
        return sum(wait <= 1 for wait in self._waits) if self._waits else None

    @property
    def hours_waited(self) -> float | None:
        """From the last ETA to the berthing, in all."""
        return round(sum(self._waits), 1) if self._waits else None

    @property
    def _stays(self) -> list[tuple[float, float]]:
        return [
            (c.moves, (c.left - c.berthed) / _HOUR)
            for c in self.calls
            if c.moves is not None and c.berthed and c.left and c.left > c.berthed
        ]

    @property
    def moves_per_berth_hour(self) -> float | None:
        """Over the calls that have moves and both actual times."""
        if not self._stays:
            return None
        moves, hours = map(sum, zip(*self._stays, strict=True))
        return round(float(moves / hours), 1)

    @property
    def berths_broken(self) -> int:
        return sum(call.berths_broken for call in self.calls)

    @property
    def times_broken(self) -> int:
        return sum(call.times_broken for call in self.calls)

    @property
    def _window_waits(self) -> list[timedelta]:
        return [
            call.berthed - max(call.eta, call.window)
            for call in self.calls
            if call.window and call.eta and call.berthed and not call.missed_window
        ]

    @property
    def windows_kept(self) -> int | None:
        """How many ships that came in time for their window berthed within an hour."""
        return sum(wait <= _HOUR for wait in self._window_waits) if self._window_waits else None

    @property
    def in_range(self) -> dict[str, tuple[int, int]]:
        """By lead: how many calls berthed within their likely range, and of how many."""
        held = {
            lead: [
                call.ranges[lead][0] <= call.berthed <= call.ranges[lead][1]
                for call in self.calls
                if call.berthed and lead in call.ranges
            ]
            for lead in LEADS
        }
        return {lead: (sum(each), len(each)) for lead, each in held.items() if each}

    @property
    def came_true(self) -> dict[int, Score]:
        """By lead in hours, where some call has both a forecast and an actual time."""
        known = [call for call in self.calls if call.berthed or call.left]
        made = {
            lead // _HOUR: [
                (forecast, call.berthed, call.left)
                for call in known
                if (forecast := made_within(call.forecasts, lead))
            ]
            for lead in LEADS.values()
        }
        return {hours: Score.of(calls) for hours, calls in made.items() if calls}

    def to_json(self) -> str:
        names = ("berthed_on_arrival", "hours_waited", "moves_per_berth_hour", "windows_kept")
        data = {
            "format": "quayplan-log/1",
            **{name: getattr(self, name) for name in (*names, "berths_broken", "times_broken")},
            "came_true": {str(n): attrs.asdict(each) for n, each in self.came_true.items()},
            "calls": [_CONVERTER.unstructure(call) for call in self.calls],
        }
        return to_json(data)

    def rows(self) -> list[tuple[str, str, str]]:
        """Each figure's name and value, and what it rests on."""
        return list(self._rows())

    def _rows(self) -> Iterator[tuple[str, str, str]]:
        unseen = sum(call.assumed for call in self.calls)
        yield "Calls", str(len(self.calls)), f"{unseen} of them only assumed" if unseen else ""
        if self.timed:
            came = "arrival or last ETA" if any(c.arrived for c in self.calls) else "last ETA"
            on_arrival = f"{self.berthed_on_arrival} of {self.timed}"
            yield "Berthed on arrival", on_arrival, f"within 1 h of the {came}"
            span = f"from the {came} to the berthing, whoever was late"
            yield "Hours waited", f"{self.hours_waited:,.1f}", span
        else:
            why = "the exports give no actual berthing" if self.calls else "no call sailed then"
            yield "Berthed on arrival", "unknown", why
            yield "Hours waited", "unknown", why
        stays = len(self._stays)
        pace = f"{self.moves_per_berth_hour:,.1f}" if stays else "unknown"
        yield "Moves per berth hour", pace, f"{stays} of the calls have moves and both actual times"
        yield "Promised berths changed", str(self.berths_broken), ""
        yield "Promised times changed", str(self.times_broken), "but for the ship's own news"
        if sold := [call for call in self.calls if call.window]:
            due = len(self._window_waits)
            kept = f"{self.windows_kept} of {due}" if due else "unknown"
            yield "Windows kept", kept, "came in time for it, and berthed within 1 h"
            missed = f"{sum(call.missed_window for call in sold)} of {len(sold)}"
            yield "Windows missed by the line", missed, "the last ETA was past the grace"
        for lead, (held, calls) in () if self.came_true else self.in_range.items():
            share = f"{held / calls:.0%}; the aim is 80%"
            yield f"In the range drawn {lead} ahead", f"{held} of {calls}", share

    def table(self) -> str:
        """A line for each call. Its plan is the last that was kept before it came."""
        has_plans = any(call.forecasts for call in self.calls)

        def time(moment: datetime | None) -> str:
            return f"{moment:%d %b %Y %H:%M}" if moment else "-"

        def cells(call: LoggedCall) -> list[str]:
            times = map(time, (call.eta, call.berthed, call.left))
            broken = str(call.berths_broken + call.times_broken)
            planned = ["-"] * 3
            if call.forecasts:
                last = call.forecasts[-1]
                place = last.planned_berth or f"{last.planned.metres:g} m"
                planned = [place, time(last.planned.berths), time(last.planned.leaves)]
            berths = [call.berth or "-", *planned] if has_plans else []
            return [call.name, call.voyage, call.service, *times, broken, *berths]

        head = ["Ship", "Voyage", "Service", "Last ETA", "Berthed", "Left", "Promises broken"]
        head += ["Lay at", "Planned at", "Planned from", "Planned until"] if has_plans else []
        return display.table(head, map(cells, self.calls))

    def __str__(self) -> str:
        rows, scores = self.rows(), self.came_true
        lines = display.table(None, [row[:2] for row in rows]).splitlines()
        lines = [f"{line}  {row[2]}".rstrip() for line, row in zip(lines, rows, strict=True)]
        return "\n".join([*lines, "", str(score.table(scores))] if scores else lines)


def sailed_in(record: Record) -> dict[str, LoggedCall]:
    """By their key in the log. An id alone may be given out again."""
    calls = record.having("sailed") if record.exported else ()
    return {f"{call.id} {call.first_listed:%Y-%m-%d}": LoggedCall.of(call) for call in calls}


def newly_sailed(old: Record, new: Record, instance: Instance) -> dict[str, LoggedCall | None]:
    """What a step of a running plan adds to the log, or with None takes out of it."""
    before, after = sailed_in(old), sailed_in(new)
    back = [key for key, call in before.items() if key not in after and call.id in new.calls]
    gone = {key: _with_window(c, instance) for key, c in after.items() if c != before.get(key)}
    return dict.fromkeys(back) | gone


def _with_window(call: LoggedCall, instance: Instance) -> LoggedCall:
    if not (call.eta and (written := instance.rules.get("berth_windows"))):
        return call
    data: Windows = structure(written, Windows, "berth_windows", instance)
    if not (times := window_of(data.services, call.service, call.name, call.eta)):
        return call
    grace = data.grace * timedelta(minutes=instance.horizon.step_minutes)
    return attrs.evolve(call, window=times[0], missed_window=call.eta > times[0] + grace)
