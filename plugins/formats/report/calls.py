"""Every column that a table of calls can have. Each output picks its own by their heads."""

from collections.abc import Iterable
from functools import partial

from quayplan.domain import display, gaps
from quayplan.domain.table import PROBABILITY, SHARE, Cell, Column, Kind, Units
from quayplan.plugins.formats.report.view import View, Visit, crane_numbers, runs

VESSEL = Kind(gaps.marked, lambda vessel: vessel.id)


def columns(view: View, heads: Iterable[str]) -> list[Column]:
    """Their items are visits."""
    instance, (time, span, quay) = view.instance, Units.of(view.instance)

    def buffer_to(visit: Visit) -> int | None:
        return view.needed_until(visit) if view.buffered else None

    def in_turn(visit: Visit) -> str:
        return ", ".join(f"{n} for {span.text(b - a)}" for a, b, n in runs(visit.call.cranes))

    def planned(visit: Visit) -> str:
        start = display.instant(instance, visit.planned.start)
        return f"{place(view, visit._replace(call=visit.planned))}, from {start}"

    every = [
        Column("Vessel", lambda v: v.vessel, VESSEL),
        Column("Assumed", lambda v: gaps.assumed_values(v.vessel)),
        Column("By now", lambda v: v.status or None),
        Column("Scenario", lambda v: v.stage.id),
        Column("Probability", lambda v: v.stage.probability, PROBABILITY),
        # Where it lies.
        Column("Quay", partial(place, view)),
        Column("From", lambda v: v.call.position, quay),
        Column("To", lambda v: v.call.position + v.vessel.length, quay),
        Column("Moved", lambda v: v.moved, quay),
        Column("Planned", planned),
        # When.
        Column("Arrives", lambda v: v.arrival, time),
        Column("Advised arrival", view.advised_arrival, time),
        Column("Berths", lambda v: v.call.start, time),
        Column("Work begins", _work_begins, time),
        Column("Work ends", lambda v: v.call.end, time),
        Column("Leaves", lambda v: v.call.departure, time),
        Column("Due out", lambda v: v.vessel.expected_end, time),
        # Its delays and its buffer.
        Column("Waits", lambda v: v.waiting, span),
        Column("Late", lambda v: v.lateness, span),
        Column("Longer stay", lambda v: view.delay(v).longer_stay, span),
        Column("Line's own delay", lambda v: view.delay(v).lines_own, span),
        Column("Not attributed", lambda v: view.delay(v).unattributed, span),
        Column("Service level", lambda v: v.service_level, SHARE._replace(text=display.share)),
        Column("Buffer", lambda v: view.needed_until(v) - v.call.departure, span),
        Column("Buffer to", buffer_to, time),
        Column("Past buffer", lambda v: v.overrun, span),
        # Its cranes.
        Column("Cranes", lambda v: display.gang_sizes(v.call)),
        Column("Fewest cranes", lambda v: min(v.call.gangs, default=0)),
        Column("Most cranes", lambda v: max(v.call.cranes)),
        Column("Crane nos.", lambda v: from_to(crane_numbers(v.call))),
        Column("Cranes in turn", in_turn),
        Column("Cranes by step", lambda v: _by_step(v.call.cranes)),
        Column("First crane by step", lambda v: _by_step(v.call.first_crane)),
        Column("Crane time", lambda v: sum(v.call.cranes), span),
        Column("Buffer crane time", lambda v: sum(v.call.buffer_cranes or ()), span),
        Column("Buffer cranes", _most_buffer_cranes, Kind("up to {}".format)),
    ]
    by_head = {column.head: column for column in every}
    return [by_head[head] for head in heads]


def named_berth(view: View) -> list[Column]:
    """None, unless the terminal's berths have names."""
    column = Column("Berth name", lambda v: display.berth_name(view.instance, v.vessel, v.call))
    return [column] if view.instance.terminal.berths else []


def mooring(view: View) -> list[Column]:
    """None, unless the rule `mooring` is given. They are blank for a ship that has sailed."""
    rule = next((r for r in view.problem.rules if r.name == "mooring"), None)
    # A terminal's own plugin may have taken the name.
    if rule is None or not hasattr(rule.data, "moored"):
        return []
    hulls = rule.vessel_fields or ()

    def value(part: int, visit: Visit) -> Cell:
        if visit.sailed:
            return None
        ship, position = visit.vessel, visit.call.position
        found = rule.data.moored(view.instance, hulls[visit.number], ship, position)[part]
        return round(found, 1) if isinstance(found, float) else found

    heads = ["Side", "Bow (m)", "Stern (m)"]
    heads += ["Bow bollard", "Stern bollard"] if rule.data.bollards else []
    return [Column(head, partial(value, part)) for part, head in enumerate(heads)]


def place(view: View, visit: Visit) -> str:
    stretch = display.berth(view.instance, visit.vessel, visit.call)
    return f"{stretch} m" if view.instance.terminal.section_metres else stretch


def _work_begins(visit: Visit) -> int | None:
    return next((step for step, n in enumerate(visit.call.cranes, visit.call.start) if n), None)


def from_to(numbers: Iterable[int]) -> str:
    """The lowest and the highest, such as "2-5"."""
    ends = sorted(numbers)
    return "-".join(map(str, dict.fromkeys((*ends[:1], *ends[-1:]))))


def _most_buffer_cranes(visit: Visit) -> int | None:
    return max(visit.call.buffer_cranes or (0,)) or None


def _by_step(counts: Iterable[int] | None) -> str | None:
    # Unlike spaces, commas or dashes, this is read as a number or a date in no locale.
    return " | ".join(map(str, counts or ())) or None
