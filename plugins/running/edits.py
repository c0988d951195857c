"""What the planner has done by hand since the last update, so that the next one keeps it."""

from collections.abc import Iterator
from datetime import datetime

import attrs

from quayplan.domain.instance import Horizon, Instance, Vessel
from quayplan.extension.config import Config
from quayplan.plugins.formats.tables.export import ExportRow, vessel_of
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.vessels import step_down, step_up
from quayplan.plugins.running.ledger import EDITABLE, TIMES, Ledger, Tracked, moment, values_of
from quayplan.plugins.running.news import News, Said, news
from quayplan.plugins.uncertainty.updates import Scale


def first_ledger(instance: Instance, config: Config) -> Ledger:
    """For a plan that was made from an input, and has had no update yet."""
    calls = (_tracked(vessel, instance, config) for vessel in _all(instance))
    return Ledger(now=moment(instance.horizon, 0), calls=tuple(calls))


def _all(instance: Instance) -> list[Vessel]:
    return [*instance.vessels, *(gone.vessel for gone in instance.sailed)]


def _tracked(vessel: Vessel, instance: Instance, config: Config) -> Tracked:
    horizon, metres = instance.horizon, instance.terminal.section_metres or 1
    eta, preferred = moment(horizon, vessel.expected_start), vessel.preferred_position
    work = (vessel.workload + (vessel.work_done or 0)) / Scale(instance, config).workload(1)
    clearance = TableConfig.of(config).terminal.clearance_metres
    row = ExportRow(
        row="",
        name=vessel.ship_name,
        voyages=tuple(filter(None, vessel.voyage.split("/"))),
        service=vessel.service,
        line=vessel.line,
        eta=eta,
        etd=moment(horizon, vessel.expected_end),
        loa=None if "loa" in vessel.assumed else max(vessel.length * metres - clearance, 1),
        moves=None if "stay" in vessel.assumed else round(work, 3),
        position=None if preferred is None else preferred * metres,
        min_cranes=vessel.min_cranes,
        max_cranes=vessel.max_cranes,
        delay_cost=vessel.delay_cost,
        rule_fields=vessel.extra,
    )
    lying = vessel.alongside and not vessel.berthed
    return Tracked(
        id=vessel.id,
        row=row,
        listed=min(eta, moment(horizon, instance.now)),
        standing="alongside" if lying else "expected",
        berthed=eta if lying else None,
        given=values_of(vessel, horizon),
    )


def with_edits(ledger: Ledger, instance: Instance, config: Config) -> dict[str, Tracked]:
    """The calls by id, with all in which the instance differs from what the last update made."""
    vessels = {vessel.id: vessel for vessel in _all(instance)}
    calls = {}
    for call in ledger.calls:
        if call.given and call.id not in vessels:
            call = attrs.evolve(call, cancelled_by_hand=True, standing="withdrawn")
        elif call.given:
            values = values_of(vessels[call.id], instance.horizon)
            edits = {
                name: value for name, value in values.items() if _differ(value, call.given[name])
            }
            call = attrs.evolve(call, edits={**call.edits, **edits})
        calls[call.id] = call
    for name, vessel in vessels.items():
        known = calls.get(name)
        if known is None or (not known.given and name in instance.index):
            calls[name] = attrs.evolve(_tracked(vessel, instance, config), added=True)
    return calls


def _differ(one: object, two: object) -> bool:
    if isinstance(one, str) and isinstance(two, str):
        return datetime.fromisoformat(one) != datetime.fromisoformat(two)
    return abs(float(one) - float(two)) > 0.01  # type: ignore[arg-type]


def overruled(
    old: Tracked, new: Tracked, horizon: Horizon, scale: Scale
) -> tuple[Tracked, list[News]]:
    """The call without those edits for which the export now has another value than before."""
    if not new.edits:
        return new, []
    was, now = (
        values_of(vessel_of(call.row, scale.config, horizon), horizon) for call in (old, new)
    )
    # The ledger of a first plan has its times on whole steps, which `vessel_of` does to both.
    changed = [name for name in new.edits if _differ(was[name], now[name])]
    gone = {*changed, *(["ETD"] if "ETA" in changed else [])}
    call = attrs.evolve(new, edits={name: v for name, v in new.edits.items() if name not in gone})

    def shown(name: str, value: object) -> object:
        if name == "work":
            return f"{float(value) / scale.workload(1):,.0f} moves"  # type: ignore[arg-type]
        return datetime.fromisoformat(str(value)) if name in TIMES else value

    def conflicts() -> Iterator[News]:
        shifts = [
            datetime.fromisoformat(new.edits[name]) - datetime.fromisoformat(was[name])
            for name in new.edits.keys() & TIMES
        ]
        # An ETD that only moved with its ETA is not the planner's own.
        carried = "ETD" if len(shifts) > len(set(shifts)) else ""
        for name in changed:
            if name != carried and _differ(new.edits[name], now[name]):
                mine, theirs = shown(name, new.edits[name]), shown(name, now[name])
                yield news(Said.OVERRULED, call, field=name, old=mine, new=theirs)

    return call, list(conflicts())


def edited_vessel(call: Tracked, config: Config, horizon: Horizon) -> Vessel:
    """With its whole work. Its ETD and its window move with an edited ETA."""
    vessel = attrs.evolve(vessel_of(call.row, config, horizon), id=call.id)
    edits = {EDITABLE[name]: value for name, value in call.edits.items()}
    if "expected_start" in edits:
        arrival = step_up(horizon, datetime.fromisoformat(edits.pop("expected_start")))
        vessel = retimed(vessel, arrival)
    if "expected_end" in edits:
        due = step_down(horizon, datetime.fromisoformat(edits["expected_end"]))
        edits["expected_end"] = max(due, vessel.expected_start + 1)
    most = edits.get("max_cranes", max(vessel.max_cranes, edits.get("min_cranes", 1)))
    fewest = min(edits.get("min_cranes", vessel.min_cranes), most)
    return attrs.evolve(vessel, **edits | {"min_cranes": fewest, "max_cranes": most})


def retimed(vessel: Vessel, arrival: int) -> Vessel:
    shift = arrival - vessel.expected_start
    early = vessel.expected_start - vessel.earliest_start if vessel.earliest_start else 0
    return attrs.evolve(
        vessel,
        earliest_start=arrival - early,
        expected_start=arrival,
        expected_end=vessel.expected_end + shift,
        latest_end=min(vessel.latest_end + shift, max(vessel.latest_end, 10**6)),
    )
