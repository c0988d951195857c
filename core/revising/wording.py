"""Why a call is as it is, and what a revision has to say: typed values, and their words.

Programs read `kind`. No sentence is made anywhere else, and none is read back.
"""

from collections.abc import Sequence
from enum import Enum
from typing import Any, Literal, cast

from quayplan.domain import display
from quayplan.domain.instance import Instance
from quayplan.domain.words import counted, joined
from quayplan.extension.rules import Rule
from quayplan.solving.result import Cause, Notice

_MOST_IN_A_CAUSE, _MOST_IN_A_NOTICE = 5, 10
Berth = Literal["its berth", "its preferred berth"]


class Why(Enum):
    """Each reason, with its `Cause.kind` and a clause that can follow "because"."""

    TAKEN = "quay", "{berth} is taken by {ships} until {last}"
    TAKEN_LATER = "quay", "{berth} is taken by {ships} from {first} until {last}"
    TAKEN_IN_ANOTHER_CYCLE = "quay", "{berth} is taken by {ships} of another cycle"
    CRANES_AT_WORK = "cranes", "the cranes that it needs are at work on {ships}"
    RULE = "rule", "{facts}"
    FORBIDDEN = "rule", "{rule} forbids it"
    FORBIDDEN_BESIDE = "rule", "{rule} forbids it beside {ships}"
    BEFORE_THE_PLAN = "rule", "it arrives before the plan begins"
    BEFORE_NOW = "history", "it had not berthed by {first}"
    BERTHED = "history", "that is where and when it berthed"
    WAITS = "waiting", "it berths {span} late"
    TOO_MUCH_WORK = (
        "work",
        "its work there takes {span} even with {cranes}, and it is due out {left} after it arrives",
    )
    TOO_MUCH_LEFT = (
        "work",
        "the rest of its work takes {span} even with {cranes}, and it is due out at {last}",
    )
    CHARGED = "cost", "{rule} would charge {amount:,.2f} more otherwise"
    NOTHING = "cost", "the plan has it so, though nothing is in its way"
    FOR_SCENARIOS = "cost", "the plan has it so, perhaps for the scenarios: nothing is in its way"
    NEW = "news", "it is a new call"
    CANCELLED = "news", "it is no longer among the calls"
    LATER = "news", "its ETA is {span} later"
    EARLIER = "news", "its ETA is {span} earlier"
    DUE_LATER = "news", "its ETD is {span} later"
    DUE_EARLIER = "news", "its ETD is {span} earlier"
    NOT_YET_THERE = "news", "it cannot berth before {first}"
    STILL_AT_WORK = "history", "it is still alongside"
    WORK_NOT_DONE = "work", "its old call would leave some of its work undone"
    MORE_WORK = "news", "it has more work"
    LESS_WORK = "news", "it has less work"
    LONGER_STAY = "news", "it needs more time alongside"
    SHORTER_STAY = "news", "it needs less time alongside"
    LONGER = "news", "it is longer than it was taken to be"
    OTHER_GANGS = "news", "it now takes {cranes}"
    NO_LONGER_FITS = "news", "its old call no longer fits on the quay or in the horizon"
    ROOM_FOUND = "room", "there is room for it now"
    NO_ROOM = "room", "no room was found for it"
    STILL_TAKEN = "quay", "{ships} stay{s} at its old berth until {last}"
    THEN_TAKEN = "quay", "{ships} need{s} its old berth at that time"
    MAKES_ROOM = "quay", "it makes room for {ships}"
    GIVES_CRANES = "cranes", "the cranes that it had are needed for {ships}"
    SOONER = "saving", "that cuts its waiting and lateness by {span}"
    SAFER = "saving", "the plan is likely to cost less with it there, if ships come late"
    CHEAPER = "saving", "that cuts its own cost by {amount:,.2f}"


def cause(
    instance: Instance,
    why: Why,
    vessels: Sequence[str] = (),
    rule: Rule | None = None,
    *,
    berth: Berth = "its berth",
    first: int = 0,
    last: int = 0,
    steps: int = 0,
    left: int = 0,
    cranes: Sequence[int] = (0,),
    amount: float = 0.0,
    facts: Sequence[str] = (),
) -> Cause:
    kind, template = why.value
    gang = counted(cranes[-1], "crane")
    text = template.format(
        berth=berth,
        ships=_ships(instance, vessels, _MOST_IN_A_CAUSE),
        s="s" * (len(vessels) == 1),
        rule=_rule(rule) if rule else "",
        first=display.instant(instance, first),
        last=display.instant(instance, last),
        span=display.span(instance, steps),
        left=display.span(instance, left),
        cranes=gang if cranes[0] == cranes[-1] else f"{cranes[0]} to {gang}",
        amount=amount,
        facts=joined(facts),
    )
    return Cause(cast(Any, kind), text, tuple(vessels), rule.name if rule else "")


class Remark(Enum):
    """Each notice. Its name in lower case is its `Notice.kind`."""

    BREACH = "the past breaks {rule}{whose}{at}; it stands, since it has happened"
    SHORT_OF_CRANES = (
        "{ships} may work with fewer cranes than {its} least from {first}, as no more are left"
    )
    CYCLE_OPENED = "the week has begun, so it is planned by itself and no longer as a cycle"
    CALLS_GONE = "the initial plan has calls that the input no longer has: {ships}"
    CALLS_CHANGED = "the initial plan's calls could not be kept for {ships}"
    PLANNED_ANEW = "{ships} was planned anew, since {because}"
    RENEWED = "the initial plan's berths and times were kept, and its cranes or recoveries renewed"
    UNUSED = "the initial plan was not used, since no way to repair it was found"


def notice(
    instance: Instance,
    remark: Remark,
    vessels: Sequence[str] = (),
    rule: Rule | None = None,
    *,
    step: int | None = None,
    causes: Sequence[Cause] = (),
) -> Notice:
    ships = _ships(instance, vessels, _MOST_IN_A_NOTICE)
    first = "" if step is None else display.instant(instance, step)
    text = remark.value.format(
        ships=ships,
        its="its" if len(vessels) == 1 else "their",
        whose=ships and f", for {ships}",
        rule=_rule(rule) if rule else "",
        first=first,
        at=first and f" at {first}",
        because=because(causes),
    )
    return Notice(remark.name.lower(), text, tuple(vessels), rule.name if rule else "")


def because(causes: Sequence[Cause]) -> str:
    return ", and ".join(cause.text for cause in causes)


def _ships(instance: Instance, vessels: Sequence[str], most: int) -> str:
    more = len(vessels) - most
    return joined([*map(instance.label, vessels[:most]), *[f"{more} more"] * (more > 0)])


def _rule(rule: Rule) -> str:
    summary = rule.plugin.declaration.summary
    return f"the rule {rule.name!r}" + (f" ({summary})" if summary else "")
