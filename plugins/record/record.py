"""The record: each call with what was told, set and assumed of it, and the planner's rules."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any, Generic, Literal, TypeVar

import attrs

from quayplan.domain.instance import Instance
from quayplan.plugins.formats.tables.export import BadRow
from quayplan.plugins.formats.tables.rows import ExportRow

T = TypeVar("T")
Source = Literal["told", "set", "assumed"]
"""Told by an export, set by a planner, or else assumed."""
Standing = Literal["expected", "alongside", "sailed", "withdrawn"]
TO_COME = ("expected", "waiting")
"""The states of a row whose ship has not berthed."""


@attrs.frozen(kw_only=True)
class Patience:
    """How long a running plan waits, and how far it looks."""

    missing: timedelta = timedelta(hours=48)
    """An expected call that is no longer listed keeps its place for so long."""
    memory: timedelta = timedelta(days=14)
    """A call that has gone is known again for so long after it was last listed."""
    overdue: timedelta = timedelta(hours=24)
    """A ship that has not come is expected as long after now as it is overdue, up to this."""
    doubt: timedelta = timedelta(hours=6)
    """The cost of such a ship's delay halves each time that it is so much more overdue."""
    ahead: timedelta = timedelta(days=42)
    """Later calls are known, but not yet planned."""
    behind: timedelta = timedelta(days=4)
    """The horizon reaches no further back for a ship that is still alongside."""
    exports: int = 30
    """So many exports are known again by their content."""


PATIENCE = Patience()


@attrs.frozen
class Known(Generic[T]):
    value: T
    source: Source


@attrs.frozen(kw_only=True)
class DatedCall:
    """A call in metres and dates, which mean the same on any day's horizon."""

    metres: float
    berths: datetime
    leaves: datetime


@attrs.frozen(kw_only=True)
class Likely:
    """The 10th, 50th and 90th percentile of what will happen."""

    berths: tuple[datetime, datetime, datetime]
    leaves: tuple[datetime, datetime, datetime]


@attrs.frozen(kw_only=True)
class Forecast:
    """What the export, the plan and the likely times said of a call that was still to come."""

    at: datetime
    eta: datetime
    etd: datetime | None = None
    listed_berth: str = ""
    planned: DatedCall
    planned_berth: str = ""
    likely: Likely


@attrs.frozen(kw_only=True)
class Stays:
    """How long the calls so far stayed, in hours."""

    calls: int
    usual: float
    idle: float = 0
    """Alongside, without work."""
    pace: float | None = None
    """Moves in each further hour."""
    services: Mapping[str, float] = attrs.Factory(dict)
    """As multiples of what the rest would give."""

    def hours(self, moves: float | None, service: str) -> float:
        hours = self.idle + moves / self.pace if moves and self.pace else self.usual
        return hours * self.services.get(service, 1)


@attrs.frozen(kw_only=True)
class Learnt:
    """What the calls that have sailed teach. The defaults stand until there are some."""

    stays: Stays | None = None
    slips: tuple[float, ...] = (-4.0, 1.0, 9.0)
    """The hours by which a berthing a day ahead is later than planned, as three percentiles."""
    ratio: float = 1.05
    """Of the real stay to the planned one."""
    spread: tuple[float, ...] = (-4.0, 0.0, 7.0)
    """As `slips`, for a departure about its most likely time."""


@attrs.frozen(kw_only=True)
class Corrections:
    """What a planner has set in place of what was told. The names are those of a row."""

    eta: datetime | None = None
    etd: datetime | None = None
    loa: float | None = None
    moves: float | None = None
    min_cranes: int | None = None
    max_cranes: int | None = None

    @property
    def given(self) -> dict[str, Any]:
        return attrs.asdict(self, filter=lambda _, value: value is not None)


@attrs.frozen
class Count:
    """The moves that were left at some time."""

    moves: float
    at: datetime


@attrs.frozen(kw_only=True)
class Worked:
    """How a plan had a ship worked in each step since it berthed. No export tells that."""

    cranes: tuple[int, ...]
    first_crane: tuple[int, ...] | None = None
    followers: Mapping[str, int] = attrs.Factory(dict)
    """The calls that must leave after it, and by how many steps."""


@attrs.frozen(kw_only=True)
class Past:
    """What has happened of a call that has berthed."""

    berthed: Known[datetime]
    lies: Known[float] | None = None
    """The metre at which it begins, once that is settled."""
    count: Known[Count] | None = None
    worked: Worked | None = None
    left: Known[datetime] | None = None


