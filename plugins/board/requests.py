"""What a request may say. No field is a path or a plugin, and an unknown field is refused."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Time = Annotated[int | str, Field(description="A step, or a date such as 2027-03-15T06:00.")]
Place = Annotated[int | str, Field(description='A section, or metres such as "300 m".')]


class Request(BaseModel):
    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, str_max_length=500, use_attribute_docstrings=True
    )


class OfShip(Request):
    vessel: str


class Move(OfShip):
    """Lock a ship at this berth and time."""

    kind: Literal["move"]
    position: Place
    start: Time


class Lock(OfShip):
    """Lock or unlock a ship's berth and time, as they are in the plan. What is not given stays."""

    kind: Literal["lock"]
    berth: bool | None = None
    time: bool | None = None


class Change(OfShip):
    """Change a call. Its ETD and its scenarios move with its ETA."""

    kind: Literal["change"]
    arrival: Time | None = None
    departure: Time | None = None
    """The ETD, if it is not to move with the ETA."""
    length: float | str | None = None
    """In metres."""
    moves: float | None = Field(None, ge=0)
    remaining_moves: float | None = Field(None, ge=0)
    """For a ship that has berthed by now."""
    min_cranes: int | None = None
    max_cranes: int | None = None


class Add(OfShip):
    """Add a call."""

    kind: Literal["add"]
    arrival: Time
    length: Place
    moves: float = Field(ge=0)
    departure: Time | None = None
    preferred_position: Place | None = None


class Cancel(OfShip):
    """Cancel a call."""

    kind: Literal["cancel"]


class Restate(OfShip):
    """Say when and where a ship really berthed, and whether and when it has left."""

    kind: Literal["restate"]
    berthed: bool = True
    berthed_at: Time | None = None
    position: Place | None = None
    left: bool | None = None
    left_at: Time | None = None


class Remark(OfShip):
    """Give a ship a remark. An empty text takes it away."""

    kind: Literal["remark"]
    text: str
    published: bool = False
    """Whether viewers and the published copies get it."""


class Guarantee(OfShip):
    """The ship berths within so many hours of its arrival, even if its ETA slips."""

    kind: Literal["guarantee"]
    hours: float | None = Field(ge=0, le=1000)
    """Null withdraws the guarantee."""


class Adjust(Request):
    """Change the terminal's settings in a running plan."""

    kind: Literal["settings"]
    values: dict[str, float | str | None] = Field(max_length=60)
    """By the names that `GET /api/settings` gives. Null takes a setting away."""


class Period(Request):
    start: Time
    end: Time


class Close(Period):
    """Close a stretch of quay."""

    kind: Literal["closure"]
    from_section: Place
    to_section: Place


class TakeOut(Period):
    """Take a crane out of service."""

    kind: Literal["outage"]
    crane: int


class StopWork(Period):
    """Stop or slow the work on all ships, which stay alongside."""

    kind: Literal["stoppage"]
    rate: float = Field(default=0, ge=0, lt=1)
    """The share of the work that goes on."""
    every: Time | None = None
    """Such as "24 h", for a daily break."""


class Asking(Request):
    """A call for which slots are sought."""

    vessel: str
    arrival: Time | None = None
    """Without it, the ship will come when it is told to."""
    length: Place
    moves: float = Field(ge=0)


class OrderGangs(Period):
    """Record the gangs that have been ordered for a shift. No more cranes can then work in it."""

    kind: Literal["gangs"]
    gangs: int


class Reopen(Request):
    """Remove one of the board's `blocks`: its closures, outages, stoppages and ordered gangs."""

    kind: Literal["reopen"]
    block: int | str
    """Its place in `blocks`, or its entry in `block_ids`, which other edits do not shift."""


class SetNow(Request):
    """Settle all that lies before this time. Later edits re-plan the rest of the week."""

    kind: Literal["now"]
    now: Time


class Adopt(Request):
    """Take a plan that the answer to a question offered."""

    kind: Literal["adopt"]
    offer: int


Edit = (
    Move
    | Lock
    | Change
    | Add
    | Cancel
    | Restate
    | Remark
    | Guarantee
    | Adjust
    | Close
    | TakeOut
    | StopWork
    | OrderGangs
    | Reopen
    | SetNow
    | Adopt
)


class Revision(Request):
    revision: int = Field(ge=-(2**63), lt=2**63)
    """That of the board which the sender saw. If the change no longer fits, it gets 409."""


class Editing(Revision):
    edit: Edit = Field(discriminator="kind")
    partial: bool | None = None
    """Whether ships may be left out to make the edit work."""


class Note(Request):
    text: str = Field(pattern=r"\S")
    about: int | None = Field(None, ge=0, lt=2**63)
    """The `number` of the edit or update that it gives the reason for."""


class Seen(Request):
    number: int = Field(ge=0, lt=2**63)


class Matching(Revision):
    matches: dict[str, str] = Field(min_length=1)
    """For rows such as "row 7": the id of their call, or "new"."""


class Publishing(Request):
    """The period runs from `start`, or now, to `until`, or for `hours`, or for 48 hours.

    As JSON or CSV, the copy has the whole plan unless a period is given.
    """

    revision: int | None = None
    hours: float | None = None
    start: Time | None = None
    until: Time | None = None


class Corrections(Request):
    """How to read the uploaded table. The survey guesses what is left out."""

    settings: dict[str, float | str] = Field(default_factory=dict)
    """By the `name` of a setting in the survey."""
    columns: dict[str, list[str]] = Field(default_factory=dict)
    """The letters of the columns that hold each field."""
    cells: dict[str, dict[str, str]] = Field(default_factory=dict)
    """New text, by row and letter. A change of sheet drops the earlier cells and columns."""
    left_out: list[str] = Field(default_factory=list)
    """The rows not to plan."""
    stamp: str | None = None
    """That of the survey which the sender saw. If another table is waiting now, it gets 409."""


class PlanTable(Revision):
    stamp: str | None = None
    """That of the survey which the sender saw. Any other than the current one gets 409."""
    now: str | None = None
    """When the file was saved. An export that has no time in its name may be of then."""
