"""The config's tables that say how a table of calls becomes an instance."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, Literal, get_args
from zoneinfo import ZoneInfo

import attrs

from quayplan import fields, limits
from quayplan.domain.horizon import Horizon
from quayplan.errors import InputError, located, suggest
from quayplan.extension.config import Config
from quayplan.files.plain_data import structure
from quayplan.files.quantities import as_minutes, per_step
from quayplan.plugins.formats.tables.text import as_text

DateOrder = Literal["day-first", "month-first", "year-first"]
Status = Literal["expected", "waiting", "alongside", "sailed", "cancelled"]
STATUSES: tuple[Status, ...] = get_args(Status)
SHORTEST_SHIP, LONGEST_SHIP = 5, 600
USUAL_LOA, USUAL_STAY = 250, "20 h"
_LONGEST_QUAY = 100_000


def _texts(value: object) -> tuple[str, ...]:
    items = value if isinstance(value, list | tuple) else [value]
    return tuple(
        item if isinstance(item, str) else as_text(fields.as_number(item)) for item in items
    )


def _as_lists(table: object) -> Mapping[str, tuple[str, ...]]:
    if not isinstance(table, Mapping):
        raise InputError(f"must be a table, not {fields.shown(table)}")
    lists = {}
    for name, value in table.items():
        try:
            lists[name] = _texts(value)
        except InputError:
            raise InputError(
                f"{name} must be text in quotes, or a list of such, not {fields.shown(value)}"
            ) from None
    return fields.frozen(lists)


def _lists() -> Any:
    """A table in which each value is a text, or a list of texts."""
    return fields.checked(_as_lists, fields.frozen({}))


def _as_encoding(value: object) -> str:
    name = fields.as_text(value)
    try:
        b"abc\xff".decode(name, "replace")
    except (LookupError, ValueError):
        raise InputError(
            f'must be a code page such as "cp1251" or "cp949", not {fields.shown(name)}'
        ) from None
    return name


def _as_rate(value: object) -> float | str:
    """A cost for a step, or text such as "100 per hour", which `TableConfig.of` converts."""
    cost = per_step(value, 60)
    return value if isinstance(value, str) else cost


def _as_span(value: object) -> int | str:
    if isinstance(value, str):
        as_minutes(value)
        return value
    return fields.within(fields.as_whole(value), 0, limits.STEPS)


@attrs.frozen(kw_only=True)
class Dialect:
    """How to read a file, where the file itself does not tell."""

    sheet: str | None = None
    encoding: str | None = fields.checked(_as_encoding, None)
    decimal: Literal[".", ","] | None = None
    date_order: DateOrder | None = None
    swapped_dates: bool | None = None
    """Whether to swap day and month back, where a spreadsheet seems to have swapped them."""
    columns: Any = _lists()
    """The headers of each field that has no usual one."""


@attrs.frozen(kw_only=True)
class Selection(Dialect):
    """Which of its rows to read."""

    arrives_from: datetime | None = None
    arrives_before: datetime | None = None
    keep: Any = _lists()
    drop: Any = _lists()


@attrs.frozen(kw_only=True)
class CallsTable(Selection):
    bad_rows: Literal["error", "skip"] = "error"
    other_berths: Literal["error", "anywhere"] = "error"
    """What becomes of a call at a berth that `[berths]` does not list."""
    hidden_rows: Literal["read", "skip"] | None = None
    times: Literal["expected", "actual"] | None = None
    """Which to prefer. A table's default is the expected ones, and a DCSA schedule's the actual."""
    statuses: Any = _lists()
    """The table's own words for each status."""

    def __attrs_post_init__(self) -> None:
        for name in self.statuses.keys() - set(STATUSES):
            raise InputError(f"statuses: unknown status {name!r}; {suggest(name, STATUSES)}")