@attrs.frozen
class Remark:
    text: str
    published: bool = False


@attrs.frozen(kw_only=True)
class CallRecord:
    """One call, for all its life."""

    id: str
    told: ExportRow
    """The last that an export said of each value."""
    set: Corrections = Corrections()
    past: Past | None = None
    withdrawn: Source | None = None
    """Why it is not planned: it was cancelled, or is assumed to be."""
    planned: DatedCall | None = None
    """As the plan had it when the last export came."""
    listed: datetime
    """When an export last had it."""
    first_listed: datetime = attrs.Factory(lambda self: self.listed, takes_self=True)
    missing: bool = False
    overdue: bool = False
    added: bool = False
    """Whether the planner added it, and no export has had it yet."""
    estimates: tuple[tuple[datetime, datetime], ...] = ()
    """Each ETA, after the time at which it was first listed."""
    ranges: Mapping[str, tuple[datetime, datetime]] = attrs.Factory(dict)
    """By lead: the 10th and 90th percentile of its berthing, as they were then."""
    forecasts: tuple[Forecast, ...] = ()
    """The first that was made within each lead."""
    berths_broken: int = 0
    times_broken: int = 0
    remark: Remark | None = None

    @property
    def row(self) -> ExportRow:
        """What was told or set. A value that the planner has set is the newer one."""
        given = self.set.given
        return attrs.evolve(self.told, **given) if given else self.told

    @property
    def standing(self) -> Standing:
        if self.past:
            return "sailed" if self.past.left else "alongside"
        return "withdrawn" if self.withdrawn else "expected"

    @property
    def time(self) -> datetime:
        """When it comes or came, as far as is known."""
        if self.past:
            return self.past.berthed.value
        return self.set.eta or self.told.eta or self.told.arrived or self.listed

    @property
    def left(self) -> datetime | None:
        return self.past.left.value if self.past and self.past.left else None

    @property
    def title(self) -> str:
        return title(self.told.name, self.told.voyages)


@attrs.frozen
class Setting:
    """A value that was given on the board or in Python. It holds until the config's changes."""

    table: str
    key: str
    value: Any
    in_config: Any = None


@attrs.frozen(kw_only=True)
class Record:
    """All that is now known. It holds no plan."""

    name: str = ""
    now: datetime | None = None
    """None for a week that has not begun."""
    calls: Mapping[str, CallRecord] = attrs.Factory(dict)
    rules: Mapping[str, Any] = attrs.Factory(dict)
    """Locks, closures, promises and other data that no config holds, by rule."""
    removed: tuple[tuple[str, Any], ...] = ()
    """The entries of the config's rules that the planner has taken out."""
    anchors: Mapping[str, datetime] = attrs.Factory(dict)
    """The step 0 from which each time counts that the config gives in steps."""
    settings: tuple[Setting, ...] = ()
    week: Instance | None = None
    """The input, with each call's whole work, until a first export takes its place."""
    from_rows: bool = False
    """Whether each call has its row of a table, so that it can do without `week`."""
    exported: datetime | None = None
    since: datetime | None = None
    """When the oldest call began that still mattered at the last export."""
    exports: tuple[str, ...] = ()
    """A digest of each of the last exports, the latest last."""
    tells_berthings: bool = False
    """Whether some export has shown that a ship had berthed."""
    revises: bool = False
    """Whether the exports write what happened over the estimates, in the same columns."""
    learnt: Learnt = Learnt()
    decided: Mapping[str, Any] = attrs.Factory(dict)
    """How the reader took the exports' columns."""
    unread: tuple[BadRow, ...] = ()
    """The rows of the last export that cannot be read, and are no known call."""

    @property
    def has_own_terminal(self) -> bool:
        """Whether it rests on a week that the config's tables cannot make again."""
        return self.week is not None and not self.from_rows

    def with_call(self, call: CallRecord) -> "Record":
        return attrs.evolve(self, calls={**self.calls, call.id: call})

    def with_rules(self, data: Mapping[str, Any]) -> "Record":
        """With this data in place of all that it had for those rules."""
        rules = {**self.rules, **data}
        return attrs.evolve(self, rules={name: own for name, own in rules.items() if own != []})

    def having(self, standing: Standing) -> list[CallRecord]:
        return [call for call in self.calls.values() if call.standing == standing]


def title(name: str, voyages: tuple[str, ...]) -> str:
    return " ".join(filter(None, (name, *voyages[:1])))
