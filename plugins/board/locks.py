"""Locks are the rule `pins`. A re-plan's baseline is past, so its record holds the locked times."""

from typing import NamedTuple

import attrs

from quayplan import Instance
from quayplan.files.plain_data import structure, unstructure
from quayplan.files.quantities import converter_for
from quayplan.plugins.rules.terminal.pins import Pin
from quayplan.plugins.uncertainty.updates import REPLAN


class Locked(NamedTuple):
    position: int | None = None
    start: int | None = None


def now_of(instance: Instance) -> int | None:
    return int(instance.rules[REPLAN]["now"]) if REPLAN in instance.rules else None


def has_berthed(instance: Instance, name: str) -> bool:
    alongside = instance.vessels[instance.index[name]].extra.get("alongside")
    return bool(alongside) or name in instance.rules.get(REPLAN, {}).get("begun", {})


def locks_of(instance: Instance) -> dict[str, Locked]:
    pins: list[Pin] = structure(
        instance.rules.get("pins", []), list[Pin], converter=converter_for(instance)
    )
    positions = {pin.vessel: pin.position for pin in pins if pin.position is not None}
    starts = {pin.vessel: pin.start for pin in pins if pin.start is not None}
    if REPLAN in instance.rules:
        starts = instance.rules[REPLAN].get("starts", {})
    return {name: Locked(positions.get(name), starts.get(name)) for name in positions | starts}


def with_locks(instance: Instance, locks: dict[str, Locked]) -> Instance:
    rules = {name: data for name, data in unstructure(instance.rules).items() if name != "pins"}
    if REPLAN in rules:
        rules[REPLAN]["starts"] = {
            name: lock.start for name, lock in locks.items() if lock.start is not None
        }
        locks = {name: Locked(lock.position) for name, lock in locks.items()}
    pins = [
        {"vessel": name} | {key: at for key, at in lock._asdict().items() if at is not None}
        for name, lock in locks.items()
        if lock != Locked()
    ]
    return attrs.evolve(instance, rules=rules | ({"pins": pins} if pins else {}))
