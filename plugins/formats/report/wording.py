"""Calls and plans in a planner's words, for charts and the page."""

from functools import cache, partial

from quayplan.domain import display, gaps
from quayplan.domain.words import counted
from quayplan.plugins.formats.report.view import View, Visit, crane_numbers, runs

BASELINE_HEADS = (
    *("Vessel", "Quay", "Arrives", "Berths", "Leaves", "Waits", "Late", "Cranes", "Crane nos."),
    *("Buffer", "Service level", "Due out", "Work ends", "Cranes in turn", "Buffer cranes"),
    *("Longer stay", "Line's own delay", "Assumed"),
)
RECOVERY_HEADS = (*BASELINE_HEADS[:9], "Moved", "Past buffer", "Planned")


def money(amount: float) -> str:
    """Cents only where they matter. The spreadsheets have them always."""
    return f"{amount:,.0f}" if abs(amount) >= 100 else f"{amount:,.2f}".removesuffix(".00")


def place(view: View, visit: Visit) -> str:
    stretch = display.berth(view.instance, visit.vessel, visit.call)
    return f"{stretch} m" if view.instance.terminal.section_metres else stretch


def summary(view: View, visit: Visit) -> str:
    instance, call = view.instance, visit.call
    times = " to ".join(display.moment(instance, step) for step in (call.start, call.departure))
    return (
        f"{gaps.marked(visit.vessel)}: quay {place(view, visit)}, "
        f"{'' if view.dated else 'steps '}{times}, "
        f"cranes {display.gang_sizes(call)}, service level {display.share(visit.service_level)}"
    )


def scope(view: View) -> list[str]:
    """What was planned."""
    instance, horizon, terminal = view.instance, view.instance.horizon, view.instance.terminal
    parts = [counted(len(instance.vessels), "vessel")]
    parts += [f"{len(view.left_out)} left out"] if view.left_out else []
    parts += [f"{len(instance.sailed)} sailed"] if instance.sailed else []
    if (first := horizon.moment(view.period.start) if view.dated else None) is not None:
        last, zone = horizon.moment(view.period.stop), horizon.timezone or first.tzname()
        parts.append(f"{first:%d %b %Y} to {last:%d %b %Y}" + (f" ({zone})" if zone else ""))
    else:
        parts.append(f"steps of {horizon.step_minutes} min")
    if view.now is not None:
        parts.append(f"now {display.instant(instance, view.now)}")
    if view.choices.cyclic:
        parts.append(f"repeats every {length(view, horizon.steps)}")
    metres = terminal.section_metres
    quay = f"{terminal.sections * metres:,g} m" if metres else counted(terminal.sections, "section")
    return [*parts, f"{quay} of quay", counted(terminal.cranes, "crane")]


def headline(view: View) -> str:
    found = view.punctuality
    figures = (
        f"{found.on_time} on time",
        f"{length(view, found.waiting)} of waiting",
        f"total cost {money(view.plan.cost.total)}",
    )
    return " · ".join([*scope(view), *figures])


def left_out(view: View) -> str:
    labels = {vessel.id: vessel.label for vessel in view.left_out}
    return display.left_out(view.plan, lambda name: labels.get(name, name))


def length(view: View, steps: float) -> str:
    """A duration with its unit."""
    return display.span(view.instance, steps)


def details(view: View) -> list[list[list[str]]]:
    """By stage and vessel, the values under `BASELINE_HEADS` or `RECOVERY_HEADS`."""
    moment = cache(partial(display.moment, view.instance))
    span = cache(lambda steps: length(view, steps) if steps else "")
    metres = view.instance.terminal.section_metres

    def row(visit: Visit) -> list[str]:
        call, numbers = visit.call, crane_numbers(visit.call)
        common = [
            gaps.marked(visit.vessel),
            place(view, visit),
            *map(moment, (visit.arrival, call.start, call.departure)),
            *map(span, (visit.waiting, visit.lateness)),
            display.gang_sizes(call),
            "-".join(dict.fromkeys(map(str, (*numbers[:1], *numbers[-1:])))),
        ]
        if not visit.stage.is_baseline:
            moved = f"{visit.moved * metres:+g} m" if metres else f"{visit.moved:+} sections"
            planned = f"{place(view, visit._replace(call=visit.planned))}, from "
            planned += f"{'' if view.dated else 'step '}{moment(visit.planned.start)}"
            return [*common, moved if visit.moved else "", span(visit.overrun), planned]
        return [
            *common,
            span(view.needed_until(visit) - call.departure),
            display.share(visit.service_level),
            moment(visit.vessel.expected_end),
            moment(call.end) if call.end != call.departure else "",
            ", ".join(
                f"{count} for {span(end - start)}" for start, end, count in runs(call.cranes)
            ),
            f"up to {most}" if (most := max(call.buffer_cranes or (0,))) else "",
            *map(span, view.delay(visit)[1:]),
            gaps.assumed_values(visit.vessel),
        ]

    stages = [view.week, *view.visits[1:]]
    return [[row(v) for v in sorted(stage, key=lambda v: v.number)] for stage in stages]