@attrs.frozen(kw_only=True)
class Defaults:
    """`[defaults]`: for a call with no length, and for one with neither moves nor an ETD."""

    loa: float | None = fields.number(SHORTEST_SHIP, LONGEST_SHIP, default=None)
    stay: Any = fields.checked(_as_span, None)

    def __attrs_post_init__(self) -> None:
        if self.stay == 0 or (isinstance(self.stay, str) and not as_minutes(self.stay)):
            raise InputError('stay must be above 0, such as "20 h"')


@attrs.frozen(kw_only=True)
class ShipsTable(Dialect):
    """`[ships]`: a register of ships."""

    file: str = fields.identifier()
    only: tuple[str, ...] | None = None
    """The fields to read from it, if not all."""


@attrs.frozen(kw_only=True)
class WindowsTable:
    """`[windows]`: the table of berth windows, and the settings of their rule."""

    file: str = fields.identifier()
    grace: Any = fields.checked(_as_span, "4 h")
    priority: float = fields.number(default=10.0)


@attrs.frozen(kw_only=True)
class DcsaFilter:
    port: str | None = None
    terminal: str | None = None


@attrs.frozen(kw_only=True)
class Quay:
    """`[terminal]`. Only a table of calls needs `quay_metres` and `cranes`."""

    quay_metres: float | None = fields.number(1, _LONGEST_QUAY, default=None)
    cranes: int | None = fields.whole(1, limits.CRANES, default=None)
    section_metres: float = fields.number(0.1, 1000, default=10.0)
    clearance_metres: float = fields.number(0, 1000, default=15.0)
    moves_per_crane_hour: float = fields.number(1, 1000, default=30.0)
    interference: float = fields.number(0, 1, above=True, default=0.9)
    deviation_factor: float = fields.number(0, 1, default=0.005)
    crane_cost: Any = fields.checked(_as_rate, 100.0, type=["number", "string"])
    setup_cost: Any = fields.checked(_as_rate, 60.0, type=["number", "string"])

    def workload(self, moves: float, step_minutes: int) -> float:
        """The crane-steps that these moves take."""
        return moves * 60 / (self.moves_per_crane_hour * step_minutes)

    def sections(self, metres: float) -> float:
        return round(metres / self.section_metres, 9)


@attrs.frozen(kw_only=True)
class Period:
    """`[horizon]`. A span is a number of steps, or text such as "48 h"."""

    start: datetime | None = None
    timezone: str | None = None
    step_minutes: int = fields.whole(1, 7 * 24 * 60, default=60)
    cyclic: bool = False
    steps: Any = fields.checked(_as_span, None)
    extension: Any = fields.checked(_as_span, None)
    max_early: Any = fields.checked(_as_span, 0)
    max_late: Any = fields.checked(_as_span, None)

    def __attrs_post_init__(self) -> None:
        steps = 1 if self.steps is None else self.in_steps(self.steps)
        Horizon(steps=steps, timezone=self.timezone)  # checks both
        for name in ("extension", "max_early", "max_late"):
            if self.in_steps(getattr(self, name) or 0) > limits.STEPS:
                raise InputError(f"{name} must be at most {limits.STEPS:,} steps; shorten it")

    @property
    def zone(self) -> ZoneInfo | None:
        return ZoneInfo(self.timezone) if self.timezone else None

    def in_steps(self, span: int | str) -> int:
        if isinstance(span, int):
            return span
        return math.ceil(round(as_minutes(span) / self.step_minutes, 9))

    def in_hours(self, span: int | str) -> str:
        return f"{self.in_steps(span) * self.step_minutes / 60:g} h"


@attrs.frozen(kw_only=True)
class Size:
    """What is assumed of a vessel that is at least `from_metres` long."""

    from_metres: float = fields.number(0, LONGEST_SHIP)
    min_cranes: int = fields.whole(1, limits.CRANES)
    max_cranes: int = fields.whole(1, limits.CRANES)
    delay_cost: Any = fields.checked(_as_rate, type=["number", "string"])

    def __attrs_post_init__(self) -> None:
        if self.min_cranes > self.max_cranes:
            raise InputError("min_cranes must not exceed max_cranes")


