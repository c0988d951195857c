"""A re-plan as text for people."""

from collections.abc import Mapping, Sequence

from quayplan.domain import gaps
from quayplan.domain.changes import Change, listing
from quayplan.domain.display import berth, duration, gang_sizes, moment, table
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call, Plan
from quayplan.domain.words import counted, printable, when
from quayplan.plugins.uncertainty.updates import REPLAN
from quayplan.revising.steady import least_saving
from quayplan.solving.result import Result


def summary(
    result: Result,
    now: int,
    changes: Sequence[Change],
    why: Mapping[str, str],
    knock_on: Sequence[str],
    free_saving: float | None,
) -> str:
    instance, plan = result.instance, result.plan
    if plan is None:
        return str(result)
    title = f"{instance.name}: " if instance.name else ""
    title += f"{plan.status} re-plan at {when(instance, now)}, {result.seconds:.1f} s"
    parts = (
        _calls(instance, plan, now),
        "\n".join(gaps.summary(instance)),
        listing(instance, changes, why),
        _steadiness(result, changes, knock_on, free_saving),
        _figures(plan),
    )
    return "\n\n".join([printable(title), *filter(None, parts)])


def _calls(instance: Instance, plan: Plan, now: int) -> str:
    quay = "Quay (m)" if instance.terminal.section_metres else "Sections"
    head = ("Vessel", "Now", quay, "Berths", "Leaves", "Cranes", "Waits", "Late")
    calls = sorted(
        plan.scenarios[REPLAN].items(), key=lambda item: (item[1].start, item[1].position)
    )
    return table(head, (_row(instance, instance.index[name], call, now) for name, call in calls))


def _row(instance: Instance, index: int, call: Call, now: int) -> tuple[str, ...]:
    vessel, arrival = instance.vessels[index], instance.stages[1].arrivals[index]
    spans = (call.start - arrival, call.departure - vessel.expected_end)
    return (
        gaps.marked(vessel),
        "left" if call.departure <= now else "alongside" if call.start < now else "to come",
        berth(instance, vessel, call),
        moment(instance, call.start),
        moment(instance, call.departure),
        gang_sizes(call),
        *(duration(instance, steps) if steps > 0 else "-" for steps in spans),
    )


def _steadiness(
    result: Result, changes: Sequence[Change], knock_on: Sequence[str], free_saving: float | None
) -> str:
    if result.config.solve.steady and (free_saving is not None or changes):
        amount = least_saving(result.instance, result.config.solve)
        kept = (
            f"Other ships were moved only where needed, or to save {amount:,.2f} for each change."
        )
        if free_saving is None:
            return f"{kept}\nThere was no time to compare with a free re-plan (--no-steady)."
        if free_saving < 0.005:
            return f"{kept}\nNo free re-plan that costs less was found."
        return f"{kept}\nA free re-plan (--no-steady) would have saved {free_saving:,.2f}."
    if not knock_on or result.config.solve.steady:
        return ""
    return (
        f"This moves {counted(len(knock_on), 'ship')} that the news does not name. "
        "To keep such ships in place, add --steady."
    )


def _figures(plan: Plan) -> str:
    parts = {
        "Old baseline": plan.cost.baseline,
        "The week as now planned": plan.cost.scenarios,
        "Recovery": plan.cost.recovery,
        "Total cost": plan.cost.total,
    }
    rows = [(name, f"{amount:,.2f}") for name, amount in parts.items()]
    return table(None, rows + ([] if plan.gap is None else [("Gap", f"{plan.gap:.2%}")]))
