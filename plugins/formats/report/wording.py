"""Calls and plans in a planner's words, for charts and the page."""

from quayplan.domain import display, figures, gaps
from quayplan.domain.table import Table
from quayplan.domain.words import counted
from quayplan.plugins.formats.report import calls
from quayplan.plugins.formats.report.view import View, Visit

BASELINE_HEADS = (
    *("Vessel", "Quay", "Arrives", "Berths", "Leaves", "Waits", "Late", "Cranes", "Crane nos."),
    *("Buffer", "Service level", "Due out", "Work ends", "Cranes in turn", "Buffer cranes"),
    *("Longer stay", "Line's own delay", "Not attributed", "Assumed"),
)
RECOVERY_HEADS = (*BASELINE_HEADS[:9], "Moved", "Past buffer", "Planned")


def money(amount: float) -> str:
    """Cents only where they matter. The spreadsheets have them always."""
    return f"{amount:,.0f}" if abs(amount) >= 100 else f"{amount:,.2f}".removesuffix(".00")


def summary(view: View, visit: Visit) -> str:
    instance, call = view.instance, visit.call
    times = " to ".join(display.moment(instance, step) for step in (call.start, call.departure))
    return (
        f"{gaps.marked(visit.vessel)}: quay {calls.place(view, visit)}, "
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
    totals = (
        f"{found.on_time} on time",
        f"{length(view, found.waiting)} of waiting",
        f"total cost {money(view.plan.cost.total)}",
    )
    return " · ".join([*scope(view), *totals])


def left_out(view: View) -> str:
    labels = {vessel.id: vessel.label for vessel in view.left_out}
    return figures.left_out(view.plan, lambda name: labels.get(name, name))


def length(view: View, steps: float) -> str:
    """A duration with its unit."""
    return display.span(view.instance, steps)


def details(view: View) -> list[list[list[str]]]:
    """By stage and vessel, the values under `BASELINE_HEADS` or `RECOVERY_HEADS`."""
    found = []
    for number, visits in enumerate([view.week, *view.visits[1:]]):
        columns = calls.columns(view, RECOVERY_HEADS if number else BASELINE_HEADS)
        table = Table.of(sorted(visits, key=lambda visit: visit.number), columns)
        found.append([list(map(str, row)) for row in table.rows])
    return found