SIZES = (
    Size(from_metres=0, min_cranes=1, max_cranes=2, delay_cost=1000),
    Size(from_metres=210, min_cranes=2, max_cranes=4, delay_cost=2000),
    Size(from_metres=300, min_cranes=3, max_cranes=6, delay_cost=3000),
)

SECTIONS: dict[str, Any] = {
    "terminal": Quay,
    "horizon": Period,
    "table": CallsTable,
    "defaults": Defaults,
    "ships": ShipsTable | list[ShipsTable],
    "windows": WindowsTable,
    "berths": dict[str, float],
    "sizes": list[Size],
    "dcsa": DcsaFilter,
}


@attrs.frozen(kw_only=True)
class TableConfig:
    config: Config
    terminal: Quay = Quay()
    horizon: Period = Period()
    table: CallsTable = CallsTable()
    defaults: Defaults = Defaults()
    ships: ShipsTable | list[ShipsTable] = attrs.field(factory=list)
    windows: WindowsTable | None = None
    berths: Mapping[str, float] = attrs.field(factory=dict)
    sizes: list[Size] = attrs.field(factory=list)
    dcsa: DcsaFilter = DcsaFilter()
    usual_sizes: Sequence[Size] = SIZES
    by_time: bool = False
    """Whether the crane cost is written for an hour or a day."""

    @classmethod
    def of(cls, config: Config) -> "TableConfig":
        given: dict[str, Any] = {
            name: structure(config.sections[name], kind, located(config.source, f"[{name}]"))
            for name, kind in SECTIONS.items()
            if name in config.sections
        }
        return cls(config=config, **given)._with_costs_per_step()

    def _with_costs_per_step(self) -> "TableConfig":
        quay, minutes = self.terminal, self.horizon.step_minutes
        by_time = isinstance(quay.crane_cost, str)
        # Then what is assumed counts by the hour too, so that no cost depends on the step.
        scale = minutes / 60 if by_time else 1
        stated = "setup_cost" in self.config.sections.get("terminal", {})
        return attrs.evolve(
            self,
            terminal=attrs.evolve(
                quay,
                crane_cost=per_step(quay.crane_cost, minutes),
                setup_cost=per_step(quay.setup_cost, minutes) * (1 if stated else scale),
            ),
            sizes=[attrs.evolve(s, delay_cost=per_step(s.delay_cost, minutes)) for s in self.sizes],
            usual_sizes=[attrs.evolve(s, delay_cost=s.delay_cost * scale) for s in SIZES],
            by_time=by_time,
        )

    @property
    def registers(self) -> list[ShipsTable]:
        """In the order in which they are asked."""
        return self.ships if isinstance(self.ships, list) else [self.ships]

    def error(self, section: str, fault: str) -> InputError:
        return InputError(located(self.config.source, f"[{section}]: {fault}"))

    def size(self, metres: float) -> Size:
        """The class of a vessel this long. The smallest class takes all below it."""
        sizes = self.sizes or self.usual_sizes
        smallest, *others = sorted(sizes, key=lambda size: size.from_metres)
        return next((size for size in reversed(others) if size.from_metres <= metres), smallest)


def with_guesses(config: Config, guesses: Mapping[str, Any]) -> Config:
    """With each of these settings, such as "table.columns.eta", that the config leaves open."""

    def add(tables: Mapping[str, Any], names: list[str], value: object) -> dict[str, Any]:
        first, *rest = names
        if rest:
            return {**tables, first: add(tables.get(first, {}), rest, value)}
        return {first: value, **tables}

    sections = config.sections
    for setting, value in reversed(list(guesses.items())):
        sections = add(sections, setting.split(".", 2), value)
    return attrs.evolve(config, sections=sections)
