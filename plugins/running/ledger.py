"""What a running plan remembers of each call from one export to the next."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any, Literal

import attrs

from quayplan.domain.instance import Horizon, Vessel
from quayplan.plugins.formats.tables.export import ExportRow

Standing = Literal["expected", "alongside", "sailed", "withdrawn"]
Values = Mapping[str, Any]
"""What a planner can edit of a call, by the names in `EDITABLE`. Times are dates."""
EDITABLE = {
    "ETA": "expected_start",
    "ETD": "expected_end",
    "work": "workload",
    "fewest cranes": "min_cranes",
    "most cranes": "max_cranes",
}
TIMES = ("ETA", "ETD")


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
    exports: int = 30
    """So many exports are known again by their content."""


PATIENCE = Patience()


@attrs.frozen(kw_only=True)
class Tracked:
    """One call, for all its life."""

    id: str
    row: ExportRow
    """The last that was known of each value."""
    standing: Standing = "expected"
    listed: datetime
    """When an export last had it."""
    first_listed: datetime = attrs.Factory(lambda self: self.listed, takes_self=True)
    placed: bool = False
    """Whether the last export gave its place."""
    missing: bool = False
    added: bool = False
    """Whether the planner added it, and no export has had it yet."""
    cancelled_by_hand: bool = False
    given: Values = attrs.Factory(dict)
    """As the last update planned it. Whatever differs by the next, the planner has edited."""
    edits: Values = attrs.Factory(dict)
    estimates: tuple[tuple[datetime, datetime], ...] = ()
    """Each ETA, after the time at which it was first listed."""
    ranges: Mapping[str, tuple[datetime, datetime]] = attrs.field(
        factory=dict, metadata={"sparse": True}
    )
    """By lead: the 10th and 90th percentile of the arrivals that were drawn for it then."""
    berthed: datetime | None = None
    left: datetime | None = None
    """These two are assumed where the row lacks them."""
    berths_broken: int = 0
    times_broken: int = 0

    @property
    def time(self) -> datetime:
        """When it comes or came, as far as is known."""
        return self.berthed or self.row.ata or self.row.eta or self.listed


@attrs.frozen(kw_only=True)
class Ledger:
    now: datetime
    calls: tuple[Tracked, ...] = ()
    tells_berthings: bool = False
    """Whether some export has shown that a ship had berthed."""
    exports: tuple[str, ...] = ()
    """A digest of each of the last exports, the latest last."""
    rules: Mapping[str, Any] = attrs.Factory(dict)
    """The config's rules, as they were written."""
    carried_rules: Mapping[str, Any] = attrs.Factory(dict)
    """The same, on the steps of the instance."""
    log: str = ""
    """The key of the latest page of the log."""


def moment(horizon: Horizon, step: int) -> datetime:
    """With a plain offset, as saved files have it."""
    found = horizon.moment(step)
    assert found is not None
    return datetime.fromisoformat(found.isoformat())


def values_of(vessel: Vessel, horizon: Horizon) -> dict[str, Any]:
    values = {name: getattr(vessel, field) for name, field in EDITABLE.items()}
    values["work"] = round(vessel.workload + (vessel.work_done or 0), 3)
    return values | {name: moment(horizon, values[name]).isoformat() for name in TIMES}
