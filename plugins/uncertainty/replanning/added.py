"""An added call as a vessel, with a notional baseline call to price its recovery against."""

from typing import Any

import attrs

from quayplan.domain.instance import LABELS, Instance, Vessel
from quayplan.domain.plan import Call
from quayplan.domain.words import joined, when
from quayplan.domain.work import steps_for
from quayplan.errors import InputError
from quayplan.plugins.formats.tables.settings import Size, TableConfig
from quayplan.plugins.uncertainty.replanning.news import AddedCall
from quayplan.plugins.uncertainty.updates import Scale


def added_call(added: AddedCall, scale: Scale) -> tuple[Vessel, Call]:
    instance, last = scale.instance, scale.instance.horizon.total_steps
    if not 0 <= added.arrival < last:
        raise InputError(f"arrival must lie from {when(instance, 0)} to {when(instance, last - 1)}")
    labels: dict[str, Any] = {
        k: v for k, v in added.extra.items() if k in LABELS and type(v) is str
    }
    for key in sorted(added.extra.keys() & attrs.fields_dict(Vessel).keys() - set(LABELS)):
        raise InputError(f"takes arrival and departure, and no {key}; remove it")
    vessel = Vessel(
        id=added.id,
        length=added.length,
        preferred_position=added.preferred_position,
        earliest_start=added.arrival,
        expected_start=added.arrival,
        expected_end=added.departure or last,
        latest_end=last,
        workload=scale.workload(added.moves) if added.moves else added.workload or 0,
        extra={key: value for key, value in added.extra.items() if key not in labels},
        **labels,
        **_gangs_and_cost(added, scale),
    )
    call = _notional_call(instance, vessel, in_time_for=added.departure)
    return attrs.evolve(vessel, expected_end=added.departure or call.end), call


def _gangs_and_cost(added: AddedCall, scale: Scale) -> dict[str, Any]:
    values = {name: getattr(added, name) for name in ("min_cranes", "max_cranes", "delay_cost")}
    if not (missing := [name for name, value in values.items() if value is None]):
        return values
    model, why = _model_for(added, scale)
    values |= {name: getattr(model, name) for name in missing}
    if added.min_cranes is None:
        most = min(values["max_cranes"], scale.instance.terminal.cranes)
        values["min_cranes"] = min(values["min_cranes"], most)
    elif added.max_cranes is None:
        values["max_cranes"] = max(values["min_cranes"], values["max_cranes"])
    assumed = joined(f"{name} = {values[name]:g}" for name in missing)
    scale.notes.append(f"{added.id}: assumed {assumed}, {why}")
    return values


def _model_for(added: AddedCall, scale: Scale) -> tuple[Size | Vessel, str]:
    """Its size class, if the config describes a table of calls; else the vessel most like it."""
    setup, instance = TableConfig.of(scale.config), scale.instance
    if instance.vessels and setup.terminal.quay_metres is None and not setup.sizes:
        like = min(instance.vessels, key=lambda vessel: abs(vessel.length - added.length))
        return like, f"after {like.id}, which is nearest in length"
    section = instance.terminal.section_metres or setup.terminal.section_metres
    metres = added.length * section - setup.terminal.clearance_metres
    return setup.size(metres), "by its size"


def _notional_call(instance: Instance, vessel: Vessel, in_time_for: int | None) -> Call:
    """Its call on an empty quay, with the smallest gang that is in time, or else the largest."""
    terminal, start = instance.terminal, vessel.expected_start
    position = min(vessel.preferred_position or 0, terminal.sections - vessel.length)
    work = vessel.workload * (1 + terminal.deviation_factor * vessel.deviation(position))
    for gang in range(vessel.min_cranes, max(vessel.min_cranes, _most(instance, vessel)) + 1):
        steps = steps_for(terminal, work, gang)
        if in_time_for is not None and start + steps <= in_time_for:
            break
    steps = min(steps, instance.horizon.total_steps - start)
    return Call(position=position, start=start, cranes=(gang,) * steps, first_crane=(1,) * steps)


def _most(instance: Instance, vessel: Vessel) -> int:
    return min(vessel.max_cranes, instance.terminal.cranes)
