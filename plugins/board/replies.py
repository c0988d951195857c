"""What the board answers. Times are steps and places are sections; texts are for people."""

from pydantic import BaseModel, ConfigDict

from quayplan.domain import table as tables
from quayplan.plugins.formats.report.tables import Tile


class Reply(BaseModel):
    model_config = ConfigDict(
        use_attribute_docstrings=True, json_schema_serialization_defaults_required=True
    )


class Compiling(Reply):
    """How far the one-time compilation has come."""

    part: str
    percent: int


class Activity(Reply):
    """A solve that is under way."""

    text: str
    seconds: float
    limit: float | None
    cost: float | None
    gap: float | None
    compiling: Compiling | None


class Status(Reply):
    revision: int
    """Rises with each edit, undo and redo."""
    version: str
    """Changes whenever there is something new to show."""
    activity: Activity | None
    failure: str
    """Why the last solve broke off."""
    provisional: bool
    """Whether the plan that answered the last edit is still being improved."""


class Answer(Reply):
    accepted: bool
    """If not, nothing has changed."""
    message: str = ""
    no_room: bool = False
    """Whether it might be accepted with `partial`."""
    doubtful: bool = False
    """Whether an export would be taken in with `force`."""
    provisional: bool = False
    """Whether the plan is still being improved; see the status."""
    revision: int


class Box(Reply):
    position: int
    length: int
    start: int
    departure: int


class Limits(Reply):
    """Where a ship cannot go, for feedback during a drag. The ranges are half-open."""

    earliest_start: int
    latest_end: int
    positions: list[tuple[int, int]]
    starts: list[tuple[int, int]]
    stays: list[tuple[int, int, int]]
    """Ranges of positions, each with the steps that the ship's shortest stay there takes."""


class Ship(Reply):
    id: str
    label: str
    """What people call it."""
    number: int | None
    """Its `data-vessel` in the chart. A ship that is left out has no number, box or limits."""
    box: Box | None
    limits: Limits | None
    arrival: int
    due_out: int
    """Its ETD."""
    moves: float
    min_cranes: int
    max_cranes: int
    berth_locked: bool
    time_locked: bool
    berthed: bool
    """Whether it has berthed by now, and so cannot be moved."""
    sailed: bool
    """Whether its call is over, and so cannot be changed."""
    delay: str
    assumed: str
    loa: float | None = None
    """In metres, as told or set."""
    promised_position: int | None = None
    promised_start: int | None = None
    promised: str = ""
    """The berth and the time that it has been promised."""
    berth: str = ""
    """The name of the one at which it lies."""
    likely: str = ""
    """When it will probably berth and leave."""
    guarantee: float | None = None
    """The most hours that it may wait."""
    remark: str = ""
    remark_published: bool = False


class Changed(Reply):
    vessel: str
    label: str
    text: str
    why: str
    before: Box | None
    after: Box | None
    moved: bool
    """Whether its berth or its times differ, and not its gangs alone."""
    cost: float | None = None
    """The change in the ship's own cost."""
    promise_broken: bool = False


class Difference(Reply):
    """From one plan to another."""

    title: str
    summary: str = ""
    """The price in hours and ships."""
    figures: list[tuple[str, str, str]] = []
    """Ships on time and the delays, before and after, where the two plans count from one time."""
    cost_before: float | None = None
    """None if the costs do not compare: the plans serve other ships, or count from other times."""
    cost_after: float
    service_level: tuple[float, float] | None = None
    """Before and after, where the costs compare."""
    worst_scenario: tuple[float, float] | None = None
    """For the last edit: the total in the most expensive scenario, before and after."""
    provisional: bool = False
    """Whether its price may yet fall. For an offer's, ask again with `patient`."""
    burden: bool = False
    """For the last edit: whether it only asks more, so that any saving is the search's own."""
    changes: list[Changed]
    left_out: list[str] = []
    """The ships that only the first plan has room for."""
    brought_back: list[str] = []
    """The ships that only the second has room for."""
    notes: list[str] = []
    faults: list[str] = []
    """The rules that the planner's own plan breaks."""
    offer: int | None = None
    """For the edit `adopt`."""


class Table(Reply):
    heads: list[str]
    rows: list[list[str]]

    @classmethod
    def of(cls, table: tables.Table) -> "Table":
        return cls(heads=table.heads, rows=[list(map(str, row)) for row in table.rows])


class Grid(Reply):
    sections: int
    section_metres: float | None
    cranes: int
    step_minutes: int
    steps: int
    """How many the chart shows."""
    cycle: int | None
    now: int | None
    times: list[str]
    """Each step in words."""
    dates: list[str] | None
    """Each step on the terminal's clock, as in 2027-03-15T06:00."""
    closed: list[Box]


