"""What a version of the published plan says, in dates and metres, and what has changed in it."""

import json
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, Literal

import attrs
from cattrs.preconf.json import make_converter

from quayplan.domain import display
from quayplan.domain.instance import Instance
from quayplan.domain.words import dated, joined, lasting
from quayplan.plugins.record.grid import Grid
from quayplan.plugins.record.record import Likely

State = Literal["expected", "overdue", "missing", "alongside", "left_out", "sailed"]
_CONVERTER = make_converter(omit_if_default=True)
_STATES: dict[State, str] = {
    "expected": "is expected again",
    "overdue": "is overdue",
    "missing": "is no longer in the terminal's schedule",
    "alongside": "is alongside",
}
_ASSUMED = {"loa": "length", "position": "place", "berths": "berthing time"}


@attrs.frozen(kw_only=True)
class Listed:
    """A call as it is published. What is not known is None."""

    id: str
    name: str
    voyage: str = ""
    state: State = "expected"
    eta: datetime | None = None
    etd: datetime | None = None
    berth: str | None = None
    from_metres: float | None = None
    to_metres: float | None = None
    berths: datetime | None = None
    leaves: datetime | None = None
    likely: Likely | None = None
    assumed: tuple[str, ...] = ()
    remark: str = ""
    label: str
    """What people call it."""
    advised: datetime | None = None
    """When to be at the pilot station, unless it has berthed."""
    gangs: tuple[int, ...] = ()
    first_cranes: tuple[int, ...] = ()
    """These two by step, from now until it leaves."""
    why: str = ""
    """Why it is left out."""

    @property
    def assumptions(self) -> str:
        return joined(_ASSUMED.get(name, name) for name in self.assumed)


@attrs.frozen
class Notice:
    """A closure, an outage, a stoppage or an order of gangs that is not over."""

    text: str
    start: datetime
    end: datetime | None
    """None if it repeats."""


@attrs.frozen
class Amendment:
    vessel: str
    """Empty for a change to the terminal."""
    name: str
    text: str
    moves: bool = False
    """Whether its berth or its times are others."""


@attrs.frozen(kw_only=True)
class Edition:
    """Two are equal if they say the same of the plan."""

    version: int = attrs.field(default=1, eq=False)
    issued: datetime = attrs.field(eq=False)
    now: datetime | None
    calls: Mapping[str, Listed]
    notices: tuple[Notice, ...] = ()
    since: int = attrs.field(default=0, eq=False)
    """The last version that was handed out before it."""
    amendments: tuple[Amendment, ...] = attrs.field(default=(), eq=False)
    in_steps: bool = False
    """Whether it had only each call's place, times and gangs, and those in whole steps."""

    def to_json(self) -> bytes:
        return _CONVERTER.dumps(self).encode()

    @classmethod
    def from_json(cls, content: bytes) -> "Edition":
        return _CONVERTER.structure(json.loads(content), cls)

    @property
    def stamp(self) -> str:
        return f"Version {self.version}, issued {self.issued:%a %d %b %Y %H:%M}"


class Words:
    """Dates and metres as a copy words them. A plan that has none gets steps and sections."""

    def __init__(self, instance: Instance) -> None:
        grid = Grid.of(instance)
        self.instance, self.step, self.origin = instance, grid.step, grid.moment(0)

    def steps(self, moment: datetime) -> float:
        """An earlier version may be from before the plan had its zone."""
        zone = self.origin.tzinfo
        return (moment.replace(tzinfo=zone and (moment.tzinfo or zone)) - self.origin) / self.step

    def in_steps(self, likely: Likely) -> list[list[float]]:
        return [[self.steps(time) for time in times] for times in (likely.berths, likely.leaves)]

    def time(self, moment: datetime) -> str:
        if self.instance.horizon.start is None:
            return f"step {self.steps(moment):g}"
        return dated(moment)

    def span(self, steps: float) -> str:
        if self.instance.horizon.start is None:
            return display.span(self.instance, abs(steps))
        return lasting(steps * self.step)

    def place(self, call: Listed) -> str:
        unit = " m" if self.instance.terminal.section_metres else ""
        stretch = f"{call.from_metres:g}-{call.to_metres:g}{unit}"
        return f"{call.berth}, {stretch}" if call.berth else stretch

    def stay(self, call: Listed) -> str:
        return " to ".join(self.time(time) for time in (call.berths, call.leaves) if time)


