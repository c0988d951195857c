"""What is to be planned: a terminal, a horizon, vessels and scenarios."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import Any

import attrs

from quayplan import fields, limits
from quayplan.domain.horizon import Horizon
from quayplan.domain.plan import Call
from quayplan.errors import InputError, suggest

BASELINE = "baseline"
LABELS = ("name", "voyage", "service", "line")
"""The fields that only describe a vessel. A plugin that claims one has it in `extra` too."""
_FAR = int(limits.NUMBER)


@attrs.frozen(kw_only=True)
class Terminal:
    """The quay, its cranes, and what they cost."""

    sections: int = fields.whole(1, limits.SECTIONS)
    section_metres: float | None = fields.number(above=True, default=None)
    cranes: int = fields.whole(1, limits.CRANES)
    interference: float = fields.number(0, 1, above=True)
    deviation_factor: float = fields.number(0, 1)
    crane_cost: float = fields.number()
    setup_cost: float = fields.number()
    berths: Mapping[str, float] = fields.table(sparse=True)
    """The metre at which each named berth begins. It runs to the next, or to the quay's end."""

    def berth_at(self, metres: float) -> str | None:
        begun = [name for name, start in self.berths.items() if start <= metres]
        return max(begun, key=self.berths.__getitem__, default=None)

    def stretch_of(self, berth: str) -> range:
        """The sections of a named berth."""
        start, size = self.berths[berth], self.section_metres or 1
        beyond = [int(other // size) for other in self.berths.values() if other > start]
        return range(int(start // size), min(beyond, default=self.sections))

    def output(self, gang: Any) -> Any:
        """The work that a gang does in a step, in crane-steps. It may be an array."""
        return gang**self.interference


def _label() -> Any:
    return attrs.field(
        default="", converter=fields.as_text, metadata={"sparse": True, "label": True}
    )


@attrs.frozen(kw_only=True)
class Vessel:
    """A ship's call as it is expected, in steps and sections."""

    id: str = fields.identifier()
    name: str = _label()
    """The ship's, where the id is not simply that."""
    voyage: str = _label()
    service: str = _label()
    line: str = _label()
    length: int = fields.whole(1)
    preferred_position: int | None = fields.whole(-_FAR, default=None)
    earliest_start: int = fields.whole(-_FAR)
    expected_start: int = fields.whole(-_FAR)
    expected_end: int = fields.whole(-_FAR)
    latest_end: int = fields.whole(-_FAR)
    workload: float = fields.number()
    min_cranes: int = fields.whole(1, limits.CRANES)
    max_cranes: int = fields.whole(1, limits.CRANES)
    delay_cost: float = fields.number()
    assumed: Mapping[str, str] = fields.table(sparse=True)
    """What stood in for a fact that its table lacked, such as {"loa": "280 m"}."""
    berthed: Call | None = None
    """If it berthed before now: its stay until now. `workload` is then what remains."""
    work_done: float | None = fields.number(default=None)
    """In that stay, in the units of `workload`."""
    announced: int | None = fields.whole(-_FAR, default=None)
    """The ETA that was given, where the ship came or is expected later than that."""
    excused: tuple[str, ...] = attrs.field(
        default=(), converter=fields.names, metadata={"sparse": True}
    )
    """For a ship alongside: the rules that it cannot keep, and which no longer see it."""
    stays_until: int | None = fields.whole(0, limits.STEPS, default=None)
    """For a ship alongside where the quay is closed: the step until which it may stay there."""
    extra: Mapping[str, Any] = fields.table()
    """Fields that plugins read, such as a draft."""

    def __attrs_post_init__(self) -> None:
        if self.min_cranes > self.max_cranes:
            raise InputError(
                f"min_cranes ({self.min_cranes}) must not exceed max_cranes ({self.max_cranes})"
            )
        if self.excused and not self.alongside:
            raise InputError("excused is only for a ship that is alongside; remove it")
        if self.expected_start >= self.expected_end:
            raise InputError(
                f"expected_end ({self.expected_end}) must come after "
                f"expected_start ({self.expected_start})"
            )

    @property
    def ship_name(self) -> str:
        """Without the day that a table adds to the id of a ship that calls twice."""
        return self.name or re.sub(r" \(\d{1,2} \w{3}\b[^()]*\)$", "", self.id)

    @property
    def label(self) -> str:
        """What people call it. A running plan's id stays, even if another ship takes the call."""
        if not self.name or (self.id.startswith(f"{self.name} ") and not self.voyage):
            return self.id
        return f"{self.name} {self.voyage.partition('/')[0]}".strip()

    @property
    def alongside(self) -> bool:
        """Whether it lies at the quay already, so that its call begins now and has no berthing."""
        return self.berthed is not None

    @property
    def past_unknown(self) -> bool:
        """Whether it is alongside with no record of its stay, as in a table that only says so."""
        return self.berthed is not None and not self.berthed.cranes and self.work_done is None

    def without_past(self) -> "Vessel":
        """With its whole work, and as if it had not berthed."""
        work = self.workload + (self.work_done or 0)
        return attrs.evolve(
            self, workload=work, berthed=None, work_done=None, excused=(), stays_until=None
        )

    def deviation(self, position: int) -> int:
        """The sections between this position and the preferred one."""
        return 0 if self.preferred_position is None else abs(position - self.preferred_position)

    def delay(self, start: Any, end: Any) -> Any:
        """The steps of waiting, plus those of leaving late. They may be arrays."""
        waiting = (self.berthed.start if self.berthed else start) - self.expected_start
        late = end - self.expected_end
        return waiting * (waiting > 0) + late * (late > 0)

    def service_level(self, start: int, end: int) -> float:
        """One, less the delay as a share of the expected stay."""
        return 1 - int(self.delay(start, end)) / (self.expected_end - self.expected_start)


@attrs.frozen(kw_only=True)
class Sailed:
    """A call that is over, or whose ship only waits to leave."""

    vessel: Vessel
    call: Call
    followers: Mapping[str, int] = fields.table(sparse=True)
    """The vessels that must leave after it, and by how many steps."""


@attrs.frozen(kw_only=True)
class Realisation:
    """How one vessel turns out in a scenario. What is left out goes as expected."""

    arrival: int | None = fields.whole(-_FAR, default=None)
    workload: float | None = fields.number(default=None)


@attrs.frozen(kw_only=True)
class Scenario:
    """One way in which the week may turn out."""

    id: str = fields.identifier()
    probability: float = fields.number(0, 1)
    vessels: Mapping[str, Realisation] = fields.table()


@attrs.frozen(kw_only=True)
class Stage:
    """The baseline (index 0) or a scenario, with each vessel's values filled in."""

    index: int
    id: str
    probability: float
    arrivals: tuple[int, ...]
    workloads: tuple[float, ...]

    @property
    def is_baseline(self) -> bool:
        return self.index == 0

    def __str__(self) -> str:
        return "the baseline" if self.is_baseline else f"scenario {self.id}"


@attrs.frozen(kw_only=True)
class SkippedRow:
    """A row of a table that names a call, but is not planned."""

    row: str = fields.text()
    vessel: str = fields.text(default="")
    reason: str = fields.text()


def _vessels(vessels: Iterable[Vessel]) -> tuple[Vessel, ...]:
    return tuple(vessels)


def _scenarios(scenarios: Iterable[Scenario]) -> tuple[Scenario, ...]:
    return tuple(scenarios)


@attrs.frozen(kw_only=True)
class Instance:
    """All that is to be planned."""

    name: str = fields.text(default="")
    terminal: Terminal
    horizon: Horizon
    vessels: tuple[Vessel, ...] = attrs.field(converter=_vessels)
    scenarios: tuple[Scenario, ...] = attrs.field(default=(), converter=_scenarios)
    rules: Mapping[str, Any] = fields.table()
    """Each plugin's data, under the plugin's name."""
    sailed: tuple[Sailed, ...] = attrs.field(default=(), metadata={"sparse": True})
    """In a week that has begun: the calls that are over. No plan has them."""
    skipped: tuple[SkippedRow, ...] = fields.aside()
    """The bad and the cancelled rows of the table that this was made from."""
    unselected: tuple[SkippedRow, ...] = fields.aside()
    """The calls of that table which its config leaves out, such as those of other weeks."""
    configs: tuple[str, ...] = fields.aside()
    """Config files, from its own folder, whose rules and scenarios it holds already."""
    tabled: tuple[str, ...] = fields.aside(saved=False)
    """The rules whose tables have been read into it, so that one run reads each once."""
    source: str = fields.aside("", saved=False)
    """The file that this was read from, for messages."""
    notes: tuple[str, ...] = fields.aside(saved=False)
    """What its reader assumed or left out, for the user to see."""

    def __attrs_post_init__(self) -> None:
        self._check_size()
        self._check_past()
        for kind, items in (("vessel", self.vessels), ("scenario", self.scenarios)):
            for name, count in Counter(item.id for item in items).items():
                if count > 1:
                    raise InputError(f"{kind} {name}: id is used {count} times; give each its own")
        for scenario in self.scenarios:
            for name in scenario.vessels:
                if name not in self.index:
                    raise InputError(
                        f"scenario {scenario.id}: unknown vessel {name!r}; "
                        f"{suggest(name, self.index)}"
                    )
        total = sum(scenario.probability for scenario in self.scenarios)
        if self.scenarios and abs(total - 1) > 1e-6 + 1e-12:
            raise InputError(
                f"scenarios: each probability must be set so that they sum to 1, not {total:.7g}"
            )

    @property
    def now(self) -> int:
        """The first step that is to be planned: 0, unless the week has begun."""
        return self.horizon.now or 0

    @cached_property
    def has_begun(self) -> bool:
        """Whether it has a past: steps before now, or a ship that has berthed."""
        return bool(self.now or self.sailed) or any(vessel.alongside for vessel in self.vessels)

    def label(self, name: str) -> str:
        """The `Vessel.label` of the vessel with this id, which may have sailed."""
        if name in self.index:
            return self.vessels[self.index[name]].label
        return next((gone.vessel.label for gone in self.sailed if gone.vessel.id == name), name)

    def without(self, names: Collection[str]) -> "Instance":
        """Without these vessels, in its scenarios too. Its rules may still name them."""
        scenarios = [
            attrs.evolve(each, vessels={n: r for n, r in each.vessels.items() if n not in names})
            for each in self.scenarios
        ]
        vessels = [vessel for vessel in self.vessels if vessel.id not in names]
        return attrs.evolve(self, vessels=vessels, scenarios=scenarios)

    def _check_past(self) -> None:
        if self.now > self.horizon.total_steps:
            raise InputError("horizon: now lies beyond its last step; correct it")
        stays = [(vessel, vessel.berthed) for vessel in self.vessels if vessel.berthed]
        for vessel, call in stays:
            if call.end != self.now:
                raise InputError(
                    f"vessel {vessel.id}: berthed must give its cranes from its start until now, "
                    f"which is step {self.now}; correct it, or horizon.now"
                )
        for vessel, call in [*stays, *((gone.vessel, gone.call) for gone in self.sailed)]:
            if not 0 <= call.position <= self.terminal.sections - vessel.length:
                raise InputError(f"vessel {vessel.id}: berthed off the quay; correct its position")
            if not all(0 <= gang <= limits.CRANES for gang in call.cranes):
                raise InputError(f"vessel {vessel.id}: give it 0 or more cranes in each past step")
        for gone in self.sailed:
            if gone.vessel.id in self.index:
                raise InputError(f"vessel {gone.vessel.id}: has sailed too; give each its own id")
            if not gone.call.cranes:
                raise InputError(f"sailed: {gone.vessel.id} has no steps; give its cranes")

    def _check_size(self) -> None:
        vessels, stages = len(self.vessels), len(self.scenarios) + 1
        steps = self.horizon.total_steps
        for what, size, limit in (
            ("vessels", vessels, limits.VESSELS),
            ("scenarios", stages - 1, limits.SCENARIOS),
            ("steps + extension", steps, limits.STEPS),
            ("vessels x stages", vessels * stages, limits.CALLS),
            ("vessels x steps", vessels * steps, limits.VESSEL_STEPS),
            ("sections x steps", self.terminal.sections * steps, limits.QUAY_CELLS),
            ("stages x steps", stages * steps, limits.STAGE_STEPS),
        ):
            if size > limit:
                raise InputError(
                    f"too large: {what} is {size:,} and the limit is {limit:,}; "
                    "plan a shorter period, or use longer steps or fewer scenarios"
                )

    @cached_property
    def index(self) -> Mapping[str, int]:
        """Each vessel's place in `vessels`, by id."""
        return {vessel.id: place for place, vessel in enumerate(self.vessels)}

    @cached_property
    def stages(self) -> tuple[Stage, ...]:
        """The baseline, then the scenarios."""
        scenarios = (Scenario(id=BASELINE, probability=1), *self.scenarios)
        return tuple(self._stage(index, scenario) for index, scenario in enumerate(scenarios))

    def _stage(self, index: int, scenario: Scenario) -> Stage:
        arrivals = [vessel.expected_start for vessel in self.vessels]
        workloads = [vessel.workload for vessel in self.vessels]
        for name, realisation in scenario.vessels.items():
            if realisation.arrival is not None:
                arrivals[self.index[name]] = realisation.arrival
            if realisation.workload is not None:
                workloads[self.index[name]] = realisation.workload
        return Stage(
            index=index,
            id=scenario.id,
            probability=scenario.probability,
            arrivals=tuple(arrivals),
            workloads=tuple(workloads),
        )