class Week(Reply):
    """A checked plan."""

    scope: list[str]
    cost: float
    tiles: list[Tile]
    grid: Grid
    ships: list[Ship]
    scenarios: Table
    shifts: Table
    rule_costs: list[tuple[str, str]] = []
    quantities: Table = Table(heads=[], rows=[])
    strips_width: int = 0
    """The pixels that the quantities take beside the chart."""
    shift_steps: list[tuple[int, int]] = []
    """When each of those begins and ends."""
    to_check: int = 0
    """The calls of the last update with an assumed match, a conflict or a bad row."""
    running: bool = False
    """Whether an export has been taken in."""
    blocks: list[str]
    """The closures, outages, stoppages and ordered gangs."""
    block_ids: list[str]
    last_change: Difference | None
    published: str = ""
    """The version and time of the last copy."""
    unpublished: int = 0
    """How many changes that copy lacks."""


class Shown(Reply):
    status: Status
    title: str | None
    """None before any input."""
    week: Week | None
    reason: str
    """Why there is no plan."""
    skipped: list[str]
    notes: list[str]
    undo: str | None
    redo: str | None
    saved: bool
    """Whether what is shown is the plan that was saved last."""
    surveying: bool
    """Whether an uploaded table is waiting to be planned."""
    survey_stamp: str = ""
    offered: str = ""
    """The name of an input that has changed, and can be taken in as an update."""
    config_changed: bool
    """Whether the config has other rules or settings than when this plan was made."""
    step: int = 0
    """The number of the journal's entry that led to this plan."""
    by: str = ""
    """Who made the last change."""
    last_entry: str = ""
    you: str = ""
    signed_in: bool = False
    unseen: int = 0
    """How many of the others' entries in the journal you have not looked at."""
    has_draft: bool = False


class JournalEntry(Reply):
    number: int
    at: str
    by: str
    kind: str
    text: str
    is_new: bool
    """Whether somebody else made it since you last looked."""


class Journal(Reply):
    entries: list[JournalEntry]
    """The oldest first."""


class Changes(Reply):
    news: list[str]
    plan: list[Changed]
    warnings: list[str]


class Live(Reply):
    version: int
    """That of the live page; 0 before the first publication."""


class Settings(Reply):
    settings: list[tuple[str, str, str]]
    """Each one's name, label and value. The value is empty if none was given."""


class Said(Reply):
    """One thing that an export said of a call."""

    vessel: str
    label: str
    kind: str
    text: str
    row: str
    assumed: bool
    """Whether the row was matched to this call on evidence that may mislead."""
    corrected: bool
    """Whether the planner has matched it."""


class Updated(Reply):
    title: str
    time: str
    news: list[Said]
    plan: list[Changed]
    warnings: list[str]
    edits_since: int
    known_calls: list[tuple[str, str]]
    """The id and the description of each call that a row could be matched to."""
    not_correctable: str
    """Why no match can be corrected just now."""


class Log(Reply):
    figures: list[tuple[str, str, str]]
    """Each one's name and value, and what it rests on."""
    came_true: Table
    """By lead: how many hours the export, the plan and the likely times were off."""
    plot: str
    """The same as an SVG document."""


class ScenarioCall(Reply):
    vessel: str
    box: Box
    delay: str
    details: list[tuple[str, str]]


class Scenario(Reply):
    """How the plan is recovered in one scenario."""

    number: int
    id: str
    calls: list[ScenarioCall]
    shifts: Table
    quantities: Table = Table(heads=[], rows=[])


class Chart(Reply):
    """The report's chart, as SVG elements. x is a share of the width, and y is in pixels."""

    top: str
    left: str
    plot: str
    overlay: str
    legend: list[tuple[str, str]]
    """A swatch, and its meaning."""
    strips: str = ""
    """The rules' quantities, to stand beside the plot."""
    strips_top: str = ""


class Reasons(Reply):
    effect: str
    causes: list[str]


class Why(Reply):
    details: list[tuple[str, str]]
    reasons: list[Reasons]


class Point(Reply):
    cost: float
    service_level: float
    moved: int
    offer: int


class TradeOff(Reply):
    points: list[Point]
    exact: bool
    reason: str
    chart: Chart | None
    height: float


class Slot(Reply):
    cells: list[str]
    cost: float
    offer: int


class Slots(Reply):
    heads: list[str]
    slots: list[Slot]
    """The first is the earliest that delays nobody, if there is one."""
    note: str
    provisional: bool
    """Whether some price is rough, so that asking again with `patient` is likely to lower it."""