def amendments(words: Words, old: Edition, new: Edition) -> Iterator[Amendment]:
    """Whatever their dates. It is no change for a call or a closure to be over."""
    now = words.instance.now
    for name in {**old.calls, **new.calls}:
        before, after = old.calls.get(name), new.calls.get(name)
        if (after or old.calls[name]).state == "sailed":
            continue
        if before and after:
            before = _completed(words, before, after) if old.in_steps else before
            said = list(_differences(words, before, after))
            moves = any(_shifts(words, before, after)) or _place(before) != _place(after)
            yield from [Amendment(name, after.label, "; ".join(said), moves)] * bool(said)
        elif after:
            yield Amendment(name, after.label, f"is new: {_slot(words, after)}", moves=True)
        elif before and (before.leaves is None or words.steps(before.leaves) > now):
            had = f"; it had {words.stay(before)}" if before.leaves else ""
            yield Amendment(name, before.label, f"is no longer in the plan{had}", moves=True)
    texts = [{notice.text for notice in edition.notices} for edition in (old, new)]
    for notice in (notice for notice in new.notices if notice.text not in texts[0]):
        yield Amendment("", "The terminal", f"has a new notice: {notice.text}")
    for notice in (notice for notice in old.notices if notice.text not in texts[1]):
        if notice.end is None or words.steps(notice.end) > now:
            yield Amendment("", "The terminal", f"withdraws its notice: {notice.text}")


def _slot(words: Words, call: Listed) -> str:
    return f"{words.stay(call)}, at {words.place(call)}" if call.berths else call.why


def _completed(words: Words, old: Listed, new: Listed) -> Listed:
    """A call of an edition `in_steps` takes what it lacks, or has only rounded up, from `new`."""
    own: dict[str, Any] = {"label": old.label, "gangs": old.gangs, "why": ""}
    for name in ("eta", "berths", "leaves"):
        if not -1 < _shift(words, getattr(old, name), getattr(new, name)) < 0:
            own[name] = getattr(old, name)
    if old.from_metres != new.from_metres:
        own |= {"berth": None, "from_metres": old.from_metres, "to_metres": old.to_metres}
    return attrs.evolve(new, **own)


def _shift(words: Words, old: datetime | None, new: datetime | None) -> float:
    """In steps."""
    return words.steps(new) - words.steps(old) if old and new else 0


def _shifts(words: Words, old: Listed, new: Listed) -> tuple[float, float]:
    return _shift(words, old.berths, new.berths), _shift(words, old.leaves, new.leaves)


def _place(call: Listed) -> object:
    return call.berth, call.from_metres, call.to_metres


def _differences(words: Words, old: Listed, new: Listed) -> Iterator[str]:
    if not f"{new.label} ".startswith(f"{old.label} "):  # to gain a voyage is no change
        yield f"was listed as {old.label}"
    if not (old.berths and old.leaves and new.berths and new.leaves):
        if new.berths or new.why != old.why:
            yield f"now has {_slot(words, new)}" if new.berths else new.why
        elif new != old:
            yield "has other details"
        return
    shifts = _shifts(words, old, new)
    verbs = "berthed" if new.advised is None else "berths", "leaves"
    for verb, time, shift in zip(verbs, (new.berths, new.leaves), shifts, strict=True):
        if shift:
            way = "later" if shift > 0 else "earlier"
            yield f"{verb} {words.time(time)}, {words.span(shift)} {way}"
    if _place(old) != _place(new):
        yield f"lies at {words.place(new)}, not {words.place(old)}"
    keeps_times = not any(shifts)
    if new.eta and new.advised and _shift(words, old.eta, new.eta):
        yield f"has the ETA {words.time(new.eta)}"
    if keeps_times and not _ends_with(old.gangs, new.gangs):
        yield "has other gangs, and keeps its times"
    elif keeps_times and not _ends_with(old.first_cranes, new.first_cranes):
        yield "has other cranes, and keeps its times"
    if new.state != old.state:
        yield _STATES[new.state]
    if new.etd != old.etd:
        yield f"has the ETD {words.time(new.etd)}" if new.etd else "has no ETD"
    if keeps_times and old.advised and new.advised and new.advised != old.advised:
        yield f"is advised to arrive {words.time(new.advised)}"
    if new.assumed != old.assumed:
        yield f"has an assumed {new.assumptions}" if new.assumed else "has nothing assumed any more"
    if new.remark != old.remark:
        yield f"has the remark: {new.remark}" if new.remark else "has no remark any more"


def _ends_with(old: tuple[int, ...], new: tuple[int, ...]) -> bool:
    return new == old[len(old) - len(new) :]
