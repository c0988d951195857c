"""What a version of the published plan announces, and how it differs from the one before."""

import json
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from typing import NamedTuple

import attrs
import cattrs

from quayplan.domain import display
from quayplan.plugins.formats.report import calls, wording
from quayplan.plugins.formats.report.view import View, Visit, runs


class Time(NamedTuple):
    minutes: float
    """On a scale that stays as the horizon rolls on."""
    text: str


@attrs.frozen
class Announced:
    name: str
    quay: str
    arrives: Time
    berths: Time
    leaves: Time
    gangs: tuple[int, ...]
    """By step, until it leaves."""


@attrs.frozen
class Amendment:
    vessel: str
    """Empty for a change to the quay."""
    name: str
    text: str
    times: tuple[tuple[float, float], ...]
    """When it matters, before and after the change, in `Time.minutes`."""
    moves: bool = True
    """Whether its berth or its times are others."""


@attrs.frozen
class Edition:
    version: int
    issued: datetime
    calls: dict[str, Announced]
    closures: tuple[tuple[str, Time, Time], ...]
    amendments: tuple[Amendment, ...] = ()
    """Since the version before."""

    def to_json(self) -> str:
        return json.dumps(cattrs.unstructure(self), default=datetime.isoformat)

    @classmethod
    def from_json(cls, text: str) -> "Edition":
        converter = cattrs.Converter()
        converter.register_structure_hook(datetime, lambda text, _: datetime.fromisoformat(text))
        return converter.structure(json.loads(text), cls)

    @property
    def stamp(self) -> str:
        return f"Version {self.version}, issued {self.issued:%a %d %b %Y %H:%M}"


def next_edition(
    view: View, last: Edition | None, issued: datetime, sailed: Iterable[str] = ()
) -> Edition:
    """`last` itself, if nothing that it announces has changed. It is no change to have `sailed`."""
    calls = {visit.vessel.id: _announced(view, visit) for visit in view.week if not visit.sailed}
    edition = Edition(1, issued, calls, tuple(_closures(view)))
    if last is None:
        return edition
    gone = {*sailed, *(each.vessel.id for each in view.instance.sailed)}
    before = {name: call for name, call in last.calls.items() if name not in gone}
    amendments = (*_amended_calls(view, before, calls), *_amended_quay(view, last, edition))
    if not amendments:
        return last
    return attrs.evolve(edition, version=last.version + 1, amendments=amendments)


def minutes(view: View, step: int) -> float:
    horizon = view.instance.horizon
    start = horizon.moment(0)
    origin = start.replace(tzinfo=start.tzinfo or UTC).timestamp() / 60 if start else 0
    return origin + step * horizon.step_minutes


def _time(view: View, step: int) -> Time:
    return Time(minutes(view, step), display.instant(view.instance, step))


def _announced(view: View, visit: Visit) -> Announced:
    call = visit.call
    eta, berths, leaves = (
        _time(view, step) for step in (visit.arrival, call.start, call.departure)
    )
    gangs = tuple(map(call.cranes_at, range(call.start, call.departure)))
    return Announced(visit.vessel.label, calls.place(view, visit), eta, berths, leaves, gangs)


def _closures(view: View) -> Iterator[tuple[str, Time, Time]]:
    rows = [] if view.closed is None else [row.tobytes() for row in view.closed]
    for start, end, row in runs(rows):
        for low, high, closed in runs(row):
            if closed:
                ends = (display.place(view.instance, section) for section in (low, high))
                yield " to ".join(ends), _time(view, start), _time(view, end)


def _amended_calls(
    view: View, before: Mapping[str, Announced], after: Mapping[str, Announced]
) -> Iterator[Amendment]:
    now = minutes(view, view.now or 0)
    for name, call in (dict(before) | dict(after)).items():
        old, new = before.get(name), after.get(name)
        if old and new:
            text = "; ".join(_differences(view, old, new, now))
        elif new:
            text = f"is new: {new.berths.text} to {new.leaves.text}, at {new.quay}"
        elif call.leaves.minutes <= now:
            continue
        else:
            text = f"is no longer in the plan; it had {call.berths.text} to {call.leaves.text}"
        if text:
            times = tuple((c.berths.minutes, c.leaves.minutes) for c in (old, new) if c)
            slots = [c and (c.quay, c.berths, c.leaves) for c in (old, new)]
            yield Amendment(name, call.name, text, times, slots[0] != slots[1])


def _differences(view: View, old: Announced, new: Announced, now: float) -> Iterator[str]:
    step = view.instance.horizon.step_minutes
    if not f"{new.name} ".startswith(f"{old.name} "):  # to gain a voyage is no change
        yield f"was listed as {old.name}"
    berths = "berthed" if new.berths.minutes < now else "berths"
    for verb, was, at in ((berths, old.berths, new.berths), ("leaves", old.leaves, new.leaves)):
        if shift := at.minutes - was.minutes:
            way = "later" if shift > 0 else "earlier"
            yield f"{verb} {at.text}, {wording.length(view, abs(shift) / step)} {way}"
    if new.quay != old.quay:
        yield f"lies at {new.quay}, not {old.quay}"
    if new.berths == old.berths and new.arrives != old.arrives and new.berths.minutes >= now:
        yield f"has the ETA {new.arrives.text}, and keeps its berthing time"
    left = round((new.leaves.minutes - now) / step)
    same_times = (new.berths, new.leaves) == (old.berths, old.leaves)
    if same_times and left > 0 and new.gangs[-left:] != old.gangs[-left:]:
        yield "has other gangs, and keeps its times"


def _amended_quay(view: View, old: Edition, new: Edition) -> Iterator[Amendment]:
    """A horizon that rolls on cuts a closure elsewhere, which is no change."""
    now = minutes(view, view.now or 0)
    ends = (max((c.leaves.minutes for c in e.calls.values()), default=now) for e in (old, new))
    until = min(ends)

    def pending(edition: Edition) -> dict[tuple[str, float, float], str]:
        return {
            (where, max(start.minutes, now), min(end.minutes, until)): (
                f"from {where}, {start.text} to {end.text}"
            )
            for where, start, end in edition.closures
            if end.minutes > now and start.minutes < until
        }

    before, after = pending(old), pending(new)
    for verb, these, others in (
        ("is closed", after, before),
        ("is no longer closed", before, after),
    ):
        for key, words in these.items():
            if key not in others:
                yield Amendment("", "The quay", f"{verb} {words}", (key[1:],))
